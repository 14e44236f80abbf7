"""The front door for language models."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.arguments import whole_number
from .._base.errors import InputError, LimitError, choose
from .._base.stored import State, opened, public, stamped
from .._base.tuning import best_alpha
from .._base.types import Floats, Ints
from .._conditional.projector import Projector, progress_bar
from .._conditional.references import REFERENCES, Interpolation
from .._divergences.base import Divergence
from .._divergences.names import Entropy, storable
from .._pmf.estimate import Estimate
from .._pmf.problem import estimate
from .._sample.counts import Counts
from .._sample.distribution import Distribution
from .._set.band import Band
from .._solve.conic import Solver
from .._text.streams import Source
from .._text.table import Table
from .arpa_reader import read_arpa
from .arpa_writer import write_arpa
from .counting import Counted, count_ngrams, reference_model
from .projection import Reference
from .trie import MAX_ORDER, Level, Trie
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
        self._reference: Reference | None = None
        self._divergence: str | Divergence = "kl"
        self.order = len(trie.levels)
        self.alpha: float | None = None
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
    ) -> "NgramModel":
        """Build the reference model, then move each history's pmf into that history's set.

        reference: "kneser-ney" (modified), "witten-bell" or "add-lambda"; `reference_only`
            stops there.
        alpha, tune_on: widen the sets by a given alpha, or by the best for held-out sentences.
        vocabulary: fixes the words, so that all others become <unk>. `extra_words` adds words.
        The other options are those of `estimate_conditional`.
        """
        if (order := whole_number("order", order, 1)) > MAX_ORDER:
            raise LimitError(
                f"order must be from 1 to {MAX_ORDER}, the most that KenLM loads; use {MAX_ORDER}"
            )
        reference = choose("reference", reference, {name: name for name in REFERENCES})
        projector = Projector(divergence, solver, formulation, n_jobs, progress)
        if isinstance(projector.divergence, Entropy):
            raise InputError("'entropy' would ignore the reference; use divergence='kl'")
        if (alpha is not None) + (tune_on is not None) + bool(reference_only) > 1:
            raise InputError("give at most one of alpha, tune_on and reference_only")
        alpha = Band.mls(1.0 if alpha is None else alpha).alpha
        words = Vocabulary(() if vocabulary is None else vocabulary)
        words.extend(extra_words)
        stream = _whole(words.encode(sentences, grow=vocabulary is None), "training", progress)
        if vocabulary is not None and stream.tokens.max() <= EOS and UNK in stream.tokens:
            raise InputError("no word of the training text is in the vocabulary")
        method = Interpolation(reference, add_lambda, len(words) - 1)
        counted = count_ngrams(stream, order, len(words))
        del stream
        trie, uniform_weight = reference_model(counted, method)
        source = Reference(trie, counted, words.words, uniform_weight, reference == "add-lambda")
        notes = method.announce()
        if tune_on is not None:
            held_out = _whole(words.encode(tune_on), "held-out", progress)
            with progress_bar(None, "values of alpha", progress) as bar:

                def bits(alpha: float) -> float:
                    bar.update()
                    return _evaluate(source.project(projector, Band.mls(alpha)), [held_out]).bits

                alpha = best_alpha(bits)
        if not reference_only:
            trie = source.project(projector, Band.mls(alpha))
            reference = f"{projector.divergence.name} to {reference}, alpha={alpha:.3g}"
        model = cls(trie, words, reference)
        model._reference, model.notes, model.alpha = (
            source,
            notes,
            None if reference_only else alpha,
        )
        model._divergence = projector.divergence
        return model

    @classmethod
    def load(cls, source: Source, *, encoding: str | None = None) -> "NgramModel":
        """Read an ARPA file, gzipped or not."""
        return cls(*read_arpa(source, encoding), "from ARPA")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an ARPA file, gzipped if the name ends in .gz."""
        write_arpa(self._trie, self._vocabulary.words, path)

    @cached_property
    def vocabulary(self) -> tuple[str, ...]:
        """The words that can come next: <unk>, </s> and the rest, but not <s>."""
        return tuple(word for index, word in enumerate(self._vocabulary.words) if index != BOS)

    @cached_property
    def reference(self) -> "NgramModel":
        """The reference model of a fitted model."""
        source = self._fitted()
        model = NgramModel(source.trie, self._vocabulary, "reference")
        model._reference = source
        return model

    def probability(self, word: str, history: History = ()) -> float:
        """P(word | history). Begin the history with "<s>" for the start of a sentence."""
        ngram = np.append(self._history(history), self._vocabulary.numbers([word]))
        return float(10 ** self._trie.score_last(ngram[None])[0])

    def distribution(self, history: History = ()) -> Distribution:
        """The pmf of the next word, over `vocabulary`."""
        p = np.delete(10 ** self._trie.next_word(self._history(history)), BOS)
        counts = (
            np.zeros(len(p)) if self._reference is None else np.delete(self._counts(history), BOS)
        )
        return Distribution(Counts(self.vocabulary, counts), p, "next-word")

    def counts(self, history: History = ()) -> Counter[str]:
        """How often each word followed `history` in the training text of a fitted model."""
        counts = self._counts(history)
        return Counter({self._vocabulary.words[w]: int(counts[w]) for w in np.flatnonzero(counts)})

    def estimate(self, history: History) -> Estimate:
        """One history of a fitted model solved on its own, to see its prior, status and ceiling."""
        prior, numbers = self.reference.distribution(history), self._history(history)
        if self.alpha is None or (len(numbers) < self.order - 1 and BOS not in numbers):
            raise InputError(
                "only histories of order - 1 words, or that begin with <s>, are projected, and "
                "none in a reference model; distribution() gives the pmf"
            )
        return estimate(prior._counts, prior, self._divergence, alpha=self.alpha)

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
        reference = None
        if (source := self._reference) is not None:
            reference = {
                "levels": [vars(level) for level in source.trie.levels],
                "counted": [vars(grams) for grams in source.counted],
                "uniform_weight": source.uniform_weight,
                "backs_off_to_uniform": source.backs_off_to_uniform,
            }
        return stamped(
            words=self._vocabulary.words,
            levels=[vars(level) for level in self._trie.levels],
            name=self._name,
            alpha=self.alpha,
            notes=self.notes,
            divergence=storable(self._divergence),
            reference=reference,
        )

    def __setstate__(self, state: State) -> None:
        state = opened(state, "NgramModel")
        trie = Trie([Level(**level) for level in state["levels"]])
        NgramModel.__init__(self, trie, Vocabulary(state["words"]), state["name"])
        self.alpha, self.notes = state["alpha"], state["notes"]
        self._divergence = state["divergence"]
        if (source := state["reference"]) is not None:
            self._reference = Reference(
                Trie([Level(**level) for level in source["levels"]]),
                [Counted(**grams) for grams in source["counted"]],
                self._vocabulary.words,
                source["uniform_weight"],
                source["backs_off_to_uniform"],
            )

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

    def _fitted(self) -> Reference:
        if self._reference is None:
            raise InputError("an ARPA file keeps neither counts nor the reference; fit the model")
        return self._reference

    def _counts(self, history: History) -> Floats:
        source, numbers = self._fitted(), self._history(history)
        grams, counts = source.counted[len(numbers)], np.zeros(source.trie.width)
        children = source.trie.children(len(numbers) + 1, int(source.trie.locate(numbers[None])[0]))
        counts[grams.keys[children] % len(counts)] = grams.counts[children]
        return counts


def _whole(streams: Iterable[Stream], what: str, progress: bool) -> Stream:
    parts = []
    with progress_bar(None, "tokens", progress) as bar:
        for stream in streams:
            parts.append(stream)
            bar.update(len(stream.tokens))
    if not parts:
        raise InputError(f"the {what} text is empty")
    return Stream(*map(np.concatenate, zip(*parts, strict=True)))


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
