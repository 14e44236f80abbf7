"""Other sets than the MLS."""

import pytest

import mls_cvx as mls


@pytest.mark.parametrize("solver", ["exact", "auto"])
@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (3, [0.30559219, 0.27707283, 0.32732295, 0.09001203]),
        (30, [0.83893444, 0.09200287, 0.05416705, 0.01489564]),
    ],
)
def test_known_values_in_the_square_root_band(first, expected, solver):
    result = mls.estimate([first, 2, 1, 0], [1, 2, 3, 4], solver=solver, band="sqrt")
    assert result.pmf == pytest.approx(expected, abs=5e-8)
    assert "sqrt band" in repr(result)
