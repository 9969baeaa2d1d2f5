"""Several real Redis servers on loopback: a cluster, and a primary watched by Sentinels."""

import shutil
import subprocess
from contextlib import ExitStack, suppress

import redis
from redis.crc import key_slot

from entrowatch.store.keys import SeriesKeys
from tests.support.redis_server import RedisServer, free_port
from tests.support.waiting import eventually

REPLICATING = ("--appendfsync", "no", "--repl-diskless-sync-delay", 0)
_SLOTS = 16384


def debian_redis():
    found = shutil.which("redis-server")
    assert found, "install Debian's redis-server"
    return found


def is_primary(node):
    with suppress(redis.ConnectionError):
        return node.client.info("replication")["role"] == "master"
    return False


def has_replica(node):
    with suppress(redis.ConnectionError):
        return node.client.info("replication").get("slave0", {}).get("state") == "online"
    return False


def slot_of(series):
    return key_slot(SeriesKeys.of(series).live)


class Cluster(ExitStack):
    """Three primaries, each with a replica unless told otherwise."""

    def __init__(self, folder, replicas=True):
        super().__init__()
        self._folder, self._replicas = folder, replicas
        self.nodes = []

    def __enter__(self):
        super().__enter__()
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._form()
            on_failure.pop_all()
        return self

    @property
    def url(self):
        return "redis+cluster://" + ",".join(f"127.0.0.1:{node.port}" for node in self.nodes[:3])

    def add_node(self):
        """An empty primary."""
        options = ("--cluster-enabled", "yes", "--cluster-node-timeout", 2000)
        folder, bus = self._folder / f"node{len(self.nodes)}", free_port()
        node = RedisServer(folder, "--cluster-port", bus, *options, *REPLICATING)
        self.enter_context(node)
        node.id = _ask(node, "MYID").decode()
        for other in self.nodes:
            _ask(other, "MEET", "127.0.0.1", node.port, bus)
        self.nodes.append(node)
        return node

    def settle(self):
        """Wait until all nodes agree, and every primary with slots has its replica."""

        def settled():
            views = [_slot_map(node) for node in self.nodes]
            known = all(self._is_up(node) for node in self.nodes)
            return known and all(view == views[0] for view in views)

        eventually(settled)
        if self._replicas:
            for node in self.nodes[:6]:
                eventually(lambda node=node: not is_primary(node) or has_replica(node))

    def owner(self, slot):
        ranges = _slot_map(self.nodes[0])
        port = next(port for first, last, port in ranges if first <= slot <= last)
        return next(node for node in self.nodes if node.port == port)

    def replica_of(self, primary):
        port = primary.client.info("replication")["slave0"]["port"]
        return next(node for node in self.nodes if node.port == port)

    def other_primary(self, slot):
        owner = self.owner(slot)
        return next(node for node in self.nodes if node is not owner and is_primary(node))

    def begin_migration(self, slot, target):
        source = self.owner(slot)
        _ask(target, "SETSLOT", slot, "IMPORTING", source.id)
        _ask(source, "SETSLOT", slot, "MIGRATING", target.id)
        return source

    def migrate(self, slot, target, between_keys=lambda: None):
        """Move a slot key by key, as `redis-cli --cluster reshard` does."""
        source = self.begin_migration(slot, target)
        while keys := _ask(source, "GETKEYSINSLOT", slot, 1):
            source.client.execute_command("MIGRATE", "127.0.0.1", target.port, keys[0], 0, 60_000)
            between_keys()
        for node in (target, source):
            _ask(node, "SETSLOT", slot, "NODE", target.id)
        self.settle()

    def _form(self):
        for _ in range(6 if self._replicas else 3):
            self.add_node()
        for i, node in enumerate(self.nodes[:3]):
            _ask(node, "ADDSLOTSRANGE", i * _SLOTS // 3, (i + 1) * _SLOTS // 3 - 1)
        for primary, replica in zip(self.nodes, self.nodes[3:], strict=False):
            eventually(lambda p=primary, r=replica: p.id.encode() in _ask(r, "NODES"))
            _ask(replica, "REPLICATE", primary.id)
        self.settle()

    def _is_up(self, node):
        nodes = _ask(node, "NODES")
        replicas = nodes.count(b"slave") == 3 * self._replicas
        known = replicas and all(other.id.encode() in nodes for other in self.nodes)
        return known and b"cluster_state:ok" in _ask(node, "INFO")


def _ask(node, *words):
    # As separate words, so that redis-py leaves the reply as it is.
    return node.client.execute_command("CLUSTER", *words)


def _slot_map(node):
    return sorted((first, last, owner[1]) for first, last, owner, *_ in _ask(node, "SLOTS"))


class SentinelGroup(ExitStack):
    """Debian's Redis: a primary, a replica and three Sentinels, with a password for each kind."""

    PASSWORD, SENTINEL_PASSWORD = "data-secret", "sentinel-secret"

    def __init__(self, folder):
        super().__init__()
        self._folder = folder

    def start(self):
        first = self._server("first")
        self.servers = [first, self._server("second", "--replicaof", "127.0.0.1", first.port)]
        eventually(lambda: has_replica(first))
        ports = [free_port() for _ in range(3)]
        self.sentinels = [self._sentinel(port, first.port) for port in ports]
        self.hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
        self.url = (
            f"redis+sentinel://:{self.PASSWORD}@{self.hosts}/main"
            f"?sentinel_password={self.SENTINEL_PASSWORD}"
        )
        self.settle()
        return self

    def settle(self):
        """Wait until a failover could happen; returns the primary and its replica."""
        eventually(lambda: all(map(_is_watching, self.sentinels)))
        primary = eventually(lambda: next(filter(has_replica, self.servers), None))
        return primary, next(server for server in self.servers if server is not primary)

    def _server(self, name, *options):
        options = (*options, *REPLICATING, "--masterauth", self.PASSWORD)
        folder, binary = self._folder / name, debian_redis()
        return self.enter_context(
            RedisServer(folder, *options, binary=binary, password=self.PASSWORD)
        )

    def _sentinel(self, port, primary_port):
        config = self._folder / f"sentinel{port}.conf"
        config.write_text(
            f"bind 127.0.0.1\nport {port}\ndir {self._folder}\nlogfile sentinel{port}.log\n"
            f"requirepass {self.SENTINEL_PASSWORD}\n"
            f"sentinel monitor main 127.0.0.1 {primary_port} 2\n"
            f"sentinel auth-pass main {self.PASSWORD}\n"
            "sentinel down-after-milliseconds main 2000\nsentinel failover-timeout main 5000\n"
        )
        process = self.enter_context(subprocess.Popen([debian_redis(), config, "--sentinel"]))
        self.callback(process.kill)
        client = redis.Redis("127.0.0.1", port, password=self.SENTINEL_PASSWORD, protocol=2)
        return self.enter_context(client)


def _is_watching(sentinel):
    with suppress(redis.ConnectionError):
        primary, replicas = sentinel.sentinel_master("main"), sentinel.sentinel_slaves("main")
        healthy = [r for r in replicas if r["flags"] == "slave" and r["master-link-status"] == "ok"]
        return primary["num-other-sentinels"] == 2 and primary["flags"] == "master" and healthy
    return False
