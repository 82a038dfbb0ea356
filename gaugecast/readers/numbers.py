"""Cells to numbers: decimal commas, grouped thousands, and words in place of a value."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.analysis.arrays import Floats, Texts
from gaugecast.readers import vocabulary
from gaugecast.readers.sheet import Sheet, as_text, is_text, mask, plain, spread

_SPACED = r"\d{1,3}(?:[ '’]\d{3})+"
_FORMS = {
    ".": rf"^[-+]?(?:(?:\d+|{_SPACED}|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$",
    ",": rf"^[-+]?(?:(?:\d+|{_SPACED}|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+)(?:[eE][-+]?\d+)?$",
}
# A number with an agency's mark beside it: "12.3e" (estimated), "<0.5", "4.1*".
_MARKED = re.compile(r"([<>~]=?)?\s*([-+]?[\d.,' ]*\d)\s*([A-Za-z]|\*+|[#?])?")


@dataclass(frozen=True)
class Numbers:
    """A column's values, and the words or marks that stood in or beside some of them."""

    values: Floats
    marks: Texts | None = None


def _normal(cells: pa.Array) -> pa.Array:
    """With odd spaces, minus signs and full-width digits made plain."""
    if pc.all(pc.string_is_ascii(cells)).as_py():
        return cells
    distinct = pc.dictionary_encode(cells)
    texts = [
        unicodedata.normalize("NFKC", text).replace("−", "-")
        for text in distinct.dictionary.to_pylist()
    ]
    return pa.array(texts, pa.string()).take(distinct.indices)


def is_numeric(cells: pa.Array) -> bool:
    """Whether a column is one of numbers, perhaps with a few words such as "Ice" among them."""
    if not is_text(cells):
        kind = cells.type
        return bool(
            pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
        ) and cells.null_count < len(cells)
    texts = [
        text for text in _normal(spread(cells)).to_pylist() if plain(text) not in vocabulary.MISSING
    ]
    others = [text for text in texts if not any(re.match(form, text) for form in _FORMS.values())]
    numbers = len(texts) - len(others)
    codes = len(set(others)) <= 3 and not re.search(r"\d", "".join(others))
    return numbers > 0 and (numbers >= 0.5 * len(texts) or (codes and numbers >= 3))


def decimal_mark(sheet: Sheet, columns: Sequence[int], chosen: str | None) -> str:
    """The decimal mark of these columns, which some cell must settle where it matters."""
    if chosen:
        return chosen
    proofs: dict[str, tuple[int, int, str]] = {}
    doubtful: dict[str, tuple[int, int, str]] = {}
    for column in columns:
        cells = sheet.columns[column]
        if not is_text(cells):
            continue
        if not pc.any(pc.match_substring(cells, ",")).as_py():
            cells = cells[:20_000]  # with no comma, a few cells tell as much as all
        cells = _normal(cells)
        fits = {mark: mask(pc.match_substring_regex(cells, form)) for mark, form in _FORMS.items()}
        for mark, other in (".,", ",."):
            holds = fits[mark] & fits[other] & mask(pc.match_substring(cells, mark))
            for found, rows in ((proofs, fits[mark] & ~fits[other]), (doubtful, holds)):
                if rows.any():
                    found.setdefault(
                        mark, (column, int(rows.argmax()), cells[rows.argmax()].as_py())
                    )
    if len(proofs) == 2:
        column, row, text = max(proofs.values(), key=lambda place: place[1])
        other = min(proofs.values(), key=lambda place: place[1])[2]
        raise sheet.fault(
            column,
            f'"{text}" and "{other}" use different decimal marks; mend one, or pick a column with value',
            row,
        )
    if proofs:
        return next(iter(proofs))
    # Every mark is followed by just three digits. A point is then taken as decimal, unless the
    # file is a semicolon one, whose locale groups thousands by points.
    for mark in (",", ".") if sheet.delimiter == ";" else (",",):
        if mark in doubtful:
            column, row, text = doubtful[mark]
            whole, other = text.replace(mark, ""), "," if mark == "." else "."
            problem = f'"{text}" may be {text.replace(",", ".")} or {whole}; set decimal = "{mark}" or "{other}"'
            raise sheet.fault(column, problem, row)
    return "."


def _cast(cells: pa.Array, mark: str) -> Floats:
    bare = pc.replace_substring_regex(cells, r"[ '’,+]" if mark == "." else r"[ '’.+]", "")
    bare = pc.replace_substring(bare, ",", ".")
    return np.array(pc.cast(bare, pa.float64()).to_numpy(zero_copy_only=False))


def parse_numbers(
    sheet: Sheet, column: int, mark: str, missing: Sequence[float | str] = ()
) -> Numbers:
    """A column as numbers. A word becomes a missing value and is kept as its mark.

    Any other cell that holds digits is an error: guessing at it could misread a value.
    """
    cells = sheet.columns[column]
    if not is_text(cells):
        if pa.types.is_float32(cells.type):  # 0.1 as stored in single precision is 0.1
            cells = pc.cast(cells, pa.string())
        return Numbers(
            np.array(pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False))
        )
    cells = as_text(cells)
    if mark == ".":
        try:
            whole = pc.cast(pc.if_else(pc.equal(cells, ""), None, cells), pa.float64())
            return Numbers(np.array(whole.to_numpy(zero_copy_only=False)))
        except pa.ArrowInvalid:
            pass
    cells = _normal(cells)
    fits = pc.match_substring_regex(cells, _FORMS[mark])
    values, odd = (
        _cast(pc.if_else(fits, cells, None), mark),
        np.flatnonzero(~mask(fits) & mask(pc.not_equal(cells, ""))),
    )
    if not len(odd):
        return Numbers(values)
    marks, seen = np.full(len(values), "", object), Counter[str]()
    for row, text in zip(odd, cells.take(odd).to_pylist(), strict=True):
        found = _MARKED.fullmatch(text)
        if text in missing or text.startswith("#") or not re.search(r"\d", text):
            marks[row] = text
        elif found and (found[1] or found[3]) and re.match(_FORMS[mark], found[2]):
            values[row] = float(
                re.sub(
                    r"[^-\d.]",
                    "",
                    found[2].replace(".", "").replace(",", ".") if mark == "," else found[2],
                )
            )
            marks[row] = (found[1] or "") + (found[3] or "")
        else:
            raise sheet.fault(
                column, f'"{text}" is not a number; mend it, or list it under missing', int(row)
            )
        seen[f'"{marks[row]}" {"as missing" if np.isnan(values[row]) else "as a flag"}'] += 1
    counts = ", ".join(f"{what} ({count})" for what, count in seen.most_common(8))
    sheet.notes.append(f"{sheet.names[column]}: read {counts}")
    return Numbers(values, marks)
