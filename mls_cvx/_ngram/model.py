"""The front door for language models."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.arguments import whole_number
from .._base.errors import InputError
from .._base.stored import State, opened, public, stamped
from .._base.types import Floats, Ints
from .._conditional.projector import Projector, progress_bar
from .._divergences.base import Divergence
from .._pmf.estimate import Estimate
from .._pmf.problem import estimate
from .._sample.counts import Counts
from .._sample.distribution import Distribution
from .._set.band import Band, BandLike
from .._solve.conic import Solver
from .._text.streams import Source
from .._text.table import Table
from .arpa_reader import read_arpa
from .arpa_writer import write_arpa
from .options import Options
from .training import Training, train
from .trie import Level, Trie
from .vocabulary import BOS, EOS, UNK, Sentences, Stream, Vocabulary, as_tokens

History = Sequence[str] | str


@public
@dataclass(frozen=True)
class Evaluation:
    """`tokens` includes each </s> and the `unknown` words; `bits` is the mean over known ones."""

    bits: float
    perplexity: float
    tokens: int
    unknown: int
    sentences: int


@public
class NgramModel:
    """A back-off language model. Make one with `fit` or `load`.

    A sentence or history is a list of tokens, or a string to split at ASCII white space.

    >>> lm = NgramModel.fit(["a b a", "b a"], order=2, reference="witten-bell")
    >>> lm.evaluate(["a b c"]).unknown
    1
    """

    def __init__(self, trie: Trie, vocabulary: Vocabulary, name: str) -> None:
        self._trie, self._vocabulary, self._name = trie, vocabulary, name
        self._training: Training | None = None
        self.order = len(trie.levels)
        self.alpha: float | None = None
        self.band: Band | None = None
        self.notes: tuple[str, ...] = ()

    @classmethod
    def fit(
        cls,
        sentences: Sentences,
        order: int = 3,
        reference: str = "kneser-ney",
        *,
        reference_only: bool = False,
        alpha: float | None = None,
        tune_on: Sentences | None = None,
        vocabulary: Iterable[str] | None = None,
        extra_words: Iterable[str] = (),
        add_lambda: float = 0.5,
        divergence: str | Divergence = "kl",
        solver: str | Solver = "auto",
        formulation: str | None = None,
        n_jobs: int | None = None,
        progress: bool = True,
        band: BandLike = "mls",
        every_order: bool = False,
    ) -> "NgramModel":
        """Build the reference model, then move each history's pmf into that history's set.

        reference: "kneser-ney" (modified), "witten-bell" or "add-lambda"; `reference_only`
            stops there.
        band: the sets, "mls", "sqrt" or a `Band`. `alpha` below 1 widens the MLS.
        every_order: project the lower orders too, and interpolate each order with the result.
        tune_on: held-out sentences, on which to choose the MLS's alpha, or the square-root
            band's two numbers and the Kneser-Ney discounts.
        vocabulary: fixes the words, so that all others become <unk>. `extra_words` adds words.
        The other options are those of `estimate_conditional`.
        """
        options = Options.checked(
            order=order,
            reference=reference,
            reference_only=reference_only,
            alpha=alpha,
            band=band,
            every_order=every_order,
            tuned=tune_on is not None,
            add_lambda=add_lambda,
            projector=Projector(divergence, solver, formulation, n_jobs, progress),
            progress=progress,
        )
        words = Vocabulary(() if vocabulary is None else vocabulary)
        words.extend(extra_words)
        stream = _whole(words.encode(sentences, grow=vocabulary is None), "training", options)
        if vocabulary is not None and stream.tokens.max() <= EOS and UNK in stream.tokens:
            raise InputError("no word of the training text is in the vocabulary")
        held_out = None if tune_on is None else _whole(words.encode(tune_on), "held-out", options)
        return cls._trained(train(stream, held_out, words.words, options), words)

    @classmethod
    def _trained(cls, training: Training, vocabulary: Vocabulary) -> "NgramModel":
        model = cls(training.trie, vocabulary, training.name)
        model._training = training
        model.alpha, model.band, model.notes = training.alpha, training.band, training.notes
        return model

    @classmethod
    def load(cls, source: Source, *, encoding: str | None = None) -> "NgramModel":
        """Read an ARPA file, gzipped or not."""
        return cls(*read_arpa(source, encoding), "from ARPA")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an ARPA file, gzipped if the name ends in .gz."""
        write_arpa(self._trie, self._vocabulary.words, path, was_read=self._training is None)

    @cached_property
    def vocabulary(self) -> tuple[str, ...]:
        """The words that can come next: <unk>, </s> and the rest, but not <s>."""
        return tuple(word for index, word in enumerate(self._vocabulary.words) if index != BOS)

    @cached_property
    def reference(self) -> "NgramModel":
        """The reference model of a fitted model."""
        return self._trained(self._fitted().of_reference(), self._vocabulary)

    def probability(self, word: str, history: History = ()) -> float:
        """P(word | history). Begin the history with "<s>" for the start of a sentence."""
        ngram = np.append(self._history(history), self._vocabulary.numbers([word]))
        return float(10 ** self._trie.score_last(ngram[None])[0])

    def distribution(self, history: History = ()) -> Distribution:
        """The pmf of the next word, over `vocabulary`."""
        p = np.delete(10 ** self._trie.next_word(self._history(history)), BOS)
        counts = (
            np.zeros(len(p)) if self._training is None else np.delete(self._counts(history), BOS)
        )
        return Distribution(Counts(self.vocabulary, counts), p, "next-word")

    def counts(self, history: History = ()) -> Counter[str]:
        """How often each word followed `history` in the training text of a fitted model."""
        counts = self._counts(history)
        return Counter({self._vocabulary.words[w]: int(counts[w]) for w in np.flatnonzero(counts)})

    def estimate(self, history: History) -> Estimate:
        """One history of a fitted model solved on its own, to see its prior, status and ceiling."""
        training = self._fitted()
        counts, prior, band = training.problem(self._history(history))
        sample = Counts(self.vocabulary, np.delete(counts, BOS))
        reference = Distribution(sample, np.delete(prior, BOS), "next-word")
        return estimate(sample, reference, training.divergence, alpha=band.alpha)  # band=band

    def score(self, sentence: History) -> float:
        """log10 of a sentence's probability, </s> included; an unknown word is scored as <unk>."""
        return float(self.scores([sentence])[0])

    def scores(self, sentences: Sentences) -> Floats:
        """`score` for many sentences at once, which is much faster."""
        totals = [
            np.add.reduceat(self._trie.score(s) * (s.depth > 0), np.flatnonzero(s.depth == 0))
            for s in self._vocabulary.encode(sentences)
        ]
        return np.concatenate([np.zeros(0), *totals])

    def evaluate(self, sentences: Sentences) -> Evaluation:
        """Bits per token and perplexity, with the numbers of tokens and unknown words."""
        return _evaluate(self._trie, self._vocabulary.encode(sentences))

    def bits(self, sentences: Sentences) -> float:
        """Bits per token, unknown words left out."""
        return self.evaluate(sentences).bits

    def perplexity(self, sentences: Sentences) -> float:
        """2 to the power of `bits`."""
        return self.evaluate(sentences).perplexity

    def sample(self, start: History = (), *, seed: Any = None, max_words: int = 100) -> list[str]:
        """A random sentence that begins with `start`. `seed` is a number or a NumPy Generator."""
        if seed is not None and not isinstance(seed, np.random.Generator):
            seed = whole_number("seed", seed)
        generator, words = np.random.default_rng(seed), list(as_tokens(start))
        for _ in range(whole_number("max_words", max_words) - len(words)):
            p = 10 ** self._trie.next_word(self._history(["<s>", *words]))
            p[BOS] = 0
            word = generator.choice(len(p), p=p / p.sum())
            if word == EOS:
                break
            words.append(self._vocabulary.words[word])
        return words

    def __getstate__(self) -> State:
        return stamped(
            words=self._vocabulary.words,
            levels=[vars(level) for level in self._trie.levels],
            name=self._name,
            alpha=self.alpha,
            notes=self.notes,
            **({} if self._training is None else self._training.state()),
        )

    def __setstate__(self, state: State) -> None:
        state = opened(state, "NgramModel")
        trie = Trie([Level(**level) for level in state["levels"]])
        NgramModel.__init__(self, trie, Vocabulary(state["words"]), state["name"])
        self.alpha, self.notes = state["alpha"], state["notes"]
        self._training = Training.from_state(state, trie)
        self.band = None if self._training is None else self._training.band

    def __repr__(self) -> str:
        entries = sum(len(level.keys) for level in self._trie.levels)
        return f"<NgramModel: {self._summary()}, {entries:,} n-grams>"

    def _repr_html_(self) -> str:
        levels = enumerate(self._trie.levels, 1)
        rows = ({"order": n, "n-grams": len(level.keys)} for n, level in levels)
        return Table(rows, "; ".join([self._summary(), *self.notes]))._repr_html_()

    def _summary(self) -> str:
        return f"order {self.order}, {self._name}, {len(self._vocabulary) - 1:,} words"

    def _history(self, history: History) -> Ints:
        numbers = self._vocabulary.numbers(as_tokens(history))
        return numbers[max(0, len(numbers) - self.order + 1) :]

    def _fitted(self) -> Training:
        if self._training is None:
            raise InputError("an ARPA file keeps neither counts nor the reference; fit the model")
        return self._training

    def _counts(self, history: History) -> Floats:
        return self._fitted().counts(self._history(history))


def _whole(streams: Iterable[Stream], what: str, options: Options) -> Stream:
    parts, tokens = [], 0
    with progress_bar(None, "tokens", options.progress) as bar:
        for stream in streams:
            parts.append(stream)
            tokens += len(stream.tokens)
            options.check_size(tokens)
            bar.update(len(stream.tokens))
    if not parts:
        raise InputError(f"the {what} text is empty")
    return Stream.joined(parts)


def _evaluate(trie: Trie, streams: Iterable[Stream]) -> Evaluation:
    total, tokens, unknown, sentences = 0.0, 0, 0, 0
    for stream in streams:
        predicted, known = stream.depth > 0, stream.tokens != UNK
        total += float(trie.score(stream)[predicted & known].sum())
        tokens, unknown = tokens + int(predicted.sum()), unknown + int((~known).sum())
        sentences += int((~predicted).sum())
    if not tokens:
        raise InputError("the text to score is empty")
    bits = 0.0 - total / (tokens - unknown) * float(np.log2(10))
    return Evaluation(bits, 2**bits if bits < 1000 else np.inf, tokens, unknown, sentences)
