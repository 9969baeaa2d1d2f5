"""The series of one partition that can fall silent or expire, and what was seen of them."""

import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Rules
from entrowatch.housekeeping.cadence import RHYTHM
from entrowatch.offload import in_turns
from entrowatch.store.keys import SeriesKeys

_ROW = np.dtype(
    [
        ("series", "O"),
        ("keys", "O"),
        ("silence_after", "f8"),  # infinite where no rule sets it
        ("expire_after", "f8"),
        ("rhythm", RHYTHM),
    ]
)


class Watchlist:
    def __init__(self) -> None:
        self.revision = b""
        """Of the partition's set of names."""
        self.rows: NDArray[np.void] = np.zeros(0, _ROW)

    async def update(self, names: set[str], revision: bytes, rules: Rules) -> None:
        kept = self.rows[np.array([name in names for name in self.rows["series"]], bool)]
        added, unseen = [], np.zeros(1, RHYTHM)[0]
        async for name in in_turns(names.difference(kept["series"])):
            policy = rules.policy(name)
            # The points of a dropped series are not stored, which is no silence of its sender.
            silence_after = None if policy.drop else policy.silence_after
            if silence_after or policy.expire_after:
                limits = silence_after or np.inf, policy.expire_after or np.inf
                added.append((name, SeriesKeys.of(name), *limits, unseen))
        self.rows, self.revision = np.concatenate([kept, np.array(added, _ROW)]), revision
