"""What a case asks of its incidents."""

import math
from collections.abc import Callable
from datetime import datetime

from benchmarks.accuracy.operations.fleet import FAULT, LEARNT, MONDAY, Fleet, Incidents

Check = Callable[[Incidents], bool]
Case = Callable[[Fleet], Check]


def minute(time: str | None) -> float:
    return math.inf if time is None else (datetime.fromisoformat(time).timestamp() - MONDAY) / 60


def opened(incidents: Incidents, since: int = LEARNT) -> Incidents:
    return [each for each in incidents if minute(each["detected_time"]) >= since]


def quiet(since: int = LEARNT, but: int = 0) -> Check:
    return lambda incidents: len(opened(incidents, since)) <= but


def once(*words: str, within: int = 15, lasts: int = 0) -> Check:
    """One incident, in time, open for long enough, and with all the words in its first series."""

    def check(incidents: Incidents) -> bool:
        found = opened(incidents)
        return (
            len(found) == 1
            and FAULT <= minute(found[0]["detected_time"]) <= FAULT + within
            and minute(found[0]["end_time"]) >= FAULT + lasts
            and all(word in found[0]["series"][0]["series"] for word in words)
        )

    return check
