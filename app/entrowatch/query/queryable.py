"""What a query over many series is answered from."""

from typing import NamedTuple

from entrowatch.config.rules import Rules
from entrowatch.query.catalog import Catalog
from entrowatch.query.feed import Feed
from entrowatch.query.incident_index import IncidentIndex
from entrowatch.query.reader import Reader


class Queryable(NamedTuple):
    """The names of series, their points, events and incidents, and the settings in force."""

    catalog: Catalog
    reader: Reader
    feed: Feed
    incidents: IncidentIndex
    rules: Rules
