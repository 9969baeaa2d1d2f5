"""Cells that read two ways, such as 03/04/2025 and 1,234, until another cell shows which."""

from entrowatch.formats.errors import InputError
from entrowatch.formats.tables.skipped import shown


class Ambiguity:
    """Gathers evidence over a whole file: the cell that settles it may be the last."""

    def __init__(self, given: str | None, question: str) -> None:
        self._given = given
        self._question = question
        self._proofs: dict[str, tuple[int, str]] = {}
        self.first: tuple[int, str] | None = None
        """The line and text of the first cell that reads two ways."""

    @property
    def answer(self) -> str | None:
        if self._given:
            return self._given
        return next(iter(self._proofs)) if len(self._proofs) == 1 else None

    @property
    def has_evidence(self) -> bool:
        return bool(self._given or self._proofs)

    def record_proof(self, reading: str, line: int, cell: str) -> None:
        self._proofs.setdefault(reading, (line, cell))

    def record_ambiguous(self, line: int, cell: str) -> None:
        self.first = min(self.first or (line, cell), (line, cell), key=lambda found: found[0])

    def settle(self, place: str) -> str | None:
        """The reading, or None if no cell needs one."""
        if self.first is None or self.answer:
            return self.answer
        line, cell = self.first
        cause = f"{shown(cell)} {self._question}"
        if self._proofs:
            both = " and ".join(f"{shown(c)} in {place} {n}" for n, c in self._proofs.values())
            cause += f" (the file has both {both})"
        raise InputError(cause, f"{place} {line}")
