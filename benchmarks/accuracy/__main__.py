"""Score the detector, and on request its peers, on generated series and real recordings."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy import production, schedules, targets
from benchmarks.accuracy.peers import PEERS
from benchmarks.rows import Row, report

SECTIONS = (
    "series", "production", "host", "cluster", "fleets", "lone", "routine", "families", "churn",
    "labels", "more",
)  # fmt: skip
_FOLDERS = ("nab", "tcpd", "paths", "kpis", "servers", "causes")
_PEER_RUNS = 4
"""Peers are slow, so they get a fifth of the runs of each family."""
_HEADLINES = ("ALL", "paper", "cloudwatch", "NAB", "TCPD", "delay: level_2sd", "paths", "kpis")
_OUT_OF_REACH = {
    "cloudwatch: alarms in all": 71,
    "kpis: lasting incidents found": 0.82,
    "kpis: planted steps found": 0.87,
    # Twelve of its marks are one job that runs each night, which is learnt as routine.
    "servers, SMD: incidents found, of 47": 0.59,
}
"""Targets that are missed, each with the figure that `--check` defends in its place."""


def _production(detect: targets.Detector, folder: Path, apart: bool) -> Iterator[Row]:
    for section, measure in (("paths", production.paths), ("kpis", production.kpis)):
        recordings = production.load(folder / section)
        yield from measure(detect, recordings)
        for name, part in production.split(recordings).items() if apart else ():
            for row in measure(detect, part):
                yield Row(f"  {name}: {row.name}", row.value, note=row.note)


def _ours(options: argparse.Namespace) -> Iterator[Row]:
    # Imported late, so that a peer can be run in an environment of its own.
    from benchmarks.accuracy import fleets, operations, ours, plantings

    detect, seed, folder = ours.detector(), options.seed, options.recordings
    if "series" in options.sections:
        yield from targets.measure(detect, seed, folder)
        yield from ours.kinds(seed)
    if "production" in options.sections and folder:
        yield from _production(detect, folder, options.apart)
        yield from plantings.measure(production.load(folder / "kpis"), seed)
    if "host" in options.sections:
        yield from fleets.exporters(production.read(options.host))
    if "cluster" in options.sections:
        yield from fleets.cluster(production.read(options.cluster))
    if "fleets" in options.sections and folder:
        servers = production.load(folder / "servers")
        yield from fleets.servers(servers)
        for name, part in production.split(servers).items() if options.apart else ():
            yield from (Row(f"  {name}: {row.name}", row.value) for row in fleets.servers(part))
        yield from fleets.causes(production.load(folder / "causes"))
    if "lone" in options.sections and folder:
        indicators = production.load(folder / "kpis")
        yield from fleets.lone(indicators)
        for name, part in production.split(indicators).items() if options.apart else ():
            yield from (Row(f"  {name}: {row.name}", row.value) for row in fleets.lone(part))
    for section in operations.SECTIONS:
        if section in options.sections:
            yield from operations.measure(section)
    if "labels" in options.sections:
        yield from operations.with_other_labels()
    if "more" in options.sections:
        yield from schedules.measure(detect, seed)
        yield from ours.calibration(seed)
        yield from fleets.healthy()


def _peer(name: str, options: argparse.Namespace) -> Iterator[Row]:
    if name in PEERS:
        detect = PEERS[name]
    else:
        from benchmarks.accuracy import ours

        detect = ours.detector(method=name)
    if "series" in options.sections:
        yield from targets.measure(detect, options.seed, options.recordings, _PEER_RUNS)
    if "production" in options.sections and options.recordings:
        yield from _production(detect, options.recordings, options.apart)


def _is_lost(row: Row) -> bool:
    if row.holds or row.name not in _OUT_OF_REACH:
        return not row.holds
    floor = _OUT_OF_REACH[row.name]
    return row.value > floor if row.at_least is None else row.value < floor


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=SECTIONS[:-1])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--recordings", type=Path, metavar="DIR", help="holds nab/, kpis/ and more")
    parser.add_argument("--host", type=Path, default=production.HOST, help="from record_host.py")
    parser.add_argument(
        "--cluster", type=Path, default=production.SHOP, help="of record_cluster.py"
    )
    parser.add_argument("--apart", action="store_true", help="add the held-back third apart")
    parser.add_argument("--check", action="store_true", help="exit 1 if a met target is lost")
    parser.add_argument("--peers", nargs="+", choices=["auto", "paper", *PEERS], default=[])
    options = parser.parse_args()
    if options.recordings:
        lacking = [f"{name}/" for name in _FOLDERS if not any(options.recordings.glob(f"{name}/*"))]
        if lacking:
            parser.error(f"--recordings: {options.recordings} lacks {', '.join(lacking)}")
    return options


def main() -> None:
    options = _options()
    for name in options.peers:
        print(f"\n{name}")
        try:
            report(row for row in _peer(name, options) if any(w in row.name for w in _HEADLINES))
        except ModuleNotFoundError as error:
            sys.exit(f"{name} needs the package that provides `{error.name}`")
    if not options.peers:
        rows: list[Row] = []
        report(rows.append(row) or row for row in _ours(options))
        if options.check and (lost := [row.name for row in rows if _is_lost(row)]):
            sys.exit(f"Lost: {'; '.join(lost)}")


if __name__ == "__main__":
    main()
