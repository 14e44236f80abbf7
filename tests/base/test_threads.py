from itertools import count, islice

import pytest

from mls_cvx._base.threads import in_threads


@pytest.mark.parametrize("size", [0, 1, 2, 50])
def test_results_keep_their_order(size):
    assert list(in_threads(str, range(size))) == list(map(str, range(size)))


def test_only_a_few_items_are_read_ahead():
    items = count()
    assert list(islice(in_threads(str, items), 3)) == ["0", "1", "2"]
    assert next(items) < 10


def test_the_first_error_reaches_the_caller():
    with pytest.raises(ValueError, match="'x'"):
        list(in_threads(int, ["1", "2", "x", "y", "3"]))
