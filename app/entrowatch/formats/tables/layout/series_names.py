"""Which series each cell of a table belongs to."""

from collections import Counter, defaultdict
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.formats.errors import InputError, InvalidField
from entrowatch.formats.names import canonical_name, series_name, split_name
from entrowatch.formats.tables.cells import Integers
from entrowatch.formats.tables.context import Context
from entrowatch.formats.tables.grid import Block
from entrowatch.formats.tables.layout.contents import VALUE_HEADINGS, clean_text, heading_key
from entrowatch.formats.tables.layout.roles import Layout

NAMELESS = -1
_UNSEEN = -2


class Keys(NamedTuple):
    """A row's key is its cells in the name and label columns."""

    distinct: list[tuple[bytes, ...]]
    of_row: Integers


class SeriesNamer:
    """A series is a value column within the rows that have the same name and labels."""

    def __init__(self, layout: Layout, context: Context) -> None:
        self._layout = layout
        self._context = context
        self._key_columns = layout.labels + ([] if layout.series is None else [layout.series])
        self._metrics = self._name_value_columns()
        self._key_numbers: dict[tuple[bytes, ...], int] = defaultdict(count().__next__)
        self._keys: list[tuple[bytes, ...]] = []
        self._owners = np.empty(0, np.int32)
        """For each key, the series of each value column."""
        self.names: dict[str, int] = {}
        self.problem = ""
        """Why the first series without a name has none."""

    def keys(self, block: Block) -> Keys:
        columns = [block.take(column) for column in self._key_columns]
        if not columns:
            return Keys([()], np.zeros(len(block), np.int64))
        of_row, firsts = columns[0].groups()
        for column in columns[1:]:
            pairs = of_row * len(block) + column.groups().of_cell
            _, firsts, of_row = np.unique(pairs, return_index=True, return_inverse=True)
        return Keys(list(zip(*(column.encoded(firsts) for column in columns), strict=True)), of_row)

    def owners(self, keys: Keys, wanted: NDArray[np.bool_]) -> NDArray[np.int32]:
        """The series of the wanted value cells, or `NAMELESS`. The mask runs row by row."""
        width = len(self._metrics)
        codes = self._numbered(keys)
        if width > 1:
            codes = (codes[:, None] * width + np.arange(width)).ravel()
        if not wanted.all():
            codes = codes[wanted]
        if (lacking := len(self._keys) * width - len(self._owners)) > 0:
            self._owners = np.append(self._owners, np.full(lacking, _UNSEEN, np.int32))
        owners = self._owners.take(codes)
        if _UNSEEN not in owners:
            return owners
        for code in np.unique(codes[owners == _UNSEEN]).tolist():
            self._owners[code] = self._new_owner(*divmod(code, width))
        return self._owners.take(codes)

    def _numbered(self, keys: Keys) -> Integers:
        """For each row, the number that its key has throughout the table."""
        known = map(self._key_numbers.__getitem__, keys.distinct)
        numbers = np.fromiter(known, np.int64, len(keys.distinct))
        new = len(self._key_numbers) - len(self._keys)
        self._keys += list(islice(reversed(self._key_numbers), new))[::-1]
        return numbers.take(keys.of_row)

    def _new_owner(self, key_number: int, value: int) -> int:
        cells = (clean_text(cell.decode(errors="replace")) for cell in self._keys[key_number])
        labels = dict(zip(map(self._layout.title, self._key_columns), cells, strict=True))
        name = self._metrics[value]
        try:
            if self._layout.series is not None and len(self._metrics) == 1:
                name = labels.pop(self._layout.title(self._layout.series))
                if not name:
                    raise InvalidField("the series name is empty")
            return self.names.setdefault(self._canonical(name, labels), len(self.names))
        except InputError as error:
            self.problem = self.problem or error.cause
            return NAMELESS

    def _canonical(self, name: str, labels: dict[str, str]) -> str:
        try:
            metric, own = split_name(name)
        except InvalidField:
            metric, own = name, {}  # A legend with braces that is not in Prometheus notation.
        metric = labels.pop("__name__", "") or metric
        if not metric:
            return canonical_name(self._context.name, labels | own)
        return series_name(metric, labels | own)

    def _name_value_columns(self) -> list[str]:
        layout = self._layout
        if len(layout.values) == 1:
            heading = layout.headings[layout.values[0]]
            is_own = heading_key(heading) not in ("", "0", *VALUE_HEADINGS)
            return [heading if is_own and not self._context.is_name_chosen else self._context.name]
        # Columns of the same heading stay apart, as a spreadsheet would number them.
        seen: Counter[str] = Counter()
        names = []
        for title in map(layout.title, layout.values):
            seen[title] += 1
            names.append(title if seen[title] == 1 else f"{title} ({seen[title]})")
        return names
