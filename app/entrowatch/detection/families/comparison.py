"""What `compare` makes of series that are new or gone, which have no two sides of their own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from entrowatch.compiled import uncompiled
from entrowatch.detection.families.membership import Membership, MembershipOf
from entrowatch.detection.findings import FAMILY
from entrowatch.detection.importance import LARGE, importance_of
from entrowatch.structs import Records

_ENOUGH_OF_A_PAST = 15
"""With fewer points before the span, a series was still warming up then."""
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
    series: Sequence[str], differences: Records, membership_of: MembershipOf
) -> dict[int, Move]:
    """By row. `differences` are those of `detection/comparison.py`."""
    is_new = np.isfinite(differences["new_level"])
    is_new &= differences["points_before"] < _ENOUGH_OF_A_PAST
    missed = differences["last_time"].max(initial=0) - differences["last_time"]
    has_stopped = np.isfinite(differences["old_level"])
    has_stopped &= missed // _ABSENT_POINTS > differences["interval"]
    if not (is_new.any() or has_stopped.any()):
        return {}
    workloads = defaultdict[tuple[str, ...], _Rows](dict)
    for row in np.flatnonzero(is_new | np.isfinite(differences["old_level"])).tolist():
        if own := membership_of(series[row]):
            workloads[own.sender, own.namespace, own.workload][row] = own
    moves: dict[int, Move] = {}
    for rows in workloads.values():
        new = [row for row in rows if is_new[row]]
        moves.update(
            _newcomers(new, {r: own for r, own in rows.items() if not is_new[r]}, rows, differences)
        )
        if has_stopped[list(rows)].all():
            moves.update(_gone(rows, differences))
    return moves


def _newcomers(
    new: list[int], old: _Rows, rows: _Rows, differences: Records
) -> Iterator[tuple[int, Move]]:
    families = defaultdict[str, list[int]](list)
    for row, own in old.items():
        families[own.family].append(row)
    usual = {key: _usual(differences[members]) for key, members in families.items() if new}
    old_replicas = {own.replica for own in old.values()}
    for row in new:
        own, after = rows[row], float(differences["new_level"][row])
        was_zero = own.replica in old_replicas or (own.counts_errors and old)
        if own.family in usual and own.role == "service":
            before, spread = usual[own.family]
        elif own.family not in usual and differences["is_counter"][row] and was_zero:
            before, spread = 0.0, after / _RISE_FROM_NOTHING
        else:
            continue
        importance = float(uncompiled(importance_of)(after - before, spread, before))
        yield (
            row,
            Move(importance, "level_up" if after > before else "level_down", before, after, FAMILY),
        )


def _usual(members: Records) -> tuple[float, float]:
    """A family's level, and a spread with its members' differences in it."""
    level = float(np.median(members["old_level"]))
    return level, float((abs(members["old_level"] - level) + members["old_spread"]).max())


def _gone(rows: _Rows, differences: Records) -> Iterator[tuple[int, Move]]:
    """The replicas that were last, unless they were meant to end."""
    own = differences[list(rows)]
    since = own["last_time"].max() - _ABSENT_POINTS * own["interval"].max()
    for row, membership in rows.items() if len(rows) > 1 else ():
        if (
            membership.workload
            and membership.role != "job"
            and differences["last_time"][row] >= since
        ):
            yield row, Move(2 * LARGE, "gone", float(differences["old_level"][row]), 0.0, FAMILY)
