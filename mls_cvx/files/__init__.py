"""Read counts, priors, two-way tables and running text from files as people save them."""

from ._corpus import count_words, read_sentences
from ._one_way import read_counts, read_prior
from ._two_way import read_two_way

__all__ = ["count_words", "read_counts", "read_prior", "read_sentences", "read_two_way"]
