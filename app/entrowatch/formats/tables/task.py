"""What every step of reading one file needs to know."""

from dataclasses import dataclass, field

from entrowatch.formats.limits import Limits
from entrowatch.formats.tables.omissions import Omissions
from entrowatch.formats.tables.options import DEFAULT_SERIES, TableOptions


@dataclass(frozen=True, slots=True)
class Task:
    options: TableOptions
    limits: Limits | None
    fallback_name: str
    omissions: Omissions = field(default_factory=Omissions)

    @property
    def is_name_chosen(self) -> bool:
        return self.options.series != DEFAULT_SERIES

    @property
    def name(self) -> str:
        """For a series that the table does not name."""
        return self.options.series if self.is_name_chosen else self.fallback_name
