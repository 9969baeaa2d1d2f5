"""Brings the shop up to the present in a service. Its markers are all that it has to remember."""

import random
import re
from typing import NamedTuple

from entrowatch.demo.shop import LABELS, ROLLBACK_AFTER, STEP, Deploy, living, shop_batch
from entrowatch.detection.incidents.report import Marker
from entrowatch.incidents.markers import Markers
from entrowatch.ingest.ingester import Ingester
from entrowatch.ingest.outcomes import Receipt
from entrowatch.query.reader import Reader
from entrowatch.store.records import Live
from entrowatch.times import SECOND

_MINUTE = 60 * SECOND

BACKFILL = 26 * 60 * _MINUTE
"""More than a day, which is how long a series counts as learning."""
HEAD_START = 5 * _MINUTE
"""How long before the first load its deploy lies: new pods are given some minutes to warm up, and
there is to be an incident at once."""

# Irregular, since what keeps a schedule is ordinary to the detector.
_PAUSE_MINUTES = (60, 150)
# The last points are sent again, in case another load has stored only some series' so far.
_OVERLAP = 3 * STEP
_RELEASE = re.compile(r"deploy checkout 2\.4\.(\d{1,9})")


class Played(NamedTuple):
    receipt: Receipt
    markers: list[Marker]
    """Those that this load added."""


async def play(ingester: Ingester, reader: Reader, markers: Markers, now: int) -> Played:
    """Store the shop's points up to `now`, after the markers that explain them."""
    earliest = now - BACKFILL
    known = [marker for marker in await markers.between(earliest, now) if marker.labels == LABELS]
    deploys = [
        Deploy(marker.time, int(found[1]))
        for marker in known
        if (found := _RELEASE.fullmatch(marker.text))
    ]
    pods = living(deploys, now)
    stored = [
        int(live.summary["time"]) if isinstance(live, Live) else max(since, earliest)
        for since, live in zip(pods.values(), await reader.live(list(pods)), strict=True)
    ]
    added = []
    if deploys and min(stored) < (rollback := deploys[-1].time + ROLLBACK_AFTER) <= now:
        text = f"roll back checkout {deploys[-1].version}"
        added.append(await markers.add(text, rollback, LABELS))
    if deploy := next_deploy(deploys[-1] if deploys else None, max(stored), now):
        added.append(await markers.add(f"deploy checkout {deploy.version}", deploy.time, LABELS))
        deploys.append(deploy)
    start = max(min(stored) - _OVERLAP, earliest)
    receipt = await ingester.ingest(shop_batch(start, now, deploys))
    return Played(receipt, [marker for marker in added if marker not in known])


def next_deploy(last: Deploy | None, stored: int, now: int) -> Deploy | None:
    """The deploy that is due, if one is. It never rewrites the points up to `stored`."""
    due = last.time + random.Random(last.time).randint(*_PAUSE_MINUTES) * _MINUTE if last else 0
    time = max(due, stored, now - HEAD_START) // STEP * STEP
    return Deploy(time, last.number + 1 if last else 1) if time <= now else None
