"""Column names that say what a column holds."""

import re

# Each tuple lists groups in order of precedence: "count" beats "frequency" beside it.
COUNT = (
    {"count", "counts"},
    {"frequency", "frequencies", "freq", "occurrences", "observed", "tally", "cnt", "anzahl"},
)
WEIGHT = ({"probability", "probabilities", "prob", "prior", "weight", "weights", "pmf"}, *COUNT)
SYMBOL = (
    {"symbol", "symbols"},
    {"word", "words", "token", "term", "ngram", "species", "category", "outcome", "wort"},
    {"item", "label", "name", "key", "letter", "character", "class", "type", "color", "colour"},
)
ROW = {"row", "context", "from", "history", "given"}
COLUMN = {"column", "col", "to", "next"}
# These mark a header but choose no column, since "n" may be one letter of many in a grid.
VAGUE = {"n", "p", "q", "value", "number", "num", "total", "amount", "quantity", "abundance"}
SHARE = {"%", "percent", "percentage", "pct", "share", "proportion", "cumulative", *WEIGHT[0]}
REMARK = {"note", "notes", "comment", "comments", "remark", "remarks"}
ASIDE = {"", "#", "id", "index", "rank", "year", "date", *REMARK}

_VALUE = VAGUE.union(*WEIGHT)
_LABEL = ROW.union(COLUMN, *SYMBOL)


def normal(heading: str) -> str:
    """A heading without its letter case, decoration or a unit in brackets."""
    return re.sub(r"^#\s*(?=\w)|\s?\(\w*\)$|[:*]$", "", heading[:100].strip().casefold())


def is_value_heading(cell: str) -> bool:
    return normal(cell) in _VALUE


def is_label_heading(cell: str) -> bool:
    return normal(cell) in _LABEL
