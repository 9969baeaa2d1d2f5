"""Incidents and `compare`, scored on labelled recordings of many series at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.production import Recording, is_lasting
from benchmarks.rows import Row
from entrowatch.config.rules import Rules
from entrowatch.detection.incidents.allowance import DEFAULT_FALSE_INCIDENTS_PER_WEEK
from entrowatch.formats.batch import Batch
from entrowatch.formats.names import canonical_name
from entrowatch.offline.analysis import analyze
from entrowatch.offline.comparison import compare, readings_until
from entrowatch.times import from_unix_array


class Found(NamedTuple):
    row: int
    """Of its detection."""
    series: list[str]


def as_batch(recording: Recording) -> Batch:
    """The points that the recording gives as a CSV file, which holds values as short decimals."""
    owners, rows = np.nonzero(np.isfinite(recording.values.T))
    distinct, places = np.unique(recording.values[rows, owners], return_inverse=True)
    return Batch(
        [canonical_name(name) for name in recording.series],
        owners.astype(np.int32),
        from_unix_array(recording.times)[rows],
        distinct.astype(str).astype(float)[places],
    )


def incidents(recording: Recording) -> tuple[list[Found], list[int]]:
    """Its incidents, and the row of detection of each of its changes."""
    report = analyze(as_batch(recording), Rules()).report()
    found = [
        Found(recording.row(each["detected_time"]), [entry["series"] for entry in each["series"]])
        for each in report["incidents"]
    ]
    return sorted(found), [recording.row(change["detected_time"]) for change in report["changes"]]


def lone(recordings: Sequence[Recording]) -> Iterator[Row]:
    """Each indicator as all that is watched, as with one query: do its faults open incidents?"""
    caught, others = [], 0
    for recording in recordings:
        rows = [row for row, _ in incidents(recording)[0] if row >= recording.scored_from]
        near = recording.near_spans(30, 30)
        others += sum(not near[row] for row in rows)
        caught += [
            any(start - 5 <= row <= end + 5 for row in rows)
            for start, end in recording.spans
            if start >= recording.scored_from and is_lasting(recording.values[:, 0], start, end)
        ]
    weeks, note = sum(recording.scored_days for recording in recordings) / 7, f"of {len(caught)}"
    yield Row("lone: lasting faults with an incident", np.mean(caught), at_least=0.75, note=note)
    yield Row("lone: other incidents a series and week", others / weeks, at_most=0.7)


def servers(recordings: Sequence[Recording]) -> Iterator[Row]:
    """All metrics of one server at a time, with its incidents of five points or more."""
    for label, recall, budget in (("ASD", 0.6, 0.3), ("SMD", 0.85, 1.2)):
        chosen = [each for each in recordings if each.name.startswith(label.lower())]
        caught, others = [], 0
        for recording in chosen:
            rows = [row for row, _ in incidents(recording)[0] if row >= recording.scored_from]
            near = recording.near_spans(5, 30)
            others += sum(not near[row] for row in rows)
            caught += [
                any(start - 2 <= row <= end + 10 for row in rows)
                for start, end in recording.spans
                if end - start >= 5
            ]
        days = sum(recording.scored_days for recording in chosen)
        name = f"servers, {label}"
        yield Row(f"{name}: incidents found, of {len(caught)}", np.mean(caught), at_least=recall)
        yield Row(f"{name}: others a server and day", others / days, at_most=budget)


def causes(recordings: Sequence[Recording]) -> Iterator[Row]:
    """Given when a fault was injected, does `compare` put its service first?"""
    ranks = []
    for recording in recordings:
        batch, times = as_batch(recording), from_unix_array(recording.times).tolist()
        for (start, end), [cause] in zip(recording.spans, recording.causes, strict=True):
            readings = readings_until(batch, Rules(), times[end - 1])
            ranked = compare(readings, times[start], times[end - 1], 100, Rules())["series"]
            services = dict.fromkeys(entry["series"].partition("{")[2] for entry in ranked)
            ranks.append(next((rank for rank, name in enumerate(services) if cause in name), 99))
    yield Row(f"causes: service first, of {len(ranks)}", np.mean(np.less(ranks, 1)), at_least=0.65)
    yield Row("causes: service among three", np.mean(np.less(ranks, 3)), at_least=0.85)


def exporters(recording: Recording) -> Iterator[Row]:
    """All that Prometheus scraped from one idle host, into which faults were injected."""
    found, changes = incidents(recording)
    near, first = recording.near_spans(3, 90), recording.scored_from
    hours = np.count_nonzero(~near[first:-1]) * np.median(np.diff(recording.times)) / 3600
    caught, named, repeats = [], [], []
    for (start, end), texts in zip(recording.spans, recording.causes, strict=True):
        during = [series for row, series in found if start <= row < end]
        leaders = during[0][:3] if during else []
        caught.append(bool(during))
        named.append(any(text in name for name in leaders for text in texts))
        repeats.append(sum(start <= row < end + 90 for row, _ in found))
    idle_changes = sum(row >= first and not near[row] for row in changes)
    idle = sum(row >= first and not near[row] for row, _ in found)
    yield Row("exporters: changes an idle hour", idle_changes / hours, at_most=40)
    yield Row("exporters: incidents while idle", idle, at_most=1)
    yield Row("exporters: incidents while learning", sum(row < first for row, _ in found), 1)
    yield Row(f"exporters: faults found, of {len(caught)}", np.mean(caught), at_least=1)
    yield Row("exporters: incidents a fault", np.mean(repeats), at_most=1.5)
    yield Row("exporters: cause among the first three series", np.mean(named), at_least=0.75)


def cluster(recording: Recording) -> Iterator[Row]:
    """What record_cluster.py wrote. A fault's span ends when a good release begins to mend it."""
    found, near = incidents(recording)[0], recording.near_spans(0, 60)
    caught, named, repeats = [], [], []
    for (start, end), [cause] in zip(recording.spans, recording.causes, strict=True):
        during = [series for row, series in found if start <= row < end]
        caught.append(bool(during))
        named.append(any(cause in series[0] for series in during[:1]))
        repeats.append(sum(start <= row < end + 60 for row, _ in found))
    others = sum(row >= recording.scored_from and not near[row] for row, _ in found)
    yield Row(f"cluster: faults found, of {len(caught)}", np.mean(caught), at_least=1)
    yield Row("cluster: faulty service first", np.mean(named), at_least=0.75)
    yield Row("cluster: incidents a fault", np.mean(repeats), at_most=1.25)
    yield Row("cluster: other incidents", others, at_most=1)


def healthy(sizes: Sequence[int] = (10, 100, 1000, 10_000), days: float = 2) -> Iterator[Row]:
    """Incidents a day must not grow with the fleet, though every series has quirks of its own."""
    for size in sizes:
        runs = max(1, min(1000 // size, 10))
        found = [incidents(_healthy_fleet(size, days, seed))[0] for seed in range(runs)]
        allowed = DEFAULT_FALSE_INCIDENTS_PER_WEEK / 7
        rate = sum(map(len, found)) / runs / days
        yield Row(f"healthy fleet of {size:,}: incidents a day", rate, at_most=allowed)


def _healthy_fleet(size: int, days: float, seed: int) -> Recording:
    """Hosts of ten series each, a point a minute: plain, wild, skewed, rare and sluggish noise."""
    rng, shape = np.random.default_rng(seed), (int(days * 1440), size // 5)
    sluggish = rng.normal(0, 1, shape)
    for row in range(1, len(sluggish)):
        sluggish[row] += 0.95 * sluggish[row - 1]
    kinds = (
        rng.normal(20, 1, shape),
        20 + rng.standard_t(3, shape),
        rng.lognormal(3, 0.5, shape),
        rng.poisson(0.05, shape),
        50 + sluggish,
    )
    values = np.stack(kinds, axis=2).reshape(shape[0], size).round(2)
    names = [f'm{n % 10}{{host="h{n // 10}",rack="r{n // 200}"}}' for n in range(size)]
    return Recording("healthy", 1_740_787_200 + 60 * np.arange(shape[0]), names, values)
