"""Projects each full history of a reference model onto its set, keeping the ARPA form."""

from dataclasses import dataclass, field

import numpy as np

from .._base.types import Floats, Ints
from .._conditional.projector import Projector
from .._conditional.rows import Head, ScaledVector, all_cells, entries_of, ranges, remainder
from .._set.band import Band
from .._set.classes import Classes
from .counting import Counted
from .trie import Trie, log10
from .vocabulary import BOS

Words = tuple[Ints, Ints, Floats]  # which history asked, the word, and its log10 probability


@dataclass(eq=False)
class Reference:
    """A reference model with the counts that it came from."""

    trie: Trie
    counted: list[Counted]
    words: list[str]
    uniform_weight: float
    backs_off_to_uniform: bool
    _rankings: dict[int, tuple[Ints, Ints, Ints]] = field(default_factory=dict)

    def project(self, projector: Projector, band: Band) -> Trie:
        model = self.trie.copy()
        explicit = [
            self._project_order(model, order, projector, band)
            for order, grams in enumerate(self.counted, 1)
            if grams.full.any()
        ]
        for ngrams, log_p in explicit:  # last, since adding n-grams renumbers them
            index = model.ensure(ngrams)
            model.levels[ngrams.shape[1] - 1].log_p[index] = log_p
        return model

    def _project_order(
        self, model: Trie, order: int, projector: Projector, band: Band
    ) -> tuple[Ints, Floats]:
        """Update `model` in place; return the unseen n-grams that need entries of their own."""
        grams, width = self.counted[order - 1], model.width
        entries = np.flatnonzero(grams.full & (grams.counts > 0))
        history, word = np.divmod(grams.keys[entries], width)
        row = np.cumsum(np.diff(history, prepend=-1) != 0) - 1
        prior = 10 ** self.trie.levels[order - 1].log_p[entries]
        seen = Classes(grams.counts[entries], np.ones(len(row)), prior, band, row)
        histories = history[seen.starts]

        def label(index: int) -> tuple[str, ...]:
            return tuple(self.words[w] for w in self.trie.spell(order - 1, histories[[index]])[0])

        def spelt(rows: Ints, words: Ints) -> Ints:
            return np.column_stack([self.trie.spell(order - 1, histories[rows]), words])

        if not projector.backs_off:
            cells = all_cells(seen, word, width, projector.divergence.name)
            keep = cells[1] != BOS
            rows, words, counts = cells[0][keep], cells[1][keep], cells[2][keep]
            ngrams = spelt(rows, words)
            listed = Classes(
                counts, np.ones(len(rows)), 10 ** self.trie.score_last(ngrams), band, rows
            )
            return ngrams, log10(projector.project(listed, None, label).p)

        if order == 1 or self.backs_off_to_uniform:  # all unseen words are capped, or none
            below = self.trie.levels[order - 2].log_backoff
            weight = 10 ** below[histories] if order > 1 else np.array([self.uniform_weight])
            base = (np.arange(width) != BOS) / (width - 1)
            result = projector.project(seen, ScaledVector(seen, word, base, weight), label)
            log_beta = log10(np.minimum(result.beta, result.ceiling * (width - 1) / weight))
            rows = words = np.zeros(0, dtype=np.int64)
        else:
            unseen = _BackedOff(self, order - 1, histories, seen)
            result = projector.project(seen, unseen, label)
            log_beta = log10(result.beta)
            limit = log10(result.ceiling) - log_beta + 1e-13  # a tie needs no entry
            rows, words, _ = self.unseen_above(order - 1, histories, limit)
        if order > 1:
            model.levels[order - 2].log_backoff[histories] += log_beta
        else:
            model.levels[0].log_p[np.arange(width) != BOS] += log_beta
        model.levels[order - 1].log_p[entries] = log10(result.p)
        return spelt(rows, words), log10(result.ceiling[rows])

    def unseen_above(self, length: int, histories: Ints, log_limit: Floats) -> Words:
        """The words never seen after each history, yet likelier than its limit."""
        log_backoff = self.trie.levels[length - 1].log_backoff[histories]
        shorter = self.counted[length - 1].suffix[histories]
        asker, word, log_p = self._above(length - 1, shorter, log_limit - log_backoff)
        unseen = self.trie.find(length + 1, histories[asker], word) < 0
        return asker[unseen], word[unseen], (log_p + log_backoff[asker])[unseen]

    def _above(self, length: int, histories: Ints, log_limit: Floats) -> Words:
        """All words likelier than the limit: the head of the listed ones, and backed-off ones."""
        level = self.trie.levels[length]
        if length not in self._rankings:
            ranks = _rank(level.keys // self.trie.width, level.log_p)
            by_rank = np.argsort(ranks)
            self._rankings[length] = (
                ranks[by_rank],
                by_rank,
                np.append(0, np.cumsum(np.bincount(ranks >> 32))),
            )
        ranks, by_rank, starts = self._rankings[length]
        start, last = starts[histories], _rank(histories, log_limit)
        stop, some = start.copy(), np.flatnonzero(ranks[start] <= last)  # most heads are empty
        stop[some] = np.searchsorted(ranks, last[some], "right")
        asker, place = ranges(start, stop)
        entry = by_rank[place]
        word, log_p = level.keys[entry] % self.trie.width, level.log_p[entry]
        keep = (log_p > log_limit[asker]) & (word != BOS)
        listed = asker[keep], word[keep], log_p[keep]
        if not length:
            return listed
        more = self.unseen_above(length, histories, log_limit)
        return (
            np.append(listed[0], more[0]),
            np.append(listed[1], more[1]),
            np.append(listed[2], more[2]),
        )


@dataclass(frozen=True, eq=False)
class _BackedOff:
    """The unseen words of some histories, as the conditional layer asks for them."""

    reference: Reference
    length: int
    histories: Ints
    seen: Classes

    def above(self, rows: Ints, threshold: Floats) -> Head:
        asker, _, log_p = self.reference.unseen_above(
            self.length, self.histories[rows], log10(threshold)
        )
        prior = 10**log_p
        owner, entry = entries_of(self.seen, rows)
        owner, listed = np.append(owner, asker), np.append(self.seen.prior[entry], prior)
        left = self.reference.trie.width - 1 - np.bincount(owner, minlength=len(rows))
        rest = remainder(np.ones(len(rows)), np.bincount(owner, listed, len(rows)), left)
        return Head(asker, np.ones(len(prior)), prior, rest)


def _rank(history: Ints, log_p: Floats) -> Ints:
    """One integer that sorts by history and then by falling probability."""
    return (history << 32) + (np.clip(-log_p, 0, 400) * 2**22).astype(np.int64)
