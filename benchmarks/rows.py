"""A measured figure beside its target, and how a list of them is printed."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    name: str
    value: float
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""

    @property
    def holds(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f">= {self.at_least:g}"
        return "" if self.at_most is None else f"<= {self.at_most:g}"


def report(rows: Iterable[Row]) -> bool:
    """Print each row as it is measured; true if every target is met."""
    verdicts = []
    for row in rows:
        verdict = "" if row.holds else "MISSED"
        line = f"{row.name:64}{row.value:12,.2f}  {row.target:10}{verdict:7}{row.note}"
        print(line.rstrip(), flush=True)
        if row.target:
            verdicts.append(row.holds)
    print(f"{sum(verdicts)} of {len(verdicts)} targets met")
    return all(verdicts)
