"""What a query over many series is answered from."""

from typing import NamedTuple

from entrowatch.config.rules import Rules
from entrowatch.query.catalog import Catalog
from entrowatch.query.feed import Feed
from entrowatch.query.reader import Reader


class Queryable(NamedTuple):
    """The names of series, their points, their events, and the settings in force for them."""

    catalog: Catalog
    reader: Reader
    feed: Feed
    rules: Rules
