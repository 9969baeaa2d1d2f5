"""Numbers as people write them: either decimal mark, thousands separators, units."""

import math
import re
import unicodedata
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from entrowatch.formats.errors import InputError
from entrowatch.formats.tables.doubt import Doubt

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_MISSING = {
    "", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "<na>", "nan", "+nan", "-nan",
    "null", "none", "nil", "undefined", "missing", "no data", "\\n",
    "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity", "∞", "+∞", "-∞",
    "#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#error!",
    "#nv", "#wert!", "#zahl!",
}  # fmt: skip
_LONGEST_NUMBER = 400
_MAX_UNITS = 1000
_WRITTEN = re.compile(
    r"(?P<sign>[+-]?) ?(?P<currency>[$€£¥₹]?) ?(?P<late_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,']| (?=\d))*+)(?P<exponent>[eE][+-]?\d+)?"
    r" ?(?P<unit>(?:[%‰°$€£¥₹/]|[^\W\d_])(?:[°/]|[^\W\d_]| (?=[^\W\d_]+/)){0,11}[23]?)?"
)
_GROUPED = r"[1-9]\d{0,2}(?:(?P<group>[%s' ])\d{3}(?:(?P=group)\d{3})*)"
_IN_LAKHS = r"[1-9]\d?(?:,\d\d)+,\d{3}"
_WITH_POINT = re.compile(rf"(?:\d*|{_GROUPED % ','}|{_IN_LAKHS})(?:\.\d*)?")
_WITH_COMMA = re.compile(rf"(?:\d*|{_GROUPED % '.'})(?:,\d+)?")
_WITHOUT_GROUPS = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_TYPOGRAPHY = str.maketrans("−–’", "--'", "\0")
_FLOATS = msgspec.json.Decoder(list[float])
_QUESTION = (
    "may have a decimal mark or a thousands separator; "
    "name the decimal mark with --decimal point or --decimal comma"
)


class Written(NamedTuple):
    """A cell's number under each decimal mark: None where that mark cannot explain it."""

    with_point: float | None
    with_comma: float | None
    unit: str


class Numbers(NamedTuple):
    """Cells as read. Where all agree with the default, an array is None."""

    values: NDArray[np.float64]
    with_comma: NDArray[np.float64] | None = None
    """The values if the decimal mark proves to be a comma."""
    units: NDArray[np.int16] | None = None
    """Positions in `NumberReader.units`."""
    unreadable: NDArray[np.bool_] | None = None
    empty: NDArray[np.bool_] | None = None


def decimal_mark(option: str | None) -> str | None:
    if option is not None and option.lower() not in _MARKS:
        raise InputError(f"{option[:40]!r} is neither point nor comma", "--decimal")
    return option and _MARKS[option.lower()]


def exact_cell(number: str, mark: str | None) -> str:
    """A number that a format stores as such, as a cell that leaves no doubt."""
    if number[-4:-3] == "." and number[-3:].isdigit():
        number += "0"
    return number.replace(".", mark or ".")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def parse_number(cell: str) -> Written | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    if not cell.isascii() or "\0" in cell:
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    cell = cell.strip().removeprefix("'")  # A spreadsheet's mark for a number kept as text.
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"  # An accountant's minus.
    match = _WRITTEN.fullmatch(cell)
    if not match or (match["sign"] and match["late_sign"]):
        return None
    digits, sign = match["digits"], match["sign"] or match["late_sign"]
    with_point, with_comma = (
        float(sign + digits.translate(_WITHOUT_GROUPS[mark]) + (match["exponent"] or ""))
        if pattern.fullmatch(digits)
        else None
        for mark, pattern in ((".", _WITH_POINT), (",", _WITH_COMMA))
    )
    if with_point is None and with_comma is None:
        return None
    return Written(with_point, with_comma, match["unit"] or match["currency"])


class NumberReader:
    """Reads the value cells of one table, which share a decimal mark."""

    def __init__(self, decimal: str | None, delimiter: str | None) -> None:
        self._given = decimal_mark(decimal)
        self._mark = Doubt(self._given, _QUESTION)
        self._delimiter = delimiter
        self._doubtful_marks: set[str] = set()
        self._saw_whole_numbers = False
        self.units = {"": 0}

    def read(self, cells: list[str], lines: NDArray[np.int64]) -> Numbers:
        plain = self._read_plain(cells, lines)
        return self._read_each(cells, lines) if plain is None else plain

    def uses_comma(self, place: str) -> bool:
        """Whether the comma is the decimal mark, once all cells are read."""
        if not self._mark.has_evidence:
            # Semicolons are the separator where the comma is the decimal mark. There, 987
            # beside 1.234 or 1,234 can be either; a fixed three decimals throughout cannot.
            semicolons = self._delimiter == ";"
            is_open = semicolons and self._saw_whole_numbers
            if self._doubtful_marks == {"."} and not is_open:
                return False
            if self._doubtful_marks == {","} and semicolons and not is_open:
                return True
        return self._mark.settle(place) == ","

    def _read_plain(self, cells: list[str], lines: NDArray[np.int64]) -> Numbers | None:
        """All cells at once, where they are bare numbers that leave no doubt."""
        text = "\n".join(cells)
        mark = "," if "," in text else "." if "." in text else None
        if "_" in text or (mark == "," and "." in text) or text.count("\n") != len(cells) - 1:
            return None
        if mark and mark != self._mark.answer:
            for cell, line in zip(cells[:100], lines, strict=False):
                self._read_one(cell, int(line))
            if mark != self._mark.answer:
                return None
        self._saw_whole_numbers |= mark is None
        return _floats(text.replace(",", ".") if mark == "," else text, len(cells))

    def _read_each(self, cells: list[str], lines: NDArray[np.int64]) -> Numbers:
        places = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
        of_cell = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
        first_lines = lines[np.unique(of_cell, return_index=True)[1]].tolist()
        table = np.array(list(map(self._read_one, places, first_lines)))
        values, with_comma, units = (table[:, column][of_cell] for column in range(3))
        return Numbers(
            values,
            None if np.array_equal(values, with_comma, equal_nan=True) else with_comma,
            units.clip(0).astype(np.int16) if (units > 0).any() else None,
            units < 0,
            np.array([not cell.strip() for cell in places])[of_cell],
        )

    def _read_one(self, cell: str, line: int) -> tuple[float, float, int]:
        """The value under each mark, and the unit's number: -1 for an unreadable cell."""
        written = parse_number(cell)
        if written is None or (written.unit not in self.units and len(self.units) >= _MAX_UNITS):
            return math.nan, math.nan, 0 if is_missing(cell) else -1
        point, comma, unit_name = written
        unit = self.units.setdefault(unit_name, len(self.units))
        if self._given:
            value = point if self._given == "." else comma
            return (math.nan, math.nan, -1) if value is None else (value, value, unit)
        if point is None or comma is None:
            self._mark.prove("," if point is None else ".", line, cell)
            value = next(reading for reading in (point, comma) if reading is not None)
            return value, value, unit
        if point == comma:
            self._saw_whole_numbers = True
        elif self._mark.answer:
            point = comma = point if self._mark.answer == "." else comma
        else:
            self._mark.arise(line, cell)
            self._doubtful_marks.add("." if abs(point) < abs(comma) else ",")
        return point, comma, unit


def _floats(text: str, count: int) -> Numbers | None:
    """Lines that `float` takes, or that are empty."""
    # msgspec rounds as `float` does, several times as fast, but reads -0 as the integer 0.
    if "-0\n" not in text + "\n":
        try:
            values = _FLOATS.decode("[" + text.replace("\n", ",") + "]")
            if len(values) == count:
                return Numbers(np.fromiter(values, np.float64, count))
        except (msgspec.MsgspecError, UnicodeError):
            pass
    cells = text.split("\n")
    try:
        numbers = np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return None
    return Numbers(numbers, empty=np.array([not cell for cell in cells]))
