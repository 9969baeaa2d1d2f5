"""Has a release write the fixtures of this folder: `python -m tests.release.make_fixtures NAME`.

PYTHONPATH must name the `app` folder of a checkout of that release. Run it once for each release;
its files are never made again. `learnt.py` writes the rest.
"""

import json
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

from entrowatch import Detector
from tests.release.offered import offered
from tests.release.series import COUNTER, HALF, SERIES, STEP_AFTER, seconds
from tests.support.replay import listed
from tests.support.service import COMMAND, Server, environment

# For each pickled Detector: its series, whether it gets timestamps, and its settings.
DETECTORS = {
    "timed": ('cpu{host="a"}', True, {}),
    "untimed": ('cpu{host="a"}', False, {"window": 50}),
    "paper": ('cpu{host="a"}', True, {"method": "paper"}),
    "just changed": ("queue", True, {}),
    "daily cycle": ("visitors", True, {}),
    "warming up": ("young", True, {}),
}


def generated():
    """Each series whole. The release gets `HALF` of it; a step comes `STEP_AFTER` points later."""
    rng, values = np.random.default_rng(0), {}
    for name, half in HALF.items():
        at = np.arange(half + STEP_AFTER + 100)
        values[name] = rng.normal(50, 1, len(at)) + 60 * (at >= half + STEP_AFTER)
    values['cpu{host="a"}'][200:] += 20
    values["queue"][HALF["queue"] - 12 :] += 20
    values["visitors"] += 20 * np.sin(np.arange(len(values["visitors"])) * 2 * np.pi / 288)
    values[COUNTER][150:] += 20
    values[COUNTER] = np.cumsum(values[COUNTER].round() * 300)
    return {name: series.round(2) for name, series in values.items()}


def write_store_and_backup(folder, values):
    release = {"PYTHONPATH": os.environ["PYTHONPATH"]}
    with tempfile.TemporaryDirectory() as scratch:
        with Server(Path(scratch), env=release) as server:
            write_notes(server)
            server.post({"series": "deleted", "values": values["queue"].tolist()})
            server.http.delete("/v1/series", params={"series": "deleted"})
            for name, half in HALF.items():
                # The last in small parts, so that records are appended to as well as rewritten.
                cuts = [0, *range(max(half - 60, 10), half, 10), half]
                for start, end in pairwise(cuts):
                    part = {"values": values[name][start:end].tolist()}
                    server.post({"series": name, "timestamps": seconds(start, end)} | part)
            events = server.get("/v1/changes", type="all")["changes"]
            histories = {name: server.get("/v1/history", series=name)["points"] for name in SERIES}
            notes = read_notes(server)
            export = [*COMMAND, "export", folder / "backup", "--data-dir", server.data_dir]
            subprocess.run(export, env=environment(**release), check=True)
        archive_store(server, folder / "store.tar.xz")
    (folder / "events.json").write_text(json.dumps(events, indent=1) + "\n")
    (folder / "notes.json").write_text(json.dumps(notes, indent=1) + "\n")
    return {name: [point["entropy"] for point in points] for name, points in histories.items()}


def write_notes(server):
    marker = {"text": "deploy 1.2", "time": seconds(199, 200)[0], "labels": {"host": "a"}}
    mute = {"match": '{host="retired"}', "until": "2200-01-01T00:00:00Z", "comment": "for good"}
    for path, note in (("/v1/markers", marker), ("/v1/mutes", mute)):
        server.http.post(path, json=note).raise_for_status()


def read_notes(server):
    """The replies about markers, mutes and closed incidents, by path."""
    paths = [f"/v1/incidents/{one['id']}" for one in listed(server, 1, status_="closed")]
    return {path: server.get(path) for path in ["/v1/markers", "/v1/mutes", *paths]}


def write_detectors(folder, values):
    saved = {}
    for label, (name, timed, settings) in DETECTORS.items():
        detector, half = Detector(series=name, **settings), HALF[name]
        times = seconds(0, half) if timed else [None] * half
        events = list(filter(None, map(detector.update, values[name][:half], times)))
        saved[label] = {"timed": timed, "detector": pickle.dumps(detector), "events": events}
    (folder / "detectors.pickle").write_bytes(pickle.dumps(saved))


def archive_store(server, path):
    with tarfile.open(path, "w:xz") as archive:
        archive.add(server.data_dir / "appendonlydir", "appendonlydir", filter=_anonymous)


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main():
    folder, values = Path(__file__).with_name(sys.argv[1]), generated()
    folder.mkdir()
    entropy = write_store_and_backup(folder, values)
    write_detectors(folder, values)
    np.savez_compressed(folder / "values.npz", **values)
    np.savez_compressed(
        folder / "entropy.npz", **{n: np.array(e, float) for n, e in entropy.items()}
    )
    (folder / "offered.json").write_text(json.dumps(offered(), indent=0) + "\n")


if __name__ == "__main__":
    main()
