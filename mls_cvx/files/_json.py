"""JSON objects, lists, records and JSON Lines, as rows."""

import json
import re
from typing import Any

from .._base.errors import InputError
from ._grid import TWO_WAY_HINT, Grid, Row, Typed, Unusable, shown

_WRAPPERS = ("pmf", "counts", "count", "prior", "weights", "probability", "data")
_SURELY_JSON = re.compile(r'\s*(\{\s*["\']\w|\[\s*[\[{"]|\[\s*[\d.]+\s*,|[\[{]\s*\n)')


class _Object(tuple[tuple[str, Any], ...]):
    """The members of an object in order; a dict would lose all but one of a repeated key."""


# Numbers stay text until they are converted, so that none is rounded on the way.
_DECODER = json.JSONDecoder(
    object_pairs_hook=_Object, parse_int=Typed, parse_float=Typed, parse_constant=str
)


def json_grid(lines: list[str], name: str, two_way: bool) -> Grid | None:
    """The table in a JSON text, or None if the text is something else."""
    if not next(filter(str.strip, lines), "").lstrip().startswith(("{", "[")):
        return None
    text = "\n".join(lines)
    try:
        document = _decode(text, lines)
    except RecursionError:
        raise InputError(f"{name}: the JSON is nested too deeply to be a table") from None
    except json.JSONDecodeError as error:
        if _SURELY_JSON.match(text) or ".json" in name.lower()[-9:]:
            raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
        return None  # a table whose first symbol starts with a bracket
    header, rows = _two_way(document, name) if two_way else _one_way(_unwrap(document, name), name)
    numbered = [Row(n, list(map(_cell, cells))) for n, cells in enumerate(rows, 1)]
    return Grid(name, numbered, Row(0, header), unit="entry", structured=True)


def _decode(text: str, lines: list[str]) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    documents = []
    for number, line in enumerate(lines, 1):
        try:
            documents += [_DECODER.decode(line)] if line.strip() else []
        except json.JSONDecodeError as error:
            error.lineno = number
            raise
    return documents


def _unwrap(document: Any, name: str) -> Any:
    """The table inside an object such as {"pmf": {...}, "gap": 0}."""
    if not isinstance(document, _Object) or _are(list, [value for _, value in document], 2):
        return document
    for wrapper in _WRAPPERS:
        inner = [v for key, v in document if key == wrapper and isinstance(v, _Object | list)]
        if len(inner) > 1:
            raise InputError(f"{name}: the key {wrapper!r} appears twice")
        is_one_row_of_many = _are(_Object, [value for _, value in document], 2)
        if inner and (wrapper == "pmf" or not is_one_row_of_many):
            return inner[0]
    return document


def _one_way(document: Any, name: str) -> tuple[list[str], list[Any]]:
    if isinstance(document, _Object):
        values = [value for _, value in document]
        if _are(list, values, 2) and len(set(map(len, values))) == 1:  # a list for each column
            return [key for key, _ in document], list(zip(*values, strict=True))
        if _are(_Object | list, values):
            raise InputError(f"{name}: expected one number to a symbol; {TWO_WAY_HINT}")
        return ["symbol", "count"], list(document)
    if _are(_Object, document):
        return _records(document, name)
    if _are(list, document):
        if any(len(pair) != 2 for pair in document):
            raise InputError(f"{name}: expected [symbol, number] pairs; {TWO_WAY_HINT}")
        return ["", ""], document
    return ["count"], [[value] for value in document]


def _two_way(document: Any, name: str) -> tuple[list[str], list[Any]]:
    header = ["row", "column", "count"]
    if isinstance(document, list) and _are(_Object, document):
        if not _are(Typed, [value for record in document for _, value in record]):
            return _records(document, name)
        if any(key == "count" for key, _ in document[0]):
            return _records(document, name)
    if _are(list, document) and all(len(c) == 3 and not isinstance(c[0], Typed) for c in document):
        return header, document
    rows = _members(document)
    for label, cells in rows:
        if not isinstance(cells, _Object | list) or not cells:
            raise InputError(f"{name}: row {shown(label)} is not an object or a list of counts")
    if len({len(cells) for _, cells in rows if isinstance(cells, list)}) > 1:
        raise InputError(f"{name}: the lists of counts differ in length")
    return header, [(label, *member) for label, cells in rows for member in _members(cells)]


def _records(records: list[_Object], name: str) -> tuple[list[str], list[Any]]:
    keys = list(dict.fromkeys(key for record in records for key, _ in record))
    if len(keys) > 1000:
        raise InputError(f"{name}: the records do not share their keys; {TWO_WAY_HINT}")
    rows = []
    for number, record in enumerate(records, 1):
        fields = dict(record)
        if len(fields) < len(record):
            raise InputError(f"{name}, entry {number}: a key appears twice in one record")
        rows.append([fields.get(key, Unusable(f"missing (no {shown(key)})")) for key in keys])
    return keys, rows


def _members(container: Any) -> list[tuple[str, Any]]:
    if isinstance(container, _Object):
        return list(container)
    return [(str(index), value) for index, value in enumerate(container)]


def _are(kind: Any, values: list[Any], at_least: int = 1) -> bool:
    return len(values) >= at_least and all(isinstance(value, kind) for value in values)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return json.dumps(value)
    return Unusable("null" if value is None else "a list or an object, not a single value")
