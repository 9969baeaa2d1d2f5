"""What single cells, rows and headings look like."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto

from entrowatch.formats.tables.values.date_spellings import is_clock, is_date
from entrowatch.formats.tables.values.numbers import is_missing, parse_number

# Headings that give a column its role, the surest first.
TIME_HEADINGS = (
    "timestamp", "timestamps", "datetime", "time", "times", "ts", "date", "epoch", "unixtime",
    "unixtimestamp", "ds", "t", "zeitstempel", "zeit", "datum", "fecha", "horodatage",
)  # fmt: skip
VALUE_HEADINGS = ("value", "values", "val", "wert", "valeur", "valor", "valore")
SERIES_HEADINGS = ("series", "seriesname", "metric", "metricname", "field", "name", "measurement")

_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NOT_A_WORD = re.compile(r"[\W_]+")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# A code fence, a Markdown table's rule, or the end-of-file mark of DOS.
_DECORATION = re.compile(r"```\w*|[:+|= -]*[-=]{3}[:+|= -]*|[\x00\x1a]*")


class Content(Enum):
    EMPTY = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()

    @property
    def is_data(self) -> bool:
        return self not in (Content.EMPTY, Content.TEXT)


def content_of(cell: str) -> Content:
    if is_missing(cell):
        return Content.EMPTY
    if parse_number(cell):
        return Content.NUMBER
    if is_date(cell):
        return Content.DATE
    return Content.CLOCK if is_clock(cell) else Content.TEXT


def usual_content(contents: Iterable[Content]) -> Content:
    """What a column holds, whatever a few odd cells do. Data wins a tie with text."""
    counts = Counter(content for content in contents if content is not Content.EMPTY)
    return max(counts, key=lambda kind: (counts[kind], kind.is_data), default=Content.EMPTY)


def is_blank(cells: list[str]) -> bool:
    """Whether a row holds nothing but space or decoration."""
    text = "".join(cells).strip()
    return len(text) < 2000 and _DECORATION.fullmatch(text) is not None


def clean_text(cell: str) -> str:
    """A name without padding and colours, and with accents composed."""
    return unicodedata.normalize("NFC", _TERMINAL_COLOUR.sub("", cell).replace("\0", "").strip())


def heading_key(heading: str) -> str:
    """`Time stamp (UTC)` becomes `timestamp`. A name with labels is no such heading."""
    if "{" in heading or len(heading) > 100:
        return heading
    return _NOT_A_WORD.sub("", _ASIDE.sub("", heading)).casefold()


def is_known_heading(cell: str) -> bool:
    return heading_key(cell) in (*TIME_HEADINGS, *VALUE_HEADINGS, *SERIES_HEADINGS)
