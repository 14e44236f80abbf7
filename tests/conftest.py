import signal

import pytest

from benchmarks import corpus


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A background job inherits an ignored SIGINT, and would pass that on to its subprocesses."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def words():
    return corpus.word_counts("train")


@pytest.fixture(scope="session")
def text():
    """A slice of the corpus: large enough for Kneser-Ney's discounts, and quick to fit."""
    return corpus.sentences("train")[:1500]


@pytest.fixture(scope="session")
def held_out():
    return corpus.sentences("validation")[:200]
