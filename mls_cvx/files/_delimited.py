"""Split lines into cells: CSV and its kin, `uniq -c` output, or columns set off by spaces."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

from .._base.errors import InputError, LimitError
from .._text.headings import is_value_heading, normal
from .._text.streams import split_tokens
from ._grid import TEXT_HINT, Grid, Row, check_size, shown, trimmed
from ._numbers import has_number, is_number, parse
from ._request import Request, is_position

_DELIMITERS = "\t;,| "  # by preference: a comma or a space is often part of a cell
_SAMPLE = 200
_MAX_LINES_IN_CELL = 50
_BLANKS = " \t\v\f"
_COMMENT = re.compile(r"#+ +[^\W\d](?!.*[\t;,][\d.]+$)")  # not the symbol "#" and its count
_RULE = re.compile(r"(?=.*--)[ |+]*+:?-++:?(?:[ |+]++:?-++:?)++[ |+]*+")  # as in |:---|--:|
_BOX = str.maketrans("─│┌┬┐├┼┤└┴┘", "-|+++++++++")
_ROW_COUNT = re.compile(r"\(?\d+ (rows?|Zeilen?)\b")  # as in (3 rows) and 3 rows in set
_UNIQ = re.compile(r"(?=.{7}(?: |$)|.{4}(?: |$)|\d{5})( *\d+)(?: (.*))?")  # GNU pads to 7, BSD to 4


def delimited_grid(lines: list[str], name: str, request: Request) -> Grid:
    stated = re.fullmatch(r'"?sep=([\t;,|])"?', lines[0]) if lines else None  # Excel's hint
    if stated:
        lines[0] = ""
    comments = _take_comments(lines)
    _blank_rules(lines)
    sample = list(islice(filter(str.strip, lines), _SAMPLE))
    by_token = _columns_are_tokens(sample, request)
    if _is_uniq_output(lines) and not (by_token or request.header):
        return _uniq_grid(lines, name, request.two_way)
    delimiter = stated[1] if stated else _find_delimiter(sample, request.decimal)
    grid = Grid(name, [], delimiter=delimiter)
    if (at := _commented_header(comments, sample, delimiter, request)) is not None:
        lines[at] = comments.pop(at).lstrip("# ")
    for index, comment in _like_data(comments, sample, delimiter).items():
        if request.header is not None:
            lines[index] = comment
        else:
            message = f"{shown(comment)} is skipped as a comment; if it is data, use --no-header"
            grid.warn(Row(index + 1, []), message)
    if delimiter == " ":
        check_size(name, cells=sum(line.count(" ") - line.count("  ") + 1 for line in lines))
    if delimiter == " " and not _mostly([line.lstrip().startswith('"') for line in sample]):
        split = split_tokens if by_token or request.two_way else _splitter_at_spaces(sample)
        rows = (Row(number, split(line)) for number, line in enumerate(lines, 1))
        grid.rows = [row for row in rows if row.cells]
    else:
        if delimiter == " ":
            lines = [line.strip() for line in lines]
        grid.rows = [row for row in _records(lines, delimiter, grid) if any(row.cells)]
    ends_in_thousands = all(re.search(r" \d{1,3},\d{3}$", line[-9:]) for line in sample)
    if delimiter == "," and grid.rows and ends_in_thousands:
        grid.warn(grid.rows[0], "split at the comma; if it separates thousands, use --decimal .")
    return grid


def _take_comments(lines: list[str]) -> dict[int, str]:
    """Blank the comments at the top, and return them by index."""
    comments = {}
    for index, line in enumerate(lines):
        if _COMMENT.match(line):
            comments[index], lines[index] = line, ""
        elif line.strip():
            break
    return comments


def _blank_rules(lines: list[str]) -> None:
    """Markdown and SQL shells draw a line below the header, and some a footer at the end."""
    if lines and lines[0].startswith("┌"):
        lines[:] = [line.translate(_BOX) for line in lines]
    rules = set(filter(_RULE.fullmatch, lines[:4]))
    if rules:
        lines[:] = ["" if line in rules else line for line in lines]
        last = max((at for at, line in enumerate(lines) if line.strip()), default=0)
        if _ROW_COUNT.match(lines[last]) and not re.search(r"\||\d$", lines[last]):
            lines[last] = ""


def _commented_header(
    comments: dict[int, str], sample: list[str], delimiter: str, request: Request
) -> int | None:
    """The index of the header that the caller speaks of, if it is a comment, as NumPy writes it."""
    if not (comments and sample) or request.header is False:
        return None
    names, first = (_cells(x, delimiter) for x in (comments[max(comments)].lstrip("# "), sample[0]))
    chosen = {normal(each) for each in request.chosen if not is_position(each)}
    if len(names) != len(first) or has_number(names) or not has_number(first):
        return None
    if chosen:
        return max(comments) if chosen <= set(map(normal, names)) else None
    return max(comments) if request.header and any(map(is_value_heading, names)) else None


def _cells(line: str, delimiter: str) -> list[str]:
    cells = split_tokens(line) if delimiter == " " else line.split(delimiter)
    return [cell.strip() for cell in cells]


def _like_data(comments: dict[int, str], sample: list[str], delimiter: str) -> dict[int, str]:
    """Those that have the shape of a row, as "# of 12" has in a list of bigrams."""

    def width(line: str) -> int:
        """0 if it has no number."""
        cells = _cells(line, delimiter)
        return len(cells) if has_number(cells) else 0

    if not comments or not sample or not width(sample[0]):
        return {}  # above a header, they are comments
    widths = set(map(width, sample)) - {0}
    return {index: line for index, line in comments.items() if width(line) in widths}


def _columns_are_tokens(sample: list[str], request: Request) -> bool:
    """Whether the caller chose a column that only a split at every space can give."""
    if any(is_position(each) and int(each) > 2 for each in request.chosen):
        return True
    lines = [split_tokens(line[:10_000]) for line in sample]
    name = normal(str(request.labels or 1))
    is_regular = len(set(map(len, lines))) == 1
    return is_regular and not is_position(name) and name in map(normal, lines[0])


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _is_uniq_output(lines: list[str]) -> bool:
    """Go by the padding alone, because the symbols may be commas, quotes or numbers."""
    lines = [line for line in lines if line.strip()]
    if not any(line.startswith("  ") for line in lines) or not all(map(_UNIQ.fullmatch, lines)):
        return False
    parts = [line.split(maxsplit=1) for line in lines[:_SAMPLE]]
    symbols = [part[1] for part in parts if len(part) == 2]
    is_padded_csv = any(all(re.match(f"[{mark}] +\\S", s) for s in symbols) for mark in ";,|")
    return not is_padded_csv and not _is_padded_grid(lines[:_SAMPLE], symbols)


def _is_padded_grid(lines: list[str], symbols: list[str]) -> bool:
    """GNU's `uniq` pads its counts to 7 places, and what it counts is seldom padded alike."""
    if not all(is_number(token) for symbol in symbols for token in symbol.split()):
        return False
    is_gnu = all(re.match(r"[ \d]{6}\d", line) and len(line[:7].split()) == 1 for line in lines)
    pads_symbols = any("  " in line.strip() for line in lines)
    if all(" " in symbol for symbol in symbols):
        return pads_symbols or not is_gnu
    return pads_symbols and not is_gnu and max(map(len, lines)) <= len("1234 1234")


def _uniq_grid(lines: list[str], name: str, two_way: bool) -> Grid:
    header = Row(0, ["count", "row", "column"] if two_way else ["count", "symbol"])
    grid = Grid(name, [], header, delimiter=" ", structured=True)
    for number, line in enumerate(lines, 1):
        if match := _UNIQ.fullmatch(line):
            text = match[2] or ""
            symbols = split_tokens(text) if two_way else [text.strip(_BLANKS) or text]
            grid.rows.append(row := Row(number, [match[1].strip(), *symbols]))
            if two_way and len(symbols) != 2:
                raise grid.error(row, f"expected a count and two symbols, not {shown(line)}")
            if not text:
                grid.warn(row, "the count of empty lines is kept, under the symbol ''")
    return grid


def _find_delimiter(sample: list[str], decimal: str | None) -> str:
    """The preferred delimiter that sets off a number in most lines; "\\n" for one column."""
    if sample and re.fullmatch(r"symbol,(count|probability)", sample[0]):
        return ","
    if _is_one_column(sample, decimal):
        return "\n"
    scores = {
        delimiter: sum(
            len(row.cells) > 1 and has_number(row.cells[:_SAMPLE])
            for row in _records([line[:10_000] for line in sample], delimiter)
        )
        for delimiter in _DELIMITERS
    }
    best = max(scores.values())
    if scores[" "] >= scores[","] > 0 and _commas_are_in_numbers(sample, decimal):
        scores[","] = 0
    if best == 0:  # no good row at all; split as well as possible, for the message
        return next((mark for mark in _DELIMITERS if sample and mark in sample[-1]), " ")
    return next(delimiter for delimiter, score in scores.items() if score > 0.6 * best)


def _is_one_column(sample: list[str], decimal: str | None) -> bool:
    """Lines such as 1,5 are two cells, unless something shows that they are one number."""
    cells = [line.strip().strip('"') for line in sample]
    numbers = [cell for cell in cells if is_number(cell) and cell[0] != "," != cell[-1]]
    if not numbers:
        return False
    first = cells.index(numbers[0])
    above = cells[first - 1] if first else ""
    if 2 * len(numbers) <= len(cells) - first or (re.search("[\t;,]", above) and "," in numbers[0]):
        return False
    return (
        any(not re.search("[ ,]", number) for number in numbers)
        or sample[first].lstrip().startswith('"')
        or (is_value_heading(above) and " " not in above)
        or (len(numbers) > 1 and all(number.startswith("0,") for number in numbers))
        or (decimal is not None and all(parse(number, decimal) is not None for number in numbers))
    )


def _commas_are_in_numbers(sample: list[str], decimal: str | None) -> bool:
    """Whether "a 0,25" is a symbol and a number, although "group 1,25" is two CSV cells."""
    number = r"[\d.]+,[\d,.]+" if decimal else r"0,\d+"
    return all(re.search(rf"\s{number}\s*$", line[-500:]) for line in sample if "," in line)


def _splitter_at_spaces(sample: list[str]) -> Callable[[str], list[str]]:
    """With one number to a line, the rest of the line is the symbol, spaces and all."""
    numeric = [list(map(is_number, split_tokens(line[:10_000]))) or [False] for line in sample]
    numeric = [flags for flags in numeric if any(flags)]
    if _mostly([sum(flags) > 1 or not (flags[0] or flags[-1]) for flags in numeric]):
        return split_tokens
    count_first = sum(flags[0] for flags in numeric) > sum(flags[-1] for flags in numeric)

    def split(line: str) -> list[str]:
        tokens = split_tokens(line)
        if len(tokens) <= 2:
            return tokens
        if count_first:
            return [tokens[0], " ".join(tokens[1:])]
        return [" ".join(tokens[:-1]), tokens[-1]]

    return split


def _records(lines: list[str], delimiter: str, grid: Grid | None = None) -> Iterator[Row]:
    """Rows by the CSV rules, except that a stray quote is a symbol and swallows no later row.

    This uses `lines` up.
    """
    index = 0
    has_warned = False
    while index < len(lines):
        line = lines[index]
        span = _quoted_span(lines, index, delimiter) if '"' in line else 0
        if span > _MAX_LINES_IN_CELL and grid:
            raise LimitError(
                f"{grid.name}, line {index + 1}: the text in quotes takes {span:,} lines, and "
                f"the limit is {_MAX_LINES_IN_CELL}; shorten the cell, or {TEXT_HINT}"
            )
        if span:
            record = "\n".join(lines[index : index + span])
            cells = _unquote(record, delimiter, f"{grid.name if grid else ''}, line {index + 1}")
        else:
            cells = line.split(delimiter)
        row = Row(index + 1, list(map(trimmed, cells)))
        is_stray = not span and '"' in line and '"' not in row.cells and has_number(row.cells)
        if is_stray and grid and not has_warned:
            grid.warn(row, f"the unmatched quote in {shown(line)} is kept as part of its cell")
            has_warned = True
        yield row
        lines[index] = ""  # or the file would be in memory twice
        index += span or 1


def _unquote(record: str, delimiter: str, place: str) -> list[str]:
    try:
        separator = "\0" if delimiter == "\n" else delimiter
        return next(csv.reader([record], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{place}: {error}") from None


def _quoted_span(lines: list[str], start: int, delimiter: str) -> int:
    """How many lines the record at `start` takes, or 0 if its quotes are not CSV quoting."""
    if _well_quoted(delimiter).fullmatch(lines[start]):
        return 1
    if not _has_lone_quote(lines[start]):
        return 0
    for end in range(start + 1, len(lines)):
        if not _has_lone_quote(lines[end]):
            if _is_row(lines[end], delimiter):
                break
            continue
        record = "\n".join(lines[start : end + 1])
        if _well_quoted(delimiter).fullmatch(record):
            quoted = "\n".join(cell for cell in record.split('"')[1::2] if "\n" in cell)
            has_rows = any(_is_row(part, delimiter) for part in quoted.split("\n"))
            return 0 if has_rows else end + 1 - start
        if end - start > _MAX_LINES_IN_CELL:
            break
    return 0


def _has_lone_quote(line: str) -> bool:
    return '"' in line.replace('""', "")


def _is_row(text: str, delimiter: str) -> bool:
    return delimiter in text and has_number([cell.strip() for cell in text.split(delimiter)])


@cache
def _well_quoted(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    cell = rf'(?> *+"(?:[^"]|"")*+"[ \xa0]*(?={mark}|\Z)|(?! *+")[^{mark}\n]*+)'
    return re.compile(f"{cell}(?:{mark}{cell})*+")
