"""A fleet that a release has watched for days: `python -m tests.release.learnt NAME`.

That has the release write `learnt.tar.xz`, `learnt.json` and `learnt.pickle`. PYTHONPATH must name
its `app` folder. Times are minutes, and the release gets the points before `UPGRADE`.
"""

import json
import os
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

from entrowatch import Detector
from tests.release.make_fixtures import archive_store
from tests.support.routines import DAY, HISTORY, HOUR, body, bursts, nightly_job, seconds
from tests.support.service import Server
from tests.support.waiting import eventually

UPGRADE = 8 * DAY + 14 * HOUR
OUTAGE = range(UPGRADE - 15, UPGRADE + 20)
"""Of host `db-0`, so its incident is open at the upgrade."""
FAULT = UPGRADE + 2 * DAY
"""From here on, every series with a routine is higher than it ever was."""
END = FAULT + HOUR

JOBS = [f'backup_io{{host="store-{n}"}}' for n in range(4)]
BURSTS = 'queue{host="broker-0"}'
ROUTINES = [*JOBS, BURSTS]
FAILING = [f'{metric}{{host="db-0"}}' for metric in ("latency", "locks", "load")]
HEALTHY = [f'm{n % 10}{{host="web-{n // 10}"}}' for n in range(300)]

_PASTS = 10


def generated():
    """Each series whole, and NaN where it has no point."""
    values = {name: nightly_job(END, seed) for seed, name in enumerate(JOBS)}
    values[BURSTS] = bursts(END, len(JOBS))
    for name in ROUTINES:
        values[name][FAULT:] += 150
    rng = np.random.default_rng(100)
    for name in FAILING:
        values[name] = rng.normal(20, 1, END).round(1)
        values[name][OUTAGE] += 100
    return values | dict(zip(HEALTHY, _healthy(rng), strict=True))


def _healthy(rng):
    """Ten hours on each side of the upgrade. They share a few pasts, which keeps the file small."""
    values, span = np.full((len(HEALTHY), END), np.nan), 10 * HOUR
    noise = (100 + 3 * rng.standard_t(4, (len(HEALTHY), 2 * span))).round()
    noise[:, :span] = noise[np.arange(len(HEALTHY)) // 10 % _PASTS, :span]
    values[:, UPGRADE - span : UPGRADE + span] = noise
    return values


def write_store(folder, values):
    release = {"PYTHONPATH": os.environ["PYTHONPATH"]}
    with tempfile.TemporaryDirectory() as scratch:
        with Server(Path(scratch), env=release, defaults={"history": HISTORY}) as server:
            # All in one request, so that series with the same past have the same checkpoint.
            assert not server.post(body(values, 0, UPGRADE))["rejected"]
            [incident] = eventually(lambda: _open_incidents(server, OUTAGE.start))
            assert {entry["series"] for entry in incident["series"]} == {*FAILING}
            shown = {"incidents": server.get("/v1/incidents"), "fleet": server.get("/v1/fleet")}
        archive_store(server, folder / "learnt.tar.xz")
    kept = {
        "open": incident,
        "position": shown["incidents"]["position"],
        "learning_until": shown["fleet"]["learning_until"],
    }
    (folder / "learnt.json").write_text(json.dumps(kept, indent=1) + "\n")


def _open_incidents(server, since):
    found = server.get("/v1/incidents", status_="open", from_=seconds(since, since + 1)[0])
    return found["incidents"]


def write_detectors(folder, values):
    saved = {}
    for name in (JOBS[0], BURSTS):
        saved[name] = detector = Detector(series=name)
        events = filter(None, map(detector.update, values[name][:UPGRADE], seconds(0, UPGRADE)))
        # It has reported this work, and has long stopped.
        assert 0 < max(event.detected_index for event in events) < UPGRADE - 3 * DAY
    (folder / "learnt.pickle").write_bytes(pickle.dumps(saved))


def main():
    folder, values = Path(__file__).with_name(sys.argv[1]), generated()
    write_store(folder, values)
    write_detectors(folder, values)


if __name__ == "__main__":
    main()
