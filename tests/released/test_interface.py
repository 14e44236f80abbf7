"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

from .interface import describe

RECORDS = sorted(Path(__file__).parent.glob("interface-*.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(released, today):
    for name, old in released["names"].items():
        if name not in today["names"]:
            yield f"{name} is gone"
        elif old is not None:
            yield from (f"{name}: {each}" for each in broken_calls(old, today["names"][name] or []))
    for command, flags in released["commands"].items():
        now = today["commands"].get(command, {})
        for flag in flags | now:
            if flag in flags and now.get(flag) != flags[flag]:
                yield f"{command}: {flag} is gone or changed"
            if flag not in flags and now[flag][-1]:
                yield f"{command}: {flag} is new and required"


def broken_calls(old, new):
    for position, parameter in enumerate(old):
        if parameter not in new:
            yield f"{parameter[0]} is gone or changed"
        elif parameter[1] in POSITIONAL and new.index(parameter) != position:
            yield f"{parameter[0]} has moved"
    for parameter in new:
        name, kind, default = parameter
        if parameter not in old and default == "required" and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_nothing_released_has_changed(record):
    assert list(breaks(json.loads(record.read_text()), describe())) == []


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda api: api["names"].pop("Estimate.gap"), "Estimate.gap is gone"),
        (lambda api: api["names"][".estimate"].pop(5), "is gone or changed"),
        (lambda api: api["names"][".estimate"].reverse(), "counts has moved"),
        (lambda api: api["names"][".estimate"][1].__setitem__(2, "'zipf'"), "prior is gone"),
        (lambda api: api["names"][".count"].append(["x", "KEYWORD_ONLY", "required"]), "x is new"),
        (lambda api: api["commands"]["mls-cvx lm train"].pop("--order"), "--order is gone"),
    ],
)
def test_the_guard_notices(change, complaint):
    released, changed = (json.loads(RECORDS[0].read_text()) for _ in range(2))
    change(changed)
    assert any(complaint in each for each in breaks(released, changed))
