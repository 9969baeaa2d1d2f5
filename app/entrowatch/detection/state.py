"""All that the detector remembers of one series: a fixed-size record, all zeros when fresh."""

from collections.abc import Sequence
from typing import Annotated

from entrowatch.detection.auto.evidence.blocks import SCALES, Scale
from entrowatch.detection.auto.evidence.cusum import Run
from entrowatch.detection.auto.evidence.screen import Screen
from entrowatch.detection.auto.evidence.storm import Storm
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.relevance.verdict import Relevance
from entrowatch.detection.auto.signalling.episode import Episode
from entrowatch.detection.auto.signalling.surprise import Peak
from entrowatch.detection.paper import Responses
from entrowatch.detection.recent import Recent
from entrowatch.detection.signals import Presence
from entrowatch.structs import dtype_of

STATE_VERSION = 4
"""Raise this with any change to the record's layout or meaning, and keep the old one readable:
see `inheritance.py` and `upgrade.py`."""


class Evidence:
    refit_due: int  # a count of points
    slow_direction: Annotated[int, "<i1"]  # of the last change that blocks have shown
    slow_found: int  # the count of points then
    run: Run
    storm: Storm
    screen: Screen
    scales: Annotated[Sequence[Scale], (dtype_of(Scale), SCALES)]


class Told:
    """What incidents have heard."""

    points: int  # how long the open episode was in its last signal; 0 before the first
    size: float  # and how large
    change_size: float  # of the last change
    lately_until: float  # by the series' clock: until when that counts as recent


class State:
    version: int  # first, so that a later release can tell how to read the rest
    expected: float  # of the latest point, before it was seen
    band: float  # one ordinary deviation around that
    presence: Presence
    evidence: Evidence
    relevance: Relevance
    episode: Episode
    peak: Peak
    told: Told
    response: Responses
    model: Model
    recent: Recent


STATE = dtype_of(State)
