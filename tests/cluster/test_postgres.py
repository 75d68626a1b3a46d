"""Two gateway processes serve one cluster from one PostgreSQL."""

import itertools
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import pytest
from sqlalchemy import select

from gateway.catalog import repairs, schema
from gateway.catalog.engine import begin_write, open_engine
from tests.support.cluster import KIB, Cluster, free_port, object_path, seeded_bytes, wait_for
from tests.support.postgres import Postgres

BUCKET = "shared"
STRIPE_BYTES = 32 * KIB


class TwoGateways(Cluster):
    """`http` talks to the first, as for any cluster; `clients` has one for each."""

    def __init__(self, directory, db):
        self._second_port = free_port()
        self._second_url = f"http://127.0.0.1:{self._second_port}"
        code = {"code": "rs:n=4,k=2", "shard_bytes": STRIPE_BYTES // 2}
        super().__init__(directory, 5, db=db, repair_after=3600, **code)
        second = httpx.Client(
            base_url=self._second_url, auth=self.http.auth, timeout=120, trust_env=False
        )
        self.clients = (self.http, second)
        self.second = None
        self.catalog = open_engine(db)

    def define_node(self, **options):
        urls = [self.url, self._second_url]
        return super().define_node(gateways=urls[:: -1 if len(self.configs) % 2 else 1], **options)

    def start(self):
        super().start()
        self.second_started_at = time.time()
        settings = self.settings.model_copy(update={"port": self._second_port})
        self.second = self._spawn("gateway", "gateway-2", settings.model_dump_json())
        wait_for(lambda: is_ready(self.clients[1]))
        self.make_bucket(BUCKET)

    def stop(self):
        if self.second is not None:
            self.second.kill()
        super().stop()
        self.catalog.dispose()
        for client in self.clients:
            client.close()

    @contextmanager
    def still_catalog(self):
        """No gateway can write meanwhile."""
        with self.catalog.connect() as db:
            begin_write(db)
            try:
                yield db
            finally:
                db.exec_driver_sql("ROLLBACK")

    def kill_the_repairing_gateway(self, db):
        holder = db.scalar(select(schema.leases.c.holder).where(schema.leases.c.job == "repair"))
        # An id begins with the millisecond at which it was made.
        is_first = int(holder[:12], 16) / 1000 < self.second_started_at
        (self.gateway if is_first else self.second).kill()
        self.http = self.clients[is_first]


def is_ready(client):
    with suppress(httpx.TransportError):
        return client.get("/v1/health").is_success


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="module")
def pair(postgres, tmp_path_factory):
    with TwoGateways(tmp_path_factory.mktemp("pair"), postgres.new_database()) as cluster:
        yield cluster


def test_a_write_through_one_is_seen_at_once_through_the_other(pair):
    path = object_path(BUCKET, "nul\0/ü")
    for seed in range(6):
        writer, reader = pair.clients[:: -1 if seed % 2 else 1]
        data = seeded_bytes(seed * 20 * KIB, seed)
        writer.put(path, content=data).raise_for_status()
        assert reader.get(path).raise_for_status().content == data
        (listed,) = reader.get(f"/v1/objects/{BUCKET}", params={"prefix": "nul"}).json()["objects"]
        assert (listed["key"], listed["size"]) == ("nul\0/ü", len(data))
    writer.delete(path).raise_for_status()
    assert reader.get(path).status_code == 404


def test_racing_writes_leave_one_whole_winner(pair):
    path, before = object_path(BUCKET, "contested"), pair.status()
    bodies = [seeded_bytes(3 * STRIPE_BYTES + seed, seed) for seed in range(8)]

    def write_then_read(index):
        pair.clients[index % 2].put(path, content=bodies[index]).raise_for_status()
        return pair.clients[1 - index % 2].get(path).content

    with ThreadPoolExecutor(len(bodies)) as pool:
        assert set(pool.map(write_then_read, range(len(bodies)))) <= set(bodies)
    (winner,) = {client.get(path).content for client in pair.clients}
    after = pair.status()
    assert winner in bodies
    assert after["objects"] - before["objects"] == 1
    assert after["bytes"] - before["bytes"] == len(winner)


def test_of_racing_creations_exactly_one_succeeds(pair):
    path = object_path(BUCKET, "created-once")

    def create(index):
        client = pair.clients[index % 2]
        return client.put(path, content=bytes([index]), headers={"If-None-Match": "*"})

    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(create, range(8)))
    (winner,) = [index for index, reply in enumerate(replies) if reply.is_success]
    assert Counter(reply.status_code for reply in replies)[412] == 7
    assert pair.get(BUCKET, "created-once") == bytes([winner])


def test_a_database_crash_costs_only_503s_while_it_lasts(pair, postgres):
    done, stored, refusals = threading.Event(), ({}, {}), ([], [])

    def keep_writing(index):
        for number in itertools.takewhile(lambda _: not done.is_set(), itertools.count()):
            key, data = f"crash/{index}/{number}", seeded_bytes(5000, f"{index}/{number}")
            reply = pair.clients[index].put(object_path(BUCKET, key), content=data)
            if reply.is_success:
                stored[index][key] = data
            else:
                refusals[index].append(reply)
                done.wait(0.05)

    with ThreadPoolExecutor(2) as pool:
        writers = [pool.submit(keep_writing, index) for index in range(2)]
        try:
            wait_for(lambda: all(stored))
            postgres.crash()
            wait_for(lambda: all(refusals))
            paths = ("/v1/health", "/v1/cluster", object_path(BUCKET, "crash/0/0"))
            others = [client.get(path) for client in pair.clients for path in paths]
            postgres.start()
            assert all(map(is_ready, pair.clients))
            counts = list(map(len, stored))
            wait_for(lambda: all(len(stored[index]) > counts[index] for index in range(2)))
        finally:
            done.set()
    assert [writer.exception() for writer in writers] == [None, None]

    errors = [*refusals[0], *refusals[1], *others]
    assert {reply.status_code for reply in errors} == {503}
    for key, data in (stored[0] | stored[1]).items():
        assert pair.get(BUCKET, key) == data
    logs = "".join(path.read_text() for path in pair.dir.glob("logs/*"))
    assert "Traceback" not in logs
    assert postgres.password not in logs + "".join(reply.text for reply in errors)


def repairs_of(key, db):
    return sum(repair.key == key for repair in repairs.latest(db, repairs.KEPT))


# Last, because it leaves one gateway.
def test_a_repair_outlives_the_gateway_that_began_it(pair):
    data = seeded_bytes(80 * STRIPE_BYTES)
    pair.put(BUCKET, "large", data)
    stripes = pair.layout(BUCKET, "large")["stripes"]
    lost = sum(shard["node"] == "node-01" for stripe in stripes for shard in stripe["shards"])
    pair.kill("node-01", wipe=True)
    wait_for(lambda: pair.node_states()["node-01"] == "down")
    # Draining a dead node starts its repair at once.
    pair.call("PUT", "/v1/nodes/node-01/drain")

    begun, deadline = 0, time.monotonic() + 90
    while not begun and time.monotonic() < deadline:
        with pair.still_catalog() as db:
            if begun := repairs_of("large", db):
                pair.kill_the_repairing_gateway(db)
    assert 0 < begun < lost

    pair.wait_healthy()
    with pair.still_catalog() as db:
        assert repairs_of("large", db) == lost
        counted = sum(totals.shards for totals in repairs.totals(db).values())
        assert counted == len(repairs.latest(db, repairs.KEPT))
    assert pair.get(BUCKET, "large") == data
    scrub = pair.call("POST", "/v1/scrub", params={"wait": True}).json()
    assert (scrub["corrupt"], scrub["missing"]) == (0, 0)
