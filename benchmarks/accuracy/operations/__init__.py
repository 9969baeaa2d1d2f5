"""What happens to a fleet in an ordinary week, and which incidents should come of it.

A case fills a `Fleet` and returns the check of its incidents. It passes if that holds for three
seeds, with default settings. A section is a module with `CASES`, and is named in `SECTIONS`.
"""

from collections.abc import Iterator

from benchmarks.accuracy.operations import churn, families, routine
from benchmarks.accuracy.operations.checks import Case
from benchmarks.accuracy.operations.fleet import Fleet
from benchmarks.accuracy.operations.senders import NAMINGS, Naming, kubernetes
from benchmarks.rows import Row

SECTIONS = {"routine": routine.CASES, "families": families.CASES, "churn": churn.CASES}
_SEEDS = 3


def measure(section: str) -> Iterator[Row]:
    cases, passed = SECTIONS[section], 0
    for case in cases:
        right = sum(is_right(case, seed) for seed in range(_SEEDS))
        passed += right == _SEEDS
        yield Row(f"{section}: {case.__name__}, seeds right", right, at_least=_SEEDS)
    yield Row(f"{section}: cases passed, of {len(cases)}", passed)


def with_other_labels() -> Iterator[Row]:
    cases = (*families.CASES, *churn.CASES)
    for name, naming in NAMINGS.items():
        wrong = [case.__name__ for case in cases if not is_right(case, _SEEDS, naming)]
        right, note = len(cases) - len(wrong), ", ".join(wrong)
        yield Row(f"labels of {name}: cases right", right, at_least=len(cases), note=note)


def is_right(case: Case, seed: int, naming: Naming = kubernetes) -> bool:
    fleet = Fleet(seed, naming)
    check = case(fleet)
    return bool(check(fleet.incidents()))
