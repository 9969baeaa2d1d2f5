"""Who sends: a monitoring system, the workloads that it watches, and their replicas."""

from msgspec import Struct, structs

from entrowatch.detection.families.family import Family, Member
from entrowatch.detection.families.membership import Membership
from entrowatch.detection.incidents.departures import Release
from entrowatch.times import EARLIEST, SECOND

ESTABLISHED_POINTS = 20
"""After so many points, a replica or workload was already sending when something new appears."""
_ROLLOUT_POINTS, _ROLLOUT_TIME = 30, 120 * SECOND
"""Replicas that come within the longer of these of each other are one rollout."""
_MOST_NAMES = 1000
_LAG_REMEMBERED = 3600 * SECOND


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
    names: set[str] = set()


class Stop(Struct, array_like=True):
    """A workload or a sender has sent nothing since `start`."""

    start: int
    report_at: int
    series: dict[str, float]
    """Some of its series, with their last levels."""
    is_told: bool = False


class Workload(Struct, array_like=True):
    name: str
    since: int
    """Since when it has been there without a break."""
    heard: int
    interval: int = 0
    lag: int = 0
    """The longest that a bulletin has lately taken to be heard."""
    lag_at: int = EARLIEST
    replicas: dict[str, Replica] = {}
    families: dict[str, Family] = {}
    rollout: Rollout | None = None
    stop: Stop | None = None
    absences: list[tuple[int, int]] = []
    """The start and end of its last stops."""

    def was_sending(self, since: int, time: int) -> bool:
        return 0 < ESTABLISHED_POINTS * self.interval <= time - since

    def note_lag(self, time: int, tick: int) -> None:
        if tick - time >= self.lag or tick > self.lag_at + _LAG_REMEMBERED:
            self.lag, self.lag_at = tick - time, tick

    def note_birth(self, membership: Membership, time: int) -> None:
        """Before the new replica is added."""
        rollout, release = self.rollout, membership.release
        is_other = rollout and release and rollout.release not in ("", release)
        if rollout is None or is_other or not self.is_rolling(time):
            noun = "pod" if membership.pod else "replica"
            rollout = self.rollout = Rollout(Release(self.name, time, noun), release, time)
        rollout.release, rollout.last_birth = rollout.release or release, time
        if len(rollout.names) < _MOST_NAMES:
            rollout.names.add(membership.pod or membership.replica)
        is_new = bool(release) and all(old.release != release for old in self.replicas.values())
        rollout.told = structs.replace(
            rollout.told,
            replicas=len(rollout.names),
            replaces=rollout.told.replaces or is_new,
        )

    def note_version(self, replica: Replica, version: str) -> None:
        """Often only one of a replica's series has it."""
        if self.rollout and version and replica.born >= self.rollout.told.time:
            self.rollout.told = structs.replace(self.rollout.told, version=version)

    def note_end(self, replica: Replica) -> None:
        if (
            self.rollout
            and replica.born < self.rollout.told.time
            and self.is_rolling(replica.heard)
        ):
            self.rollout.told = structs.replace(self.rollout.told, replaces=True)

    def is_rolling(self, time: int) -> bool:
        reach = max(_ROLLOUT_POINTS * self.interval, _ROLLOUT_TIME)
        rollout = self.rollout
        return (
            rollout is not None and rollout.told.time - reach <= time <= rollout.last_birth + reach
        )


class Sender(Struct, array_like=True):
    name: str
    punctual_at: int = EARLIEST
    """Of its last bulletin that came when it was due."""
    resumed_at: int = EARLIEST
    """When its points last came again after a gap in all of them."""
    workloads: dict[tuple[str, str], Workload] = {}
    """By namespace and name."""
    last_births: dict[str, int] = {}
    """When a workload of each namespace last got a replica."""
    stop: Stop | None = None


class Seat(Struct):
    """One living series among all that it belongs to."""

    series: str
    membership: Membership
    member: Member
    family: Family
    replica: Replica
    workload: Workload
    sender: Sender
