"""N-gram models by their definitions, sharing no code with the package."""

from collections import Counter, defaultdict

import numpy as np


def random_text(seed, sentences=60):
    rng = np.random.default_rng(seed)
    follow = rng.dirichlet(np.full(9, 0.25), 9)
    text = []
    for length in rng.integers(0, 9, sentences):
        words = [0]
        for _ in range(length):
            words.append(rng.choice(9, p=follow[words[-1]]))
        text.append(["abcdefghi"[word] for word in words[1:]])
    return text


class Textbook:
    """The references by their recursive definitions, on dictionaries."""

    def __init__(self, text, order, reference, vocabulary, added):
        self.order, self.reference, self.vocabulary, self.added = (
            order,
            reference,
            vocabulary,
            added,
        )
        self.concentrations = [0] * order
        self.counts, self.continued = defaultdict(Counter), defaultdict(Counter)
        for sentence in text:
            tokens = ("<s>", *sentence, "</s>")
            for end in range(1, len(tokens)):
                for start in range(max(0, end - order + 1), end + 1):
                    self.counts[tokens[start:end]][tokens[end]] += 1
        for history, followers in self.counts.items():
            if history:
                self.continued[history[1:]].update(followers.keys())
        self.full = [h for h in self.counts if len(h) == order - 1 or h[:1] == ("<s>",)]

    def row(self, history):
        adjusted = self.reference == "kneser-ney" and history not in self.full
        followers = (self.continued if adjusted else self.counts).get(history, Counter())
        return np.array([followers[word] for word in self.vocabulary])

    def discounts(self, length):
        r = Counter(n for h in self.counts if len(h) == length for n in self.row(h))
        if not (r[1] and r[2] and r[3]):
            return [0, 0.5, 1, 1.5]
        found = [n - (n + 1) * r[1] / (r[1] + 2 * r[2]) * r[n + 1] / r[n] for n in (1, 2, 3)]
        return [0, *found] if min(found) > 0 else [0, 0.5, 1, 1.5]

    def pmf(self, history, discounts):
        n = self.row(history)
        if self.reference == "add-lambda":
            return (n + self.added) / (n + self.added).sum()
        lower = self.pmf(history[1:], discounts) if history else np.full(len(n), 1 / len(n))
        return self.interpolated(history, lower, discounts)

    def interpolated(self, history, lower, discounts):
        n = self.row(history)
        if not n.any():
            return lower
        if self.reference == "witten-bell":
            return (n + (n > 0).sum() * lower) / (n.sum() + (n > 0).sum())
        taken = np.array(discounts[len(history)])[np.minimum(n, 3)]
        concentration = self.concentrations[len(history)]
        return (n - taken + (taken.sum() + concentration) * lower) / (n.sum() + concentration)

    def every_order(self, discounts, edges):
        """Each seen history's counts, prior and projected pmf, from the bigrams up."""
        found = {(): (None, None, self.pmf((), discounts))}
        for history in sorted(self.counts, key=len)[1:]:
            n = self.row(history)
            q = self.interpolated(history, found[history[1:]][2], discounts)
            found[history] = n, q, nearest_in_kl(q, *edges(n))
        del found[()]
        return found


def nearest_in_kl(q, lower, upper):
    """x = clip(s q, lower, upper), by bisection on the s at which sum x log(x / (s q)) is 0."""
    low, high = -40.0, 40.0
    for _ in range(64):
        middle = (low + high) / 2
        free = np.exp(middle) * q
        x = np.clip(free, lower, upper)
        low, high = (middle, high) if x @ np.log(x / free) > 0 else (low, middle)
    return x / x.sum()
