"""Record a small cluster for an hour, through good releases, scaling and eight faults.

    python -m benchmarks.accuracy.record_cluster FILE.npz [--other-faults] [REMOTE_WRITE_URL]

The pods are real processes with the official Python client, and Debian's prometheus scrapes them
each second. As on Kubernetes, a release replaces them one by one under new names. In the file, the
points are stamped 15 seconds apart. All traffic stays on loopback. Keep the host calm meanwhile.
"""

import json
import os
import random
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import chdir, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlencode

import numpy as np

SIZES = {"front": 3, "cart": 4, "pay": 4, "mailer": 2}
LEARNING, ROUND, FAULT_LASTS, STAMP = 900, 330, 110, 15
SCRIPT = Path(__file__).resolve()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def publish(name: str, content: object) -> None:
    Path(name + ".new").write_text(json.dumps(content))
    Path(name + ".new").replace(name)


def call(service: str, connections: dict[int, HTTPConnection]) -> int:
    """The status from any pod of a service. Like a proxy, it tries a second if one is gone."""
    ports = json.loads(Path(f"{service}.ports").read_text())
    for port in connections.keys() - ports:
        connections.pop(port).close()
    for port in random.sample(ports, min(len(ports), 2)):
        with suppress(OSError, HTTPException):
            connection = connections.setdefault(port, HTTPConnection("127.0.0.1", port, timeout=5))
            connection.request("GET", "/")
            reply = connection.getresponse()
            reply.read()
            return reply.status
        connections.pop(port).close()
    return 503


def pod(service: str, port: int, metrics_port: int, flaws: dict[str, float]) -> None:
    """Its flaws come with its release, or from its service's file."""
    from prometheus_client import Counter, Histogram, start_http_server

    requests = Counter("http_requests", "Requests", ["code"])
    seconds = Histogram("http_request_duration_seconds", "Latency")
    born, kept = time.time(), []

    def work(connections: dict[str, dict[int, HTTPConnection]]) -> int:
        now = flaws | json.loads(Path(f"{service}.flaws").read_text())
        age = time.time() - born
        if age > now.get("crash", 1e9):
            os._exit(1)
        with seconds.time():
            slow = now.get("slow", 1) * (25 if random.random() < now.get("tail", 0) else 1)
            time.sleep(
                random.lognormvariate(-4.1, 0.4) * slow * (3 if age < 10 else 1)
            )  # cold caches
            sum(range(int(now.get("burn", 0)) + (100_000 if age < 10 else 10_000)))
            kept.extend([b"x" * int(now["leak"])] if "leak" in now else [])
            kept.extend(
                [os.open(os.devnull, os.O_RDONLY)] if random.random() < now.get("files", 0) else []
            )
            code = 500 if random.random() < now.get("errors", 0) else 200
            callee = random.choice(("cart", "pay"))
            if service == "front" and call(callee, connections.setdefault(callee, {})) != 200:
                code = 502
        requests.labels(code).inc()
        return code

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self) -> None:
            self.send_response(work(vars(self).setdefault("connections", {})))
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    start_http_server(metrics_port, "127.0.0.1")
    while service == "mailer":  # It works off a queue, and nobody calls it.
        work({})
        time.sleep(random.expovariate(10))
    ThreadingHTTPServer(("127.0.0.1", port), Handler).serve_forever()


class Pod:
    def __init__(self, service: str, release: str, flaws: dict[str, float]) -> None:
        self.port, self.metrics_port = free_port(), free_port()
        name = f"{service}-{release}-" + "".join(random.choices("bcdfghjklmnpqrstvwxz2456789", k=5))
        self.labels = {"namespace": "shop", "job": service, "container": service, "pod": name}
        self.command = [
            sys.executable,
            SCRIPT,
            "pod",
            json.dumps([service, self.port, self.metrics_port, flaws]),
        ]
        self.wanted = True
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(self.command, stderr=subprocess.DEVNULL)

    def wait_until_ready(self) -> None:
        for _ in range(100):
            time.sleep(0.1)
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.metrics_port)):
                return

    def stop(self) -> None:
        self.wanted = False
        self.process.kill()
        self.process.wait()


class Cluster:
    def __init__(self) -> None:
        self.pods: dict[str, list[Pod]] = {service: [] for service in SIZES}
        self.releases = dict.fromkeys(SIZES, "6c9d7f5b84")
        self.all: list[Pod] = []

    def flaw(self, service: str, **flaws: float) -> None:
        publish(f"{service}.flaws", flaws)

    def scale(self, service: str, size: int, **flaws: float) -> None:
        """Add new pods, or take the oldest away."""
        pods = self.pods[service]
        new = [Pod(service, self.releases[service], flaws) for _ in range(size - len(pods))]
        self.all += new
        for each in new:
            each.wait_until_ready()
        time.sleep(1)
        gone, pods[:] = pods[: max(len(pods) - size, 0)], (pods + new)[max(len(pods) - size, 0) :]
        self.announce(service)
        for each in gone:
            threading.Timer(7, each.stop).start()  # Prometheus takes up to 5 s to drop a target.

    def announce(self, service: str) -> None:
        pods = self.pods[service]
        publish(f"{service}.ports", [each.port for each in pods])
        publish(
            f"{service}.json",
            [{"targets": [f"127.0.0.1:{p.metrics_port}"], "labels": p.labels} for p in pods],
        )

    def release(self, service: str, **flaws: float) -> None:
        self.releases[service] = "".join(random.choices("bcdf456789", k=10))
        for _ in range(SIZES[service]):
            self.scale(service, SIZES[service] + 1, **flaws)
            self.scale(service, SIZES[service])

    def restart_the_crashed(self, until: float) -> None:
        while time.time() < until:
            crashed = [each for each in self.all if each.process.poll() is not None]
            time.sleep(4)
            for each in crashed:
                if each.wanted:
                    each.start()


@dataclass
class Fault:
    name: str
    service: str
    begin: Callable[[Cluster], object]
    """It is ended by a good release."""


FAULTS = [
    Fault("a release is three times as slow", "pay", lambda c: c.release("pay", slow=3)),
    Fault("a release fails one request in ten", "cart", lambda c: c.release("cart", errors=0.1)),
    Fault("a worker is scaled to nothing", "mailer", lambda c: c.scale("mailer", 0)),
    Fault("one new replica is five times as slow", "pay", lambda c: c.scale("pay", 5, slow=5)),
    Fault("a release leaks memory", "front", lambda c: c.release("front", leak=40_000)),
    Fault(
        "one request in twenty takes 25 times as long", "cart", lambda c: c.flaw("cart", tail=0.05)
    ),
    Fault("a release keeps crashing", "pay", lambda c: c.release("pay", crash=15)),
    Fault("a service becomes five times as slow", "front", lambda c: c.flaw("front", slow=5)),
]


OTHER_FAULTS = [
    Fault("a release burns the processor", "cart", lambda c: c.release("cart", burn=400_000)),
    Fault("a release leaks files", "pay", lambda c: c.release("pay", files=0.3)),
    Fault("a worker's release fails", "mailer", lambda c: c.release("mailer", errors=0.3)),
    Fault("one new replica fails requests", "cart", lambda c: c.scale("cart", 5, errors=0.5)),
    Fault("a service is scaled to nothing", "pay", lambda c: c.scale("pay", 0)),
    Fault("a worker's release is slower", "mailer", lambda c: c.release("mailer", slow=2.5)),
    Fault("young pods begin to fail", "pay", lambda c: c.flaw("pay", errors=0.2)),
    Fault("a release has a slow tail", "pay", lambda c: c.release("pay", tail=0.08)),
]


def customer(until: float) -> None:
    connections: dict[int, HTTPConnection] = {}
    while time.time() < until:
        call("front", connections)
        time.sleep(random.expovariate(6))


def operate(cluster: Cluster, faults: list[Fault], start: float) -> None:
    """Good releases and scaling, and from LEARNING on a fault at the start of each round."""

    def at(point: int) -> None:
        time.sleep(max(start + point - time.time(), 0))

    for n, service in enumerate([*SIZES, "pay", "cart"]):
        at(200 + 90 * n)
        cluster.release(service)
    for point, size in ((730, 6), (800, 4)):
        at(point)
        cluster.scale("cart", size)
    for n, fault in enumerate(faults):
        at(onset := LEARNING + n * ROUND)
        fault.begin(cluster)
        at(onset + FAULT_LASTS)
        cluster.flaw(fault.service)
        cluster.scale(fault.service, SIZES[fault.service])
        cluster.release(fault.service)
        at(onset + 220)
        service = random.choice(["front", "cart", "pay"])
        if n % 3 == 2:
            cluster.scale(service, SIZES[service] + 2)
            at(onset + 280)
            cluster.scale(service, SIZES[service])
        else:
            cluster.release(service)
    at(LEARNING + len(faults) * ROUND + 1)


def scraped(port: int, start: float, points: int) -> dict[str, np.ndarray]:
    connection, columns = HTTPConnection("127.0.0.1", port), {}
    for job in SIZES:
        query = f'{{job="{job}"}}[{int(time.time() - start) + 2}s]'
        connection.request("GET", "/api/v1/query?" + urlencode({"query": query}))
        for result in json.load(connection.getresponse())["data"]["result"]:
            metric, labels = result["metric"].pop("__name__"), sorted(result["metric"].items())
            name = (
                metric + "{" + ",".join(f"{key}={json.dumps(value)}" for key, value in labels) + "}"
            )
            stamps, values = np.array(result["values"], float).T
            ticks = stamps - start
            phase = np.angle(np.exp(2j * np.pi * ticks).sum()) / (
                2 * np.pi
            )  # each target has its own
            rows = np.rint(ticks - phase).astype(int)
            inside = (rows >= 0) & (rows < points)
            columns[name] = np.full(points, np.nan)
            columns[name][rows[inside]] = values[inside]
    return columns


def record(path: Path, faults: list[Fault], remote_write: list[str]) -> None:
    points, port, cluster = LEARNING + len(faults) * ROUND, free_port(), Cluster()
    config = {
        "global": {"scrape_interval": "1s"},
        "scrape_configs": [{"job_name": "pods", "file_sd_configs": [{"files": ["*.json"]}]}],
        "remote_write": [{"url": url} for url in remote_write],
    }
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        Path("prometheus.yml").write_text(json.dumps(config))
        command = [
            "prometheus",
            f"--web.listen-address=127.0.0.1:{port}",
            "--config.file=prometheus.yml",
        ]
        prometheus = subprocess.Popen(
            [*command, "--storage.tsdb.path=tsdb"], stderr=subprocess.DEVNULL
        )
        try:
            for service in reversed(SIZES):
                cluster.flaw(service)
                cluster.scale(service, SIZES[service])
            start = time.time() + 20
            for task in [customer] * 16 + [cluster.restart_the_crashed]:
                threading.Thread(target=task, args=(start + points,), daemon=True).start()
            operate(cluster, faults, start)
            columns = scraped(port, start, points)
        finally:
            prometheus.terminate()
            for each in cluster.all:
                each.stop()
    labels = {
        "series": list(columns),
        "spans": [
            (LEARNING + n * ROUND, LEARNING + n * ROUND + FAULT_LASTS) for n in range(len(faults))
        ],
        "causes": [[f'"{fault.service}"'] for fault in faults],
        "scored_from": LEARNING,
    }
    times, values = (
        int(start) + STAMP * (np.arange(points) - points),
        np.column_stack(list(columns.values())),
    )
    np.savez_compressed(path, times=times, values=values, labels=json.dumps(labels))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["pod", arguments]:
            pod(*json.loads(arguments))
        case [file, "--other-faults", *remote_write]:
            record(Path(file).resolve(), OTHER_FAULTS, remote_write)
        case [file, *remote_write]:
            record(Path(file).resolve(), FAULTS, remote_write)
        case _:
            sys.exit(__doc__)
