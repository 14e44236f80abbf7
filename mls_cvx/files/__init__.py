"""Read counts, priors, two-way tables and running text from files as people save them.

A table takes the same steps whatever its shape. `_readers` has them in order:

    _load      any format (_delimited, _json, _workbook) becomes a _grid of text cells;
               _records and _uniq are two kinds of delimited text
    _layout    titles, the _header and footnotes are set apart from the data
    _roles     each of the _columns is found to be a label, a count, an index or a margin;
               for two-way tables, _long_form tells which layout they have
    _numbers   the counts are converted
    _doubts    each guess that could be wrong is told
    _margins   rows of totals are left out

`_corpus` reads running text.
"""

from ._corpus import count_words, read_sentences
from ._readers import read_counts, read_prior, read_spectrum, read_two_way

__all__ = [
    "count_words",
    "read_counts",
    "read_prior",
    "read_sentences",
    "read_spectrum",
    "read_two_way",
]
