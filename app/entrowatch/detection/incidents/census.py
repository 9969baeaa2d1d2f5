"""How many series the fleet has under each label."""

from collections.abc import Callable, Mapping
from functools import lru_cache

from msgspec import Struct

from entrowatch.detection.families.membership import MembershipOf
from entrowatch.detection.signals import DAY_NS

Label = tuple[str, str]
SplitName = Callable[[str], tuple[str, Mapping[str, str]]]
"""Gives the metric and labels of a series."""

FLEET: Label = ("", "")
"""The label that every series is taken to have."""
METRIC = "__name__"
MACHINE = "__machine__"
"""The `instance` less its port, which all exporters of one machine share."""

WORKLOAD = "__workload__"
"""What a pod runs, which may stand in no label but its name."""

_MOST_LABELS = 100_000
USUAL_PLACES = frozenset(
    ("instance", "host", "hostname", "node", "pod", "service", "job", "namespace", "cluster",
     "rack", "zone", "region", MACHINE, WORKLOAD)
)  # fmt: skip


def label_reader(
    split_name: SplitName, membership_of: MembershipOf
) -> Callable[[str], tuple[Label, ...]]:
    """A function that gives all labels of a series, with those that are defined above."""

    # A fleet's series repeat a few labels. Sharing them saves most of the memory, and comparisons.
    @lru_cache(maxsize=30_000)
    def shared(label: Label) -> Label:
        return label

    @lru_cache(maxsize=30_000)
    def labels_of(series: str) -> tuple[Label, ...]:
        metric, given = split_name(series)
        labels = [FLEET, (METRIC, metric), *given.items()]
        machine, _, port = given.get("instance", "").rpartition(":")
        if machine and port.isdigit():
            labels.append((MACHINE, machine))
        if (own := membership_of(series)) and own.pod:
            labels.append((WORKLOAD, f"{own.namespace}/{own.workload}"))
        return tuple(map(shared, labels))

    return labels_of


class Tally(Struct, array_like=True):
    day: int
    labels: dict[Label, int] = {}
    keys: dict[str, int] = {}


class Census(Struct, array_like=True):
    """Each series says once a day that it is present. Today's count is not complete, so the
    larger of it and the last day's holds, however long ago: after an outage the fleet returns."""

    days: list[Tally] = []

    def enrol(self, labels: tuple[Label, ...], time: int) -> None:
        day = time // DAY_NS
        if not self.days or day > self.days[-1].day:
            self.days = [*self.days[-1:], Tally(day)]
        tally = self.days[-1 if day == self.days[-1].day else 0]
        if day < tally.day:  # History that is sent late tells nothing of today's fleet.
            return
        for label in labels:
            # A label that finds no room counts as that of one series, as nearly all such are.
            if label in tally.labels or len(tally.labels) < _MOST_LABELS:
                tally.labels[label] = tally.labels.get(label, 0) + 1
                tally.keys[label[0]] = tally.keys.get(label[0], 0) + 1

    def withdraw(self, labels: tuple[Label, ...], since: int, until: int) -> None:
        """A series has ended that was counted on the days from `since` to `until`."""
        for tally in self.days:
            for label in labels if since // DAY_NS <= tally.day <= until // DAY_NS else ():
                if label in tally.labels:
                    tally.keys[label[0]] -= 1
                    tally.labels[label] -= 1
                    if not tally.labels[label]:
                        del tally.labels[label]

    def count(self, label: Label) -> int:
        return max((tally.labels.get(label, 1) for tally in self.days), default=1)

    def share(self, label: Label) -> float:
        return min(self.count(label) / self.count(FLEET), 1.0)

    def is_place(self, key: str) -> bool:
        """Whether a label says where a series is from, as `host` does and `mode` does not."""
        if key in USUAL_PLACES:
            return True
        carriers = max((tally.keys.get(key, 0) for tally in self.days), default=0)
        return key != METRIC and 2 * carriers > self.count(FLEET)
