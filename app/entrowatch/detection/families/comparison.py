"""What `compare` makes of series that are new or gone, which have no two sides of their own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from entrowatch.compiled import uncompiled
from entrowatch.detection.families.membership import Membership, MembershipOf, Place
from entrowatch.detection.findings import FAMILY, KINDS, level_kind
from entrowatch.detection.importance import LARGE, importance_of
from entrowatch.structs import Records
from entrowatch.times import SECOND

_WARM_UP_POINTS = 15
"""With fewer points before the span, a series' own past says nothing."""
_ESTABLISHED = 3600 * SECOND
"""A series that had lived for less before the span is young, and would not be missed."""
_ABSENT_POINTS = 10
"""A series has stopped when it has missed so many, which others have not."""
_RISE_FROM_NOTHING = 60
"""The spread that a counter which was zero is taken to have had, as a part of its new rate."""


class Move(NamedTuple):
    importance: float
    kind: str
    before: float
    after: float
    basis: int


_Rows = dict[int, Membership]


def against_families(
    series: Sequence[str], differences: Records, start: int, membership_of: MembershipOf
) -> dict[int, Move]:
    """By row, where that says more than a series' own past. See `comparison.DIFFERENCE`."""
    interval, last_time = differences["interval"], differences["last_time"]
    is_established = differences["points_before"] * interval.astype(float) >= _ESTABLISHED
    is_new, had_past = (
        np.isfinite(differences["new_level"]) & ~is_established,
        np.isfinite(differences["old_level"]),
    )
    has_stopped = had_past & ((last_time.max(initial=0) - last_time) // _ABSENT_POINTS > interval)
    if not (is_new.any() or has_stopped.any()):
        return {}
    workloads = defaultdict[tuple[str, Place], _Rows](dict)
    for row in np.flatnonzero(is_new | had_past).tolist():
        if own := membership_of(series[row]):
            workloads[own.sender, own.place][row] = own
    moves: dict[int, Move] = {}
    for rows in workloads.values():
        new = {row: own for row, own in rows.items() if is_new[row] and not has_stopped[row]}
        old = {row: own for row, own in rows.items() if had_past[row] and row not in new}
        moves.update(_newcomers(new, old, differences))
        if has_stopped[list(rows)].all() and is_established[list(rows)].any():
            moves.update(_gone(rows, differences, start))
    return moves


def _newcomers(new: _Rows, old: _Rows, differences: Records) -> Iterator[tuple[int, Move]]:
    families = defaultdict[str, list[int]](list)
    for row, own in old.items():
        families[own.family].append(row)
    usual = {key: _usual(differences[members]) for key, members in families.items() if new}
    old_replicas = {own.replica for own in old.values()}
    for row, own in new.items():
        after, has_no_past = (
            float(differences["new_level"][row]),
            differences["points_before"][row] < _WARM_UP_POINTS,
        )
        was_zero = own.replica in old_replicas or (own.counts_errors and old)
        if own.family in usual and own.role == "service":
            before, spread = usual[own.family]
        elif own.family not in usual and differences["is_counter"][row] and was_zero:
            before, spread = 0.0, after / _RISE_FROM_NOTHING
        else:
            continue
        importance = float(uncompiled(importance_of)(after - before, spread, before))
        if has_no_past or importance > differences["importance"][row]:
            yield (
                row,
                Move(
                    importance, KINDS[uncompiled(level_kind)(after - before)], before, after, FAMILY
                ),
            )


def _usual(members: Records) -> tuple[float, float]:
    """A family's level, and a spread with its members' differences in it."""
    level = float(np.median(members["old_level"]))
    return level, float((abs(members["old_level"] - level) + members["old_spread"]).max())


def _gone(rows: _Rows, differences: Records, start: int) -> Iterator[tuple[int, Move]]:
    """The replicas that were last, unless they ended well before the span or were meant to."""
    own = differences[list(rows)]
    since = max(own["last_time"].max(), start) - _ABSENT_POINTS * own["interval"].max()
    for row, membership in rows.items():
        is_missed = len(rows) > 1 and membership.workload and membership.role != "job"
        if is_missed and differences["last_time"][row] >= since:
            yield row, Move(2 * LARGE, "gone", float(differences["old_level"][row]), 0.0, FAMILY)
