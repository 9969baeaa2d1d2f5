"""What is known to have happened to an incident's first series: a release, or a stop."""

import hashlib
import re
from collections.abc import Sequence
from typing import Any

from entrowatch.detection.families.membership import Membership, MembershipOf
from entrowatch.detection.findings import GONE, SENDER
from entrowatch.detection.incidents.departures import Departure, Release
from entrowatch.times import SECOND, format_time, parse_time

Cause = dict[str, Any]

_LATENCY = re.compile(r".*(latency|duration|response_time)(?!.*_(sum|count|total)$).*")
_AT_ONCE = 600 * SECOND
"""An incident that starts so soon after a release has been there since it."""


def cause_of(
    first: Departure, members: Sequence[Departure], membership_of: MembershipOf
) -> Cause | None:
    own = membership_of(first.series)
    if own and first.kind == GONE and first.basis == SENDER:
        source = f" from {own.sender}" if own.sender else ""
        return _cause("monitoring_stopped", None, first.start, f"no points have come{source}")
    if own and first.kind == GONE:
        # One that was unlike its family before has kept the start of that.
        start = max(
            member.start
            for member in members
            if member.kind == GONE and _is_of(member, own, membership_of)
        )
        return _cause("stopped", own.workload, start, "it has sent nothing")
    if (release := first.release) is None:
        return None
    # A series that has signalled later knows of more of the new replicas.
    told = (member.release for member in members if member.release)
    same = (each for each in told if (each.workload, each.time) == (release.workload, release.time))
    release = max(same, key=lambda each: (each.replicas, each.replaces))
    kind = "replaced" if release.replaces else "added"
    return _cause(kind, release.workload, release.time, _in_words(release), release.version)


def as_markers(cause: Cause | None) -> list[dict[str, str]]:
    if not cause or cause["kind"] not in ("replaced", "added"):
        return []
    identity = f"{cause['workload']}\n{cause['time']}".encode(errors="surrogatepass")
    text = f"{cause['workload']}: {cause['text']}" if cause["workload"] else cause["text"]
    marker_id = hashlib.blake2b(identity, digest_size=12).hexdigest()
    return [{"id": marker_id, "time": cause["time"], "text": text}]


def headed(cause: Cause, incident: dict[str, Any], metric: str, details: str) -> str:
    """The summary of an incident whose first series has this metric."""
    name, clock = cause["workload"] or "a service", f"{cause['time'][11:16]} UTC"
    if cause["kind"] == "monitoring_stopped":
        return f"Monitoring has stopped: {cause['text']} since {clock}"
    if cause["kind"] == "stopped":
        return f"{name} has stopped: {cause['text']} since {clock}"
    first, what = incident["series"][0], "has changed"
    if first["kind"] == "level_up" and first["before"] > 0 and _LATENCY.fullmatch(metric):
        factor = first["after"] / first["before"]
        what = (
            f"is {factor:.2g} times as slow" if factor < 10 else f"is {factor:,.0f} times as slow"
        )
    is_at_once = parse_time(incident["start_time"]) - parse_time(cause["time"]) <= _AT_ONCE
    return (
        f"{name} {what} {'since' if is_at_once else 'after'} {cause['text']} at {clock}: {details}"
    )


def _is_of(member: Departure, workload: Membership, membership_of: MembershipOf) -> bool:
    own = membership_of(member.series)
    return own is not None and own.place == workload.place


def _cause(kind: str, workload: str | None, time: int, text: str, version: str = "") -> Cause:
    named = {"workload": workload or None, "version": version or None}
    return {"kind": kind, "time": format_time(time), "text": text} | named


def _in_words(release: Release) -> str:
    count = release.replicas
    subject = f"1 {release.noun} was" if count == 1 else f"{count:,} {release.noun}s were"
    if not release.replaces:
        return f"{subject} added"
    words = f"{'' if count == 1 else 'its '}{subject} replaced"
    return f"{words} with {release.version}" if release.version else words
