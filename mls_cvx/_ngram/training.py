"""From encoded text to a model: count, build the reference, tune, project."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.errors import InputError
from .._base.stored import State
from .._base.tuning import best_alpha
from .._base.types import Floats, Ints
from .._conditional.projector import progress_bar
from .._conditional.references import Interpolation
from .._divergences.base import Divergence
from .._divergences.names import storable
from .._set.band import Band
from .counting import Counted, count_ngrams, reference_model
from .options import Options
from .projection import Reference
from .trie import Level, Trie
from .vocabulary import BOS, UNK, Stream


@dataclass(frozen=True, eq=False)
class Training:
    """A trained model, with what it came from. `band` is None if nothing was projected.

    A history is the numbers of at most order - 1 words; a vector has one value for each word.
    """

    trie: Trie
    name: str
    notes: tuple[str, ...]
    band: Band | None
    divergence: str | Divergence
    source: Reference

    @property
    def alpha(self) -> float | None:
        return None if self.band is None else self.band.alpha

    def of_reference(self) -> "Training":
        """The reference as a model of its own."""
        return replace(self, trie=self.source.trie, name="reference", notes=(), band=None)

    def counts(self, history: Ints) -> Floats:
        """How often each word followed the history in the text."""
        trie, grams = self.source.trie, self.source.counted[len(history)]
        counts = np.zeros(trie.width)
        children = trie.children(len(history) + 1, int(trie.locate(history[None])[0]))
        counts[grams.keys[children] % trie.width] = grams.counts[children]
        return counts

    def problem(self, history: Ints) -> tuple[Floats, Floats, Band]:
        """The counts, the prior and the band from which the history's pmf was projected."""
        is_full = len(history) == len(self.trie.levels) - 1 or BOS in history
        if self.band is None or not is_full:
            raise InputError(
                "only histories of order - 1 words, or that begin with <s>, are projected, and "
                "none in a reference model; distribution() gives the pmf"
            )
        return self.counts(history), 10 ** self.source.trie.next_word(history), self.band

    def state(self) -> State:
        """What a model's pickle holds beside its words, levels, name, alpha and notes."""
        return {
            "divergence": storable(self.divergence),
            "band": self.band,
            "reference": {
                "levels": [vars(level) for level in self.source.trie.levels],
                "counted": [vars(grams) for grams in self.source.counted],
                "uniform_weight": self.source.uniform_weight,
                "backs_off_to_uniform": self.source.backs_off_to_uniform,
            },
        }

    @classmethod
    def from_state(cls, state: State, trie: Trie) -> "Training | None":
        """From a model's whole state; None if it was loaded from ARPA and not trained."""
        if (stored := state.get("reference")) is None:
            return None
        source = Reference(
            Trie([Level(**level) for level in stored["levels"]]),
            [Counted(**grams) for grams in stored["counted"]],
            state["words"],
            stored["uniform_weight"],
            stored["backs_off_to_uniform"],
        )
        band = state.get("band")
        if band is None and state["alpha"] is not None:  # format 1 knew only the MLS
            band = Band.mls(state["alpha"])
        return cls(trie, state["name"], state["notes"], band, state["divergence"], source)


def train(text: Stream, held_out: Stream | None, words: list[str], options: Options) -> Training:
    method = Interpolation(options.reference, options.add_lambda, len(words) - 1)
    counted = count_ngrams(text, options.order, len(words))
    del text
    trie, uniform_weight = reference_model(counted, method)
    source = Reference(trie, counted, words, uniform_weight, options.reference == "add-lambda")
    notes = method.announce()
    band, projector, name = options.band, options.projector, options.reference
    if held_out is not None:
        scored = (held_out.depth > 0) & (held_out.tokens != UNK)
        with progress_bar(None, "values of alpha", options.progress) as bar:

            def bits(alpha: float) -> float:
                bar.update()
                log_p = source.project(projector, Band.mls(alpha)).score(held_out)
                return -float(log_p[scored].mean() * np.log2(10))

            band = Band.mls(best_alpha(bits))
    if band is not None:
        trie = source.project(projector, band)
        name = f"{projector.divergence.name} to {name}, alpha={band.alpha:.3g}"
    return Training(trie, name, notes, band, projector.divergence, source)
