"""Who sends: a monitoring system, the workloads that it watches, and their replicas."""

from msgspec import Struct, structs

from entrowatch.detection.families.bulletins import YOUTH
from entrowatch.detection.families.family import Family, Member
from entrowatch.detection.families.membership import Membership, Place
from entrowatch.detection.incidents.departures import Departure, Release
from entrowatch.times import EARLIEST, SECOND

ESTABLISHED_POINTS = 20
"""After so many points, a replica or workload was already sending when something new appears."""
_ROLLOUT_POINTS, _ROLLOUT_TIME = 30, 120 * SECOND
"""Replicas that come within the longer of these of each other are one rollout."""
_MOST_NAMES = 1000
_MOST_VERSIONS = 20
_LAG_SPELL = 3600 * SECOND


class Replica(Struct, array_like=True, gc=False):
    born: int
    heard: int
    due: int
    """By when one of its series has promised a bulletin."""
    release: str


class Rollout(Struct, array_like=True):
    told: Release
    release: str
    last_birth: int
    is_new_release: bool = False
    names: set[str] = set()

    def retell(self, **changes: object) -> None:
        self.told = structs.replace(self.told, **changes)


class Stop(Struct, array_like=True):
    """A workload or a sender has sent nothing since `start`."""

    start: int
    report_at: int
    interval: int
    series: dict[str, float]
    """Some of its series, with their last levels."""
    is_told: bool = False


class Workload(Struct, array_like=True):
    name: str
    is_job: bool
    since: int
    watched_since: int
    """Since when it has been heard as it ran, without a break."""
    heard: int
    interval: int = 0
    lags: tuple[int, int] = (0, 0)
    """The longest that a bulletin took to be heard, in the last spell and in this one."""
    lag_spell: int = 0
    replicas: dict[str, Replica] = {}
    families: dict[str, Family] = {}
    versions: list[str] = []
    rollout: Rollout | None = None
    stop: Stop | None = None
    absences: list[tuple[int, int]] = []
    """The start and end of its last stops."""
    awaited: list[str] = []
    """Series that were away from their own past when it stopped."""

    @property
    def is_established(self) -> bool:
        """Whether it would be missed."""
        return not self.is_job and 0 < YOUTH * self.interval <= self.heard - self.watched_since

    @property
    def lag(self) -> int:
        return max(self.lags)

    def was_sending(self, since: int, time: int) -> bool:
        return 0 < ESTABLISHED_POINTS * self.interval <= time - since

    def note_lag(self, time: int, tick: int) -> None:
        """History from before it was first heard says nothing of how it is sent."""
        if (spell := tick // _LAG_SPELL) > self.lag_spell:
            self.lags, self.lag_spell = (self.lags[1], 0), spell
        if tick - time > self.lags[1] and time >= self.watched_since:
            self.lags = self.lags[0], tick - time

    def note_birth(self, membership: Membership, time: int) -> None:
        """Before the new replica is added."""
        rollout, release = self.rollout, membership.release
        is_other = rollout and release and rollout.release not in ("", release)
        if rollout is None or is_other or not self.is_rolling(time) or self._is_rolled_out(time):
            noun = "pod" if membership.pod else "replica"
            rollout = self.rollout = Rollout(Release(self.name, time, noun), release, time)
        if release and not rollout.is_new_release:
            rollout.is_new_release = all(old.release != release for old in self.replicas.values())
        rollout.release, rollout.last_birth = rollout.release or release, time
        if len(rollout.names) < _MOST_NAMES:
            rollout.names.add(membership.pod or membership.replica)
        # One replica of a new release beside several others may be a canary.
        replaces = rollout.is_new_release and (len(rollout.names) > 1 or len(self.replicas) < 2)
        rollout.retell(replicas=len(rollout.names), replaces=rollout.told.replaces or replaces)

    def note_version(self, replica: Replica, version: str) -> None:
        """Often only one of a replica's series has it, and a sidecar's is as it was."""
        rollout, is_known = self.rollout, version in self.versions
        if (
            rollout
            and replica.born >= rollout.told.time
            and not (is_known and rollout.told.version)
        ):
            rollout.retell(version=version)
        if not is_known:
            self.versions = [*self.versions, version][-_MOST_VERSIONS:]

    def note_end(self, replica: Replica) -> None:
        rollout = self.rollout
        if rollout and replica.born < rollout.told.time and self.is_rolling(replica.heard):
            rollout.retell(replaces=True)

    def _is_rolled_out(self, time: int) -> bool:
        rollout = self.rollout
        if rollout is None or time - rollout.last_birth <= _ROLLOUT_POINTS * self.interval:
            return False
        return all(replica.born >= rollout.told.time for replica in self.replicas.values())

    def is_rolling(self, time: int) -> bool:
        reach, rollout = max(_ROLLOUT_POINTS * self.interval, _ROLLOUT_TIME), self.rollout
        return bool(rollout and rollout.told.time - reach <= time <= rollout.last_birth + reach)

    def release_before(self, departure: Departure, replica: Replica) -> Release | None:
        """The last one, if the departure began during it or in one of its young replicas."""
        if self.rollout is None or departure.start < self.rollout.told.time:
            return None
        is_young = departure.start - replica.born < YOUTH * departure.interval
        is_of_it = is_young and replica.born >= self.rollout.told.time
        return self.rollout.told if is_of_it or self.is_rolling(departure.start) else None


class Sender(Struct, array_like=True):
    name: str
    punctual_at: int = EARLIEST
    """Of its last bulletin that came when it was due."""
    resumed_at: int = EARLIEST
    """When its points last came again after a gap in all of them."""
    workloads: dict[Place, Workload] = {}
    last_births: dict[str, int] = {}
    """When a workload of each namespace last got a replica."""
    stop: Stop | None = None
    absences: list[tuple[int, int]] = []


class Seat(Struct):
    """One living series among all that it belongs to."""

    series: str
    membership: Membership
    member: Member
    family: Family
    replica: Replica
    workload: Workload
    sender: Sender
