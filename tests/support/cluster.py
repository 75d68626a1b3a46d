"""A real cluster of processes for tests, with the faults and waits that they share."""

import random
import shutil
import signal
import socket
import time
from urllib.parse import quote

import httpx

from gateway.settings import GatewaySettings
from lrcstore.local.cluster import LocalCluster

KIB, MIB = 1024, 1024 * 1024
SMALL_SHARDS = 64 * KIB


def free_port():
    """Below the ephemeral range, so that no node or client takes it before we listen."""
    while True:
        port = random.SystemRandom().randrange(10_000, 30_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def seeded_bytes(size, seed=0):
    return random.Random(f"{seed}/{size}").randbytes(size)


def wait_for(condition, seconds=90):
    """Returns the first true result."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.1)
    return result


def object_path(bucket, key, route="objects"):
    return f"/v1/{route}/{bucket}/{quote(key, safe='').replace('.', '%2E')}"


class Cluster(LocalCluster):
    """Keywords are gateway settings. Shards are small, so that a few stripes are cheap."""

    def __init__(self, directory, nodes, racks=1, **settings):
        defaults = {"port": free_port(), "shard_bytes": SMALL_SHARDS, "reclaim_after": 5}
        super().__init__(GatewaySettings(dir=directory, **defaults | settings), nodes, racks)
        self.http = httpx.Client(
            base_url=self.url,
            auth=(self.keys.access_key, self.keys.secret_key),
            timeout=120,
            trust_env=False,
            verify=self.tls_context(),
        )

    def __exit__(self, *exception):
        self.http.close()
        super().__exit__(*exception)

    def call(self, method, path, **options):
        response = self.http.request(method, path, **options)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return response

    def make_bucket(self, bucket, **params):
        self.call("PUT", f"/v1/buckets/{bucket}", params=params)
        return bucket

    def put(self, bucket, key, data, **params):
        return self.call("PUT", object_path(bucket, key), content=data, params=params).json()

    def get(self, bucket, key, first=None, last=""):
        headers = {} if first is None else {"Range": f"bytes={first}-{last}"}
        return self.call("GET", object_path(bucket, key), headers=headers).content

    def layout(self, bucket, key):
        return self.call("GET", object_path(bucket, key, "layout")).json()

    def status(self):
        return self.call("GET", "/v1/cluster").json()

    def metric(self, name):
        lines = self.call("GET", "/v1/metrics").text.splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(name))

    def node_states(self):
        return {node["id"]: node["state"] for node in self.status()["nodes"]}

    def shard_files(self, node="*"):
        return sorted(self.dir.glob(f"nodes/{node}/shards/*/*"))

    def shard_file(self, shard):
        """The file of a shard from `layout`."""
        return self.node_dir(shard["node"]) / "shards" / shard["file"][30:32] / shard["file"]

    def kill(self, *names, wipe=False):
        for name in names:
            self.nodes[name].kill()
            if wipe:
                shutil.rmtree(self.node_dir(name))

    def pause(self, name):
        self.nodes[name].send(signal.SIGSTOP)

    def resume(self, name):
        self.nodes[name].send(signal.SIGCONT)

    def add_node(self, **options):
        name = self.define_node(**options)
        self.revive(name)
        return name

    def revive(self, *names):
        """Starts these nodes, by default all that have stopped, and waits until they are up."""
        names = names or [name for name, node in self.nodes.items() if not node.running]
        wait_for(lambda: all(self.node_states().get(name, "down") == "down" for name in names))
        for name in names:
            self.start_node(name)
        wait_for(lambda: all(self.node_states().get(name, "down") != "down" for name in names))

    def wait_healthy(self):
        return wait_for(lambda: (status := self.status())["health"] == "healthy" and status)
