"""Random SIGKILLs under writers, deleters and readers. CHAOS_SEED picks another run."""

import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.cluster import Cluster, object_path, seeded_bytes, wait_for

SEED = os.environ.get("CHAOS_SEED", "0")
BUCKET = "chaos"
SIZES = (1, 5000, 150_000, 700_000)
# Each survives three losses, which leaves one for a shard that a kill kept from being written.
CODES = ("rs:n=6,k=3", "triangular:n=5,k=2", "replica:n=4")
MOST_DOWN = 2


class Key:
    """Every change sent for a key, one at a time. Those before `acknowledged` must never show."""

    def __init__(self, name):
        self.name = name
        self.path = object_path(BUCKET, name)
        self.turn = threading.Lock()
        self.versions = [None]
        self.acknowledged = 0

    def holds(self, content, since, first=0):
        return content in (
            version and seeded_bytes(*version)[first:] for version in self.versions[since:]
        )


class Chaos:
    def __init__(self, cluster):
        self.cluster = cluster
        self.keys = [Key(f"key/{number}") for number in range(24)]
        self.counts = Counter()
        self._serving = cluster.gateway
        self._stopping = threading.Event()

    def run(self, kills):
        with ThreadPoolExecutor() as pool:
            actions = (self.write, self.write, self.delete, self.read, self.read)
            users = [pool.submit(self._repeat, each, n) for n, each in enumerate(actions)]
            try:
                rng = random.Random(SEED)
                for number in range(kills):
                    self._let_work_happen(users)
                    time.sleep(rng.random() / 10)
                    if number % 4 == 1:
                        self._kill_gateway()
                    else:
                        self._kill_node(rng)
            finally:
                self._stopping.set()
        for user in users:
            user.result()
        self.cluster.revive()

    def write(self, key, rng):
        version = (rng.choice(SIZES), rng.getrandbits(64))
        options = {"content": seeded_bytes(*version), "params": {"code": rng.choice(CODES)}}
        self._change(key, version, "PUT", **options)

    def delete(self, key, rng):
        self._change(key, None, "DELETE")
        time.sleep(0.3)

    def read(self, key, rng):
        self.check(key, rng.choice((0, 0, rng.randrange(max(SIZES)))))

    def check(self, key, first=0):
        since = key.acknowledged
        reply = self._send("GET", key, headers={"range": f"bytes={first}-"} if first else {})
        if reply is not None:
            assert reply.status_code in (200, 206, 404, 416), reply.text
            content = {404: None, 416: b""}.get(reply.status_code, reply.content)
            assert key.holds(content, since, first), f"{key.name} is wrong or out of date"
            self.counts["reads checked"] += 1
        return reply

    def _change(self, key, version, method, **options):
        with key.turn:
            key.versions.append(version)
            reply = self._send(method, key, **options)
            if reply is None:
                return
            if reply.status_code == 503:
                self.counts["changes refused"] += 1
                return
            assert reply.is_success or (method, reply.status_code) == ("DELETE", 404), reply.text
            key.acknowledged = len(key.versions) - 1
            self.counts[f"{method} acknowledged"] += 1

    def _send(self, method, key, **options):
        """None if the gateway was killed; nothing else may break a request off."""
        gateway = self._serving
        try:
            return self.cluster.http.request(method, key.path, **options)
        except httpx.TransportError:
            if gateway is not None and gateway is self._serving:
                raise
            self.counts["requests cut off"] += gateway is not None
            wait_for(lambda: self._serving or self._stopping.is_set(), 300)
            return None

    def _repeat(self, action, number):
        rng = random.Random(f"{SEED}/{number}")
        while not self._stopping.is_set():
            action(rng.choice(self.keys), rng)
            time.sleep(0.02)

    def _let_work_happen(self, users):
        goal = self.counts["PUT acknowledged"] + 4
        wait_for(lambda: self.counts["PUT acknowledged"] >= goal or any(u.done() for u in users))
        for user in users:
            if user.done():
                user.result()

    def _kill_gateway(self):
        self._serving = None
        self.cluster.gateway.kill()
        self.counts["gateways killed"] += 1
        self.cluster.start_gateway()
        wait_for(self._gateway_answers)
        self._serving = self.cluster.gateway

    def _gateway_answers(self):
        try:
            return self.cluster.status()
        except httpx.TransportError:
            return None

    def _kill_node(self, rng):
        nodes = self.cluster.nodes
        down = [name for name, node in nodes.items() if not node.running]
        if len(down) == MOST_DOWN:
            self.cluster.revive(rng.choice(down))
        self.cluster.kill(rng.choice([name for name, node in nodes.items() if node.running]))
        self.counts["nodes killed"] += 1


def survive(cluster, kills):
    chaos = Chaos(cluster)
    chaos.run(kills)
    cluster.wait_healthy()
    present = [key for key in chaos.keys if chaos.check(key).is_success]
    print(dict(chaos.counts))
    assert present and chaos.counts["reads checked"] > kills and chaos.counts["requests cut off"]
    return present


@pytest.fixture
def store(tmp_path):
    with Cluster(tmp_path, 8, code=CODES[0], repair_after=1) as cluster:
        cluster.make_bucket(BUCKET)
        yield cluster


@pytest.mark.faults
def test_eight_kills_lose_nothing(store):
    survive(store, 8)


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_a_hundred_kills_lose_nothing_and_leave_nothing_behind(store):
    anchor = store.shard_files()
    present = survive(store, 100)

    def only_needed_files_are_left():
        stripes = [each for key in present for each in store.layout(BUCKET, key.name)["stripes"]]
        needed = {store.shard_file(shard) for stripe in stripes for shard in stripe["shards"]}
        others = set(store.shard_files()) ^ needed
        # Repair may have moved the bucket's own record, which no layout lists.
        return [file.name[:32] for file in others] == [file.name[:32] for file in anchor]

    wait_for(only_needed_files_are_left, 300)
    scrub = store.call("POST", "/v1/scrub", params={"wait": True, "dry_run": True}).json()
    assert scrub["checked"] == len(store.shard_files())
    assert scrub["corrupt"] == scrub["missing"] == 0
