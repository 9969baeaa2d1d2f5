"""Which character separates the cells of a text."""

import csv
import re
from itertools import pairwise

from entrowatch.formats.errors import InputError
from entrowatch.formats.tables.layout.contents import Content, content_of, is_blank
from entrowatch.formats.tables.options import TableOptions
from entrowatch.formats.tables.skipped import shown

ONE_COLUMN = "\x1f"
"""The delimiter of a table that has none: a character that text does not hold."""

# On a tie the earlier wins: commas are common within cells, tabs and semicolons are not.
_CANDIDATES = ("\t", ";", "|", ",", " ")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
_SAMPLE_LINES = 60
_SAMPLE_LINE_LENGTH = 2000
_QUOTED = re.compile(r'"[^"]*"')
_LEADING_DIGITS = re.compile(r"\s*(\d{1,19})[, ]")


def choose_delimiter(text: str, options: TableOptions, declared: str | None) -> str:
    """The delimiter that leaves the least of the first lines unexplained."""
    if options.delimiter is not None:
        delimiter = _NAMED.get(options.delimiter.lower(), options.delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0' or not delimiter.isascii():
            raise InputError("give one ASCII character, or tab or space", "--delimiter")
        return delimiter
    if declared:
        return declared
    text = _QUOTED.sub(lambda cell: cell[0].replace("\n", " "), text)
    start = [line[:_SAMPLE_LINE_LENGTH] for line in text.split("\n", 1000)[:1000]]
    lines = [line for line in start if not is_blank([line])][:_SAMPLE_LINES]
    body = lines[len(lines) // 3 :]  # Titles are at the top.
    present = [
        c for c in _CANDIDATES if 2 * sum(c in line.strip(" ") for line in body) >= len(body)
    ]
    unexplained = {c: _unexplained(body, c) for c in (*present, ONE_COLUMN)}
    best = min(unexplained, key=unexplained.__getitem__)
    if best in (",", " ") and unexplained[best] == unexplained[ONE_COLUMN]:
        return best if _has_two_columns(lines, best, options) else ONE_COLUMN
    return best


def _unexplained(lines: list[str], delimiter: str) -> int:
    """How many letters and digits stand in cells that are neither numbers nor times."""
    return sum(
        sum(map(str.isalnum, cell))
        for line in lines
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        if content_of(cell) is Content.TEXT
    )


def _has_two_columns(lines: list[str], delimiter: str, options: TableOptions) -> bool:
    """For lines that make sense both whole and split, as 12,5 and 1 234 do."""
    numbers = [line for line in lines if content_of(line) is Content.NUMBER]
    if 2 * len(numbers) < len(lines):
        return delimiter == ","
    leads = [int(match[1]) for line in numbers if (match := _LEADING_DIGITS.match(line))]
    if len(leads) < len(numbers):
        return False
    if min(leads, default=0) >= 10**9:
        return True  # Unix times.
    above = lines[: lines.index(numbers[0])] if numbers else []
    if above:
        return delimiter in above[-1].strip() and (delimiter == "," or _counts_up(leads))
    if options.decimal:
        return False
    if _counts_up(leads):
        return True
    if delimiter == " ":
        return False
    raise InputError(
        f"{shown(numbers[0])} may be one number or two columns; "
        "give --decimal (point or comma) for one, or --delimiter comma for two",
        "line 1",
    )


def _counts_up(numbers: list[int]) -> bool:
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return len(numbers) > 2 and len(steps) == 1 and min(steps) > 0
