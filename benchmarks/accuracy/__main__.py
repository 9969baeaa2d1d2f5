"""Score the detector, and on request its peers, on generated series and public recordings."""

import argparse
import sys
from itertools import chain
from pathlib import Path

from benchmarks.accuracy import schedules, targets
from benchmarks.accuracy.peers import PEERS
from benchmarks.rows import report

_PEER_RUNS = 4
"""Peers are slow, so they get a fifth of the runs of each family."""
_HEADLINES = ("ALL", "paper", "cloudwatch", "NAB", "TCPD", "delay: level_2sd")


def _compare(names: list[str], seed: int, recordings: Path | None) -> None:
    for name in names:
        print(f"\n{name}")
        try:
            rows = list(targets.measure(_detector(name), seed, recordings, _PEER_RUNS))
        except ModuleNotFoundError as error:
            sys.exit(f"{name} needs the package that provides `{error.name}`")
        report(row for row in rows if any(word in row.name for word in _HEADLINES))


def _detector(name: str) -> targets.Detector:
    if name in PEERS:
        return PEERS[name]
    # Imported late, so that a peer can be run in an environment of its own.
    from benchmarks.accuracy import ours

    return ours.detector(method=name)


def _score(options: argparse.Namespace) -> bool:
    from benchmarks.accuracy import ours

    rows = targets.measure(ours.detector(), options.seed, options.recordings)
    met = report(chain(rows, ours.kinds(options.seed)))
    if options.more:
        report(
            chain(schedules.measure(ours.detector(), options.seed), ours.calibration(options.seed))
        )
    return met


def main() -> None:
    everyone = ["auto", "paper", *PEERS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--recordings", type=Path, metavar="DIR", help="holds nab/ and tcpd/")
    parser.add_argument("--check", action="store_true", help="exit 1 if a target is missed")
    parser.add_argument("--more", action="store_true", help="add harder series and calibration")
    parser.add_argument("--peers", nargs="*", choices=everyone, help="compare these, or all")
    options = parser.parse_args()
    folder = options.recordings
    if folder and not (any(folder.glob("nab/*.csv")) and (folder / "tcpd").is_dir()):
        parser.error(f"--recordings: {folder} does not hold nab/*.csv and tcpd/")
    if options.peers is not None:
        _compare(options.peers or everyone, options.seed, folder)
    elif not _score(options) and options.check:
        sys.exit(1)


if __name__ == "__main__":
    main()
