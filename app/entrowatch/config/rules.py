"""Which settings are in force for which series."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from entrowatch.config.families import has_family, membership
from entrowatch.config.section import Seconds, Section, SelectorText
from entrowatch.config.selectors import METRIC, parse_selector
from entrowatch.detection.counters import TALLY_VERSION
from entrowatch.detection.entropy.window import window_words
from entrowatch.detection.families.membership import Membership
from entrowatch.detection.incidents.allowance import DEFAULT_FALSE_INCIDENTS_PER_WEEK
from entrowatch.detection.settings import Settings
from entrowatch.detection.state import STATE, STATE_VERSION
from entrowatch.formats.batch import Kind
from entrowatch.formats.names import split_name

_COUNTER_SUFFIXES = ("_total", "_count", "_sum")
_DETECTOR_KEYS = frozenset(field.name for field in fields(Settings))
_REMEMBERED_NAMES = 200_000
_USUAL_SILENCE_AFTER = 5

KindName = Literal["counter", "gauge"]
KindSource = Literal["rule", "sender", "name", "values", "default"]

_Intervals = Annotated[float, Field(ge=2, le=1e6)]


def _switch_as_intervals(given: Any) -> Any:
    """`true` and `false`, which a variable gives as text."""
    return {"true": _USUAL_SILENCE_AFTER, "false": None}.get(str(given).lower(), given)


class AbsentAsZero(Section):
    """How a sender that leaves out zeros reports."""

    every: Annotated[Seconds, Field(ge=0.001, le=86_400)]
    sender: tuple[Annotated[str, Field(min_length=1)], ...]
    """The labels that tell one sender from another."""


def _off_or_described(given: Any) -> Any:
    if str(given).lower() == "true":
        raise ValueError("say how the sender reports, such as {every: 10s, sender: [host]}")
    return False if str(given).lower() == "false" else given


class Overrides(Section):
    """Settings as the config file gives them. Only the keys that are written take effect."""

    window: int | None = None
    bins: int | None = None
    method: str | None = None
    false_alarms_per_million: float | None = None
    min_change: float | None = None
    min_relative_change: float | None = None
    direction: str | None = None
    min_duration: int | str | None = None
    period: float | str | None = None
    spikes: bool | None = None

    kind: KindName | None = None
    history: int = Field(default=10_000, ge=100, le=10_000_000)
    drop: bool = False
    expire_after: Annotated[Seconds, Field(ge=1)] | None = None
    silence_after: Annotated[_Intervals | None, BeforeValidator(_switch_as_intervals)] = None
    absent_as_zero: Annotated[
        AbsentAsZero | Literal[False] | None, BeforeValidator(_off_or_described)
    ] = None
    replica_labels: tuple[Annotated[str, Field(min_length=1)], ...] | None = None

    @model_validator(mode="after")
    def _fit_for_the_detector(self) -> Self:
        Settings(**{key: value for key, value in self.given().items() if key in _DETECTOR_KEYS})
        return self

    def given(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.model_fields_set - {"match"}}


class Rule(Overrides):
    match: SelectorText


@dataclass(frozen=True)
class Policy:
    """All that is settled for one series."""

    detector: Settings
    kind: Kind
    """What a rule says the values are."""
    named_like_counter: bool
    history: int
    """Points to keep."""
    drop: bool
    expire_after: float | None
    """Seconds without a point after which the series is forgotten."""
    silence_after: float | None
    """Usual intervals without a point after which that is reported."""
    absent_as_zero: AbsentAsZero | Literal[False] | None = None
    """None leaves it to the protocol."""
    replica_labels: tuple[str, ...] | None = None
    """None leaves it to conventions."""

    def goes_by_name(self, declared: int) -> bool:
        """Whether only the name, or only some senders, say counter. The values may overrule it."""
        kind = self.kind or declared
        return kind == Kind.DISPUTED if kind else self.named_like_counter

    def is_counter(self, declared: int = Kind.UNKNOWN, values_allow: bool = True) -> bool:
        """A rule outranks what the sender declared, that the values, and they the name."""
        if self.goes_by_name(declared):
            return values_allow
        return (self.kind or declared) == Kind.COUNTER

    def kind_from(self, declared: int, counter: bool) -> KindSource:
        """What has decided that a series is, or is not, watched as a counter."""
        if self.goes_by_name(declared):
            return "name" if counter and not declared else "values"
        if self.kind or declared:
            return "rule" if self.kind else "sender"
        return "default"

    def fingerprint(self, declared: int, values_allow: bool) -> int:
        """Differs whenever stored detector state would not be what these settings give."""
        if self.is_counter(declared, values_allow):
            return self._fingerprints["counter"]
        return self._fingerprints["overruled" if self.goes_by_name(declared) else "gauge"]

    def to_dict(self, declared: int, counter: bool) -> dict[str, Any]:
        return {
            **self.detector.to_dict(),
            "bins": self.detector.bin_count,
            "kind": "counter" if counter else "gauge",
            "kind_from": self.kind_from(declared, counter),
            "history": self.history,
            "expire_after": self.expire_after,
            "silence_after": self.silence_after,
        }

    @cached_property
    def packed(self) -> NDArray[np.void]:
        return self.detector.packed()

    @cached_property
    def window_words(self) -> int:
        return window_words(self.detector.window, self.detector.bin_count)

    @cached_property
    def _fingerprints(self) -> dict[str, int]:
        layouts = (STATE_VERSION, STATE.itemsize, TALLY_VERSION)
        known = (layouts, self.packed.tolist())
        return {kind: _digest((known, kind)) for kind in ("counter", "gauge", "overruled")}


def _digest(facts: object) -> int:
    digest = hashlib.blake2b(repr(facts).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


class Rules:
    """Defaults, then every rule that matches, in order: the last to give a key decides it."""

    def __init__(
        self,
        rules: Sequence[Rule] = (),
        defaults: Overrides | None = None,
        detector: dict[str, Any] | None = None,
        kind: KindName | None = None,
        false_incidents_per_week: float = DEFAULT_FALSE_INCIDENTS_PER_WEEK,
    ) -> None:
        """`detector` settings and `kind` outrank all rules, as a command's flags do."""
        self.false_incidents_per_week = false_incidents_per_week
        self._defaults = defaults or Overrides()
        self._rules = tuple(rules)
        self._selectors = [parse_selector(rule.match) for rule in rules]
        self._detector, self._kind = detector or {}, kind
        self._by_name: dict[str, Policy] = {}
        self._by_matches: dict[tuple[tuple[int, ...], bool, bool], Policy] = {}
        self.default = self._resolve((), named_like_counter=False, bucket=False)

    def become(self, other: "Rules") -> None:
        """Change in place, so that all who hold these rules follow the new ones."""
        self.__dict__ = vars(other).copy()

    def with_detector(self, **settings: Any) -> "Rules":
        """These rules, with detector settings that outrank them. Raises ValueError if unfit."""
        return self._outranked_by(self._detector | settings, self._kind)

    def with_kind(self, kind: KindName | None) -> "Rules":
        """These rules, but for every series being of this kind, if one is given."""
        return self._outranked_by(self._detector, kind or self._kind)

    def after(self, *rules: Rule) -> "Rules":
        """These rules with others put before them, which they therefore outrank."""
        joined, allowed = (*rules, *self._rules), self.false_incidents_per_week
        return Rules(joined, self._defaults, self._detector, self._kind, allowed)

    def _outranked_by(self, detector: dict[str, Any], kind: KindName | None) -> "Rules":
        return Rules(self._rules, self._defaults, detector, kind, self.false_incidents_per_week)

    def sets(self, key: str) -> bool:
        """Whether any series can have a value for this key."""
        return any(layer.given().get(key) for layer in (self._defaults, *self._rules))

    @cached_property
    def sender_labels(self) -> set[tuple[str, ...]]:
        """Each way in which an `absent_as_zero` tells senders apart."""
        given = (layer.absent_as_zero for layer in (self._defaults, *self._rules))
        return {one.sender for one in given if one}

    @property
    def largest_window(self) -> int:
        return max([self.default.detector.window, *(rule.window or 0 for rule in self._rules)])

    def policy(self, series: str) -> Policy:
        policy = self._by_name.get(series)
        if policy is None:
            if len(self._by_name) >= _REMEMBERED_NAMES:
                self._by_name.clear()
            policy = self._by_name[series] = self._look_up(series)
        return policy

    def membership(self, series: str) -> Membership | None:
        """None for a series that has no family."""
        policy = self.policy(series)
        return None if policy.drop else membership(series, policy.replica_labels)

    def has_family(self, series: str) -> bool:
        policy = self.policy(series)
        return not policy.drop and has_family(series, policy.replica_labels)

    def _look_up(self, series: str) -> Policy:
        metric, labels = series.partition("{")[0], dict[str, str]()
        if self._rules or not metric:
            metric, labels = split_name(series)
            labels[METRIC] = metric
        matches = tuple(i for i, selector in enumerate(self._selectors) if selector.accepts(labels))
        key = (matches, metric.endswith(_COUNTER_SUFFIXES), metric.endswith("_bucket"))
        if key not in self._by_matches:
            self._by_matches[key] = self._resolve(*key)
        return self._by_matches[key]

    def _resolve(self, matches: tuple[int, ...], named_like_counter: bool, bucket: bool) -> Policy:
        given: dict[str, Any] = {"drop": bucket}
        for layer in (self._defaults, *(self._rules[i] for i in matches)):
            given |= layer.given()
        chosen = Overrides.model_construct(**given)
        detector = Settings(**{key: given[key] for key in given.keys() & _DETECTOR_KEYS})
        kind = self._kind or chosen.kind
        return Policy(
            detector=replace(detector, **self._detector),
            kind=Kind[kind.upper()] if kind else Kind.UNKNOWN,
            named_like_counter=named_like_counter,
            history=chosen.history,
            drop=chosen.drop,
            expire_after=chosen.expire_after,
            silence_after=chosen.silence_after,
            absent_as_zero=chosen.absent_as_zero,
            replica_labels=chosen.replica_labels,
        )
