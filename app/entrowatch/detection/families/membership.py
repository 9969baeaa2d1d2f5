"""What a series' name says of whom it belongs to. `config/families.py` reads that from labels."""

from collections.abc import Callable
from typing import Literal, NamedTuple

Place = tuple[str, str, bool]
"""Tells the workloads of one sender apart."""
Role = Literal["service", "machine", "job"]
"""Only a service's replicas should be alike, and only a job is meant to end."""


class Membership(NamedTuple):
    family: str
    """A selector."""
    sender: str
    """The labels that tell one monitoring system from another, in words; often empty."""
    namespace: str
    workload: str
    """What its replicas run, such as `pay`; empty if no label says."""
    replica: str
    """The same for all series of one replica, and for no others of the workload."""
    pod: str
    """Empty where replicas are not pods."""
    is_elastic: bool
    """Its replicas come and go and share their work, unlike hosts that have names."""
    release: str
    """The same for all replicas of one release; empty if no label says."""
    version: str
    """The version or image, for people."""
    role: Role
    metric: str
    counts_errors: bool

    @property
    def place(self) -> "Place":
        """What an exporter says of a deployment does not keep that deployment's pods alive."""
        return self.namespace, self.workload, bool(self.pod)


MembershipOf = Callable[[str], Membership | None]


def no_membership(series: str) -> None:
    """For series that have no families."""
