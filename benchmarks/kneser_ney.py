"""Each set against modified Kneser-Ney, with paired intervals over the test sentences."""

import numpy as np

import mls_cvx as mls

from . import markdown

ORDERS = (2, 3, 4, 5)
GOAL = 0.05  # bits below modified Kneser-Ney, at the highest order
PLAIN, TUNED = "modified Kneser-Ney", "Kneser-Ney, tuned"
BEST = "square-root band, every order, tuned"


def recipes(validation):
    every_order = {"band": "sqrt", "every_order": True}
    return {
        PLAIN: {"reference_only": True},
        TUNED: {"reference_only": True, "tune_on": validation},
        "MLS, top order": {},
        "MLS, every order": {"every_order": True},
        "square-root band, top order": {"band": "sqrt"},
        "square-root band, every order": every_order,
        BEST: every_order | {"tune_on": validation},
    }


def section(train, test, validation):
    rows, numbers = [], []
    for order in ORDERS:
        bits, on_validation = {}, {}
        for name, options in recipes(validation).items():
            model = mls.NgramModel.fit(train, order, **options)
            bits[name], tokens = sentence_bits(model, test)
            on_validation[name] = model.bits(validation)
            row = {"order": order, "model": name, "bits": f"{bits[name].sum() / tokens.sum():.4f}"}
            if name != PLAIN:
                row[f"less {PLAIN}"] = shown(*paired(bits[name] - bits[PLAIN], tokens))
            if name == BEST:
                row[f"less {TUNED}"] = shown(*paired(bits[name] - bits[TUNED], tokens))
                numbers.append("{:.2f} and {:.2f}".format(*model.band.sqrt_widths))
            rows.append(row)
    gain = (bits[PLAIN] - bits[BEST]).sum() / tokens.sum()
    return [
        "## The sets against Kneser-Ney",
        "Each set is applied to modified Kneser-Ney under `kl`: at every order, or at the top "
        "order alone as in the 2006 paper. [Tuning](../ngrams.md#tuning) uses the validation text. "
        "Kneser-Ney is also tuned on its own, so the last column is what the set itself adds.",
        "The square-root band's defaults, 0.85 and 0.45, were picked with the State of the Union "
        "corpus in view, so on that corpus its untuned rows are not a blind test.",
        "Differences have a paired 95% interval over the test sentences. It takes them as "
        "independent, and so is too narrow for a claim about other documents.",
        markdown.table(rows),
        f"The tuned band's two numbers, from order {ORDERS[0]} up: {'; '.join(numbers)}.",
        f"The goal of {GOAL} bits below {PLAIN} at order {ORDERS[-1]} is "
        f"{'met' if gain >= GOAL else 'missed'}: the tuned band gains {gain:.4f}. On the "
        f"validation text itself it gains {on_validation[PLAIN] - on_validation[BEST]:.4f}, and "
        f"tuned Kneser-Ney {on_validation[PLAIN] - on_validation[TUNED]:.4f}. Tuning gains most "
        "where that text repeats passages of the training text, which other text may not do.",
    ]


def sentence_bits(model, text):
    """Each sentence's bits and tokens, with </s> and without unknown words, as in `bits`."""
    known = set(model.vocabulary) - {"<unk>"}
    log_p, tokens = model.scores(text), np.ones(len(text))
    for index, sentence in enumerate(text):
        words = [word for word in sentence if word not in ("<s>", "</s>")]
        for place, word in enumerate(words):
            if word in known:
                tokens[index] += 1
            else:
                log_p[index] -= np.log10(model.probability(word, ["<s>", *words[:place]]))
    return -log_p * np.log2(10), tokens


def paired(differences, tokens):
    """The difference per token, and the half-width of its 95% interval by the delta method."""
    mean, sentences = differences.sum() / tokens.sum(), len(tokens)
    if sentences < 2:
        return mean, np.inf
    deviation = np.std(differences - mean * tokens, ddof=1)
    return mean, 1.96 * deviation * np.sqrt(sentences) / tokens.sum()


def shown(mean, half_width):
    return f"{mean:+.4f} ± {half_width:.4f}"
