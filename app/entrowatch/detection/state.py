"""All that the detector remembers of one series: a fixed-size record, all zeros when fresh."""

from entrowatch.detection.auto.evidence.departure import Departure
from entrowatch.detection.auto.evidence.moves import Moves
from entrowatch.detection.auto.evidence.screen import Screen
from entrowatch.detection.auto.evidence.slow import Scale
from entrowatch.detection.auto.evidence.spikes import Spike
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.relevance.verdict import Relevance
from entrowatch.detection.recent import Recent
from entrowatch.structs import dtype_of

STATE_VERSION = 3
"""Raise this with any change to the record's layout or meaning, and see `upgrade.py`."""


class Evidence:
    refit_due: int
    slow_cycle: int  # taken out of the scales' means: 0 for none, then the day and the week
    moves: Moves
    departure: Departure
    screen: Screen
    spike: Spike
    minutes: Scale
    hours: Scale
    days: Scale


class State:
    expected: float  # of the latest point, before it was seen
    band: float  # one ordinary deviation around that
    resting: int  # method `paper` is silent until this count
    evidence: Evidence
    relevance: Relevance
    model: Model
    recent: Recent


STATE = dtype_of(State)
