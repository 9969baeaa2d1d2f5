"""Entrowatch as a detector to score, and the measures that only apply to it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.accuracy import scenarios
from benchmarks.accuracy.scenarios import Case
from benchmarks.accuracy.targets import Alarm, Detector, hit, scored
from benchmarks.rows import Row
from entrowatch import detect

_KINDS = {
    "spread_triples": "spread_up",
    "spread_shrinks": "spread_down",
    "splits_in_two": "shape",
    "sensor_sticks": "flatline",
    "leak_begins": "trend",
}
_NOISES = (scenarios.gaussian, scenarios.latency, scenarios.heavy_tails, scenarios.counts)


def detector(**settings: Any) -> Detector:
    def alarms(case: Case) -> list[Alarm]:
        events = detect(case.values, case.timestamps, **settings)
        return [Alarm(event.change_index, event.detected_index, event.kind) for event in events]

    return lambda cases: [alarms(case) for case in cases]


def kinds(seed: int) -> Iterator[Row]:
    """How often a change that is found is given its true kind."""
    right = defaultdict(list)
    for case, alarms in scored(detector(), scenarios.changing(seed, 40)):
        at = case.changes[0]
        if found := hit([alarm for alarm in alarms if alarm.detected_index >= at], at):
            right[case.family].append(found.kind == _true_kind(case))
    for family, verdicts in right.items():
        if np.mean(verdicts) < 0.9:
            yield Row(f"right kind: {family}", np.mean(verdicts))
    yield Row("right kind: ALL", np.concatenate([*right.values()]).mean(), at_least=0.9)


def calibration(seed: int, points: int = 2_500_000) -> Iterator[Row]:
    """False alarms asked for against those measured, on four kinds of independent noise."""
    noises = [noise(scenarios.rng_for(seed, noise.__name__, 0), points) for noise in _NOISES]
    for asked in (0.1, 2, 10, 100, 1000):
        alarms = sum(len(detect(values, false_alarms_per_million=asked)) for values in noises)
        yield Row(f"false alarms per million, {asked:g} asked", alarms * 1e6 / points / len(noises))


def _true_kind(case: Case) -> str:
    return _KINDS.get(case.family, "level_up" if case.rose else "level_down")
