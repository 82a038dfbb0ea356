"""Finding the table among a file's rows: its header, its units, and where its data start."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gaugecast.errors import ReadError
from gaugecast.readers import vocabulary
from gaugecast.readers.sheet import plain

Row = Sequence[str]
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?")
_DATE = re.compile(
    r"(?i)(\w{3,9}\.?,? )?(\d{1,4}(er|st|nd|rd|th)?[-/. ]+(\d{1,2}|[^\W\d]{3,9}\.?)([-/., ]+\d{1,4})?"
    r"|[^\W\d]{3,9}\.?[-/ ]+\d{1,4}(st|nd|rd|th)?(,? \d{4})?|\d{4}[- ]?[qtmw]\d\d?|\d{8}(?=t))"
    r"([t ,_]+(a |à |at )?\d[\d:.,h]*.*)?|\d\d?:\d\d(:\d\d)?"
)
_WIDTH = re.compile(r"\d+[sdn]")
_YEARS = re.compile(r"[12]\d{3}(\.0)?([-/]\d{2,4})?")


def is_datum(cell: str) -> bool:
    """Whether a cell is a number or a date, as opposed to a name."""
    cell = unicodedata.normalize("NFKC", cell)
    if _NUMBER.fullmatch(cell):
        return True
    names = re.findall(r"[^\W\d]{3,}", plain(cell).split(":")[0][:24])
    known = (*vocabulary.MONTHS, *vocabulary.WEEKDAYS, *map(str.lower, vocabulary.ZONES))
    return bool(_DATE.fullmatch(cell)) and all(name in known for name in names)


def is_comment(row: Row) -> bool:
    """Whether a row is a comment or a code fence."""
    return (
        bool(row)
        and row[0].startswith(("#", "%", "//", "```", "!"))
        and not row[0].startswith("#N/A")
    )


def filled(row: Row) -> int:
    """The width of a row, up to its last filled cell."""
    return max((k + 1 for k, cell in enumerate(row) if cell), default=0)


@dataclass(frozen=True)
class Layout:
    """The columns' names and units, and the number of the first row of data."""

    names: list[str]
    units: list[str]
    first: int
    headed: bool


def _names_columns(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row of mostly numbers is a header all the same: years, months, or station codes."""
    cells = [cell for cell in row[1:] if cell]
    if not cells or len(below) < 1:
        return False
    word = bool(row[0]) and not is_datum(row[0]) and not vocabulary.month_number(row[0])
    if not (word or not row[0]):
        return False
    dated = all(
        is_datum(other[0]) or vocabulary.month_number(other[0]) for other in below[:3] if other
    )
    return dated and (word or all(map(_YEARS.fullmatch, cells)))


def _first_datum(rows: Sequence[Row], file: str) -> tuple[int, int]:
    """The first row of the long run of rows that look alike and hold data; and their width."""
    shapes = [
        frozenset(k for k, cell in enumerate(row) if cell and is_datum(cell))
        if not is_comment(row)
        else frozenset()
        for row in rows
    ]
    holding = [k for k, shape in enumerate(shapes) if shape]
    if not holding:
        raise ReadError(
            f"{file}: no rows of numbers or dates were found; it has a header only, or is no table"
        )
    late = holding[len(holding) // 2 :]
    width = Counter(len(rows[k]) for k in late).most_common(1)[0][0]
    counts = Counter(column for k in late for column in shapes[k])
    # The columns that nearly every row fills with data; a title or a note does not.
    steady = {column for column, count in counts.items() if count >= 0.9 * len(late)}
    anchor = {min(steady)} if steady else set()
    header_like = [
        k
        for k, row in enumerate(rows)
        if k < late[0]
        and filled(row) > max(counts)
        and not shapes[k]
        and sum(map(bool, row)) > width / 2
        and not is_comment(row)
    ]
    for k in holding:
        whole = len(rows[k]) >= min(width, max(steady, default=0) + 1) or (
            header_like and k > header_like[0]
        )
        if not (anchor <= shapes[k] and whole):
            continue
        following = [rows[j] for j in holding if j > k][:3]
        if _names_columns(rows[k], following):
            continue
        # Details of an export ("Station;1234") can look like data, but a header comes after them.
        if not any(
            k < j < k + 40
            and sum(i < j for i in holding) <= 30
            and _is_header(rows[j], steady)
            and not _repeats(rows, j, k)
            for j in header_like
        ):
            return k, width
    return late[0], width


def _is_header(row: Row, steady: set[int]) -> bool:
    return all(column < len(row) and row[column] for column in steady if column) and len(row) > 1


def _repeats(rows: Sequence[Row], header: int, before: int) -> bool:
    """Whether a header already stood above an earlier row, as in files joined end to end."""
    return any(list(row) == list(rows[header]) for row in rows[:before])


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    unit = re.compile(
        r"(?i)[(\[].*[)\]]|.*[/°%³²].*|-+|\d+[sdn]|#?(m|mm|cm|km|ft|in|m3|l|ml|cfs|cumecs|s|sec|h|hr|mn|mo|dy|yr|"
        r"deg\w*|hpa|mbar|kpa|bar|c|f|k|mi|nmi|units?|unites?|utc|ts|rn|avg|smp|tot|usd|eur|kg|g|v|"
        r"met(er|re)s?|feet|[yamdjhs:-]{6,})"
    )
    return bool(cells) and sum(bool(unit.fullmatch(cell)) for cell in cells) >= 0.5 * len(cells)


def find_layout(rows: Sequence[Row], file: str) -> Layout:
    """Lay out the first rows of a file, whose cells are trimmed."""
    first, width = _first_datum(rows, file)
    data = [row for row in rows[first : first + 50] if not is_comment(row)]
    used = Counter(filled(row) for row in data).most_common(1)[0][0]
    above: list[list[str]] = []
    for row in reversed(rows[max(first - 6, 0) : first]):
        cells = [row[0].lstrip("#% "), *row[1:]] if is_comment(row) else list(row)
        cells = cells[1:] if is_comment(row) and not cells[0] and len(cells) > width else cells
        if not any(cells) or all(set(cell) <= set("-=:+ ") for cell in cells):
            continue
        fits = used <= len(cells) + 1 and sum(map(bool, cells)) > used / 2 - (not cells[0])
        # A comment or a sentence is a header only if it has just as many cells as the data.
        if (
            not fits
            or (filled(cells) > width + 1 and len(cells) != width)
            or (is_comment(row) and len(cells) != width)
        ):
            break
        above.append(cells)
    units: list[str] = []
    while (
        len(above) > 1
        and _is_units(above[0])
        and not (_names_time(above[0]) and not _names_time(above[1]))
    ):
        dropped = above.pop(0)
        units = units if all(_WIDTH.fullmatch(cell) for cell in dropped if cell) else dropped
    # The row that names the time is the header; what lies between it and the data describes it.
    header = next((row for row in above[:3] if _names_time(row)), above[0] if above else [])
    units = above[0] if header and header is not above[0] and not units else units
    if header and len(header) == used - 1 and all(len(row) > len(header) for row in data):
        header = ["", *header]  # R writes no name over its row names
    width = max(width, filled(header))
    names = [" ".join(name.split()) for name in [*header, *[""] * width][:width]]
    if header and len(above) > 1 and header is above[0] and len(set(names)) < len(names):
        names = [
            f"{group} {name}".strip()
            for group, name in zip(_spanned(above[1], width), names, strict=True)
        ]
    return Layout(_distinct(names), [*units, *[""] * width][:width], first, bool(header))


def _names_time(row: Row) -> bool:
    return any(vocabulary.TIME.search(vocabulary.words(cell)) for cell in row) and not _is_format(
        row
    )


def _is_format(row: Row) -> bool:
    return any(
        re.fullmatch(r"(?i)[(\[]?([yamdjhs]+[-/:. ]){2,}[yamdjhs]+[)\]]?|[(\[].*[)\]]", cell)
        for cell in row
    )


def _spanned(groups: Row, width: int) -> list[str]:
    """A row of group names, each repeated over the empty cells that follow it."""
    names = [""]
    for cell in [*groups, *[""] * width][:width]:
        names.append(cell or names[-1])
    return names[1:]


def _distinct(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for k, name in enumerate(names):
        seen[name] += 1
        distinct.append(
            f"column{k + 1}" if not name else name if seen[name] == 1 else f"{name}_{seen[name]}"
        )
    return distinct
