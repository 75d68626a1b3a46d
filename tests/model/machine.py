"""The state machine: scenes of concurrent work, with faults between them and in their midst."""

import asyncio
import sys
from collections import Counter
from contextlib import closing, suppress

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from gateway.catalog import schema
from gateway.errors import Unavailable
from gateway.recovery import recover
from tests.model import checkers
from tests.model.census import Census
from tests.model.clients import Clients
from tests.model.faults import Faults
from tests.model.world import BUCKET, ROOT, World

KEYS = ("a", "b/é", "c", "d")
CODES = (
    "cauchy:n=4,k=2",
    "cauchy:n=6,k=2",
    "rs:n=6,k=3",
    "azure-lrc:k=4,l=2,g=1",
    "hamming:n=7",
    "triangular:n=5,k=3",
    "random:n=6,k=3",
    "replica:n=3",
)
JOBS = ("repair", "reclaim", "audit", "scrub", "rebalance", "recode")
_HEALING_SECONDS = 900
# Healing and recovery cost as much as many other steps, and undo the trouble that has built up.
_STEPS_BETWEEN_COSTLY_ONES = 16

keys, codes = st.sampled_from(KEYS), st.sampled_from(CODES)
node_faults = st.sampled_from(("kill", "hang", "blank", "fill", "drain", "add"))
some_jobs = st.lists(st.sampled_from(JOBS), unique=True)
sizes = st.sampled_from((70_001, 0, 1, 5000, 32_768, 150_000))
fractions = st.integers(0, 1000).map(lambda n: n / 1000)
# The long one outlasts every lease, and the time that deleted data is kept.
pauses = st.sampled_from((0, 0, 0, 0, 0, 0, 0.05, 45))
protections = st.fixed_dictionaries({"code": codes}) | st.fixed_dictionaries(
    {"code": codes, "head": st.just(3000), "head_code": st.just("replica:n=5")}
)
puts = st.tuples(st.just("put"), keys, sizes, protections, pauses)
actions = st.one_of(
    puts,
    st.tuples(st.just("put_in_parts"), keys, st.lists(sizes, min_size=1, max_size=2)),
    st.tuples(st.just("get"), keys, st.tuples(fractions, fractions), pauses),
    st.tuples(st.sampled_from(("get", "tag", "delete")), keys),
    st.tuples(st.just("recode"), codes),
)
scenes = st.lists(actions, min_size=1, max_size=3)
rots = st.sampled_from((60, 30, 3))
strikes = st.sampled_from(("node killed", "node hung") * 2 + ("gateway killed",))
steps = st.integers(1, 12) | st.integers(1, 80)


class StoreMachine(RuleBasedStateMachine):
    def __init__(self, faults=None, work=None):
        super().__init__()
        self._fault_counts = Counter() if faults is None else faults
        self._work_counts = Counter() if work is None else work
        self.world = None
        self._cheap_steps = 0

    @initialize(
        seed=st.integers(0, 2**32),
        racks=st.sampled_from((1, 3, 5)),
        shard_bytes=st.sampled_from((16_384, 40_960)),
    )
    def start(self, seed, racks, shard_bytes):
        settings = {"code": CODES[0], "shard_bytes": shard_bytes, "repair_after": 8}
        self.world = world = World(seed, 9, racks, reclaim_after=5, **settings)
        self.clients = Clients(world, self._work_counts)
        self.faults = Faults(world, self._fault_counts)
        self._untouchable = set()
        world.run(world.gateway.buckets.create(ROOT, BUCKET))
        self.act([("put", key, 100_000, {"code": world.rng.choice(CODES)}) for key in KEYS])

    def teardown(self):
        if self.world is not None:
            with closing(self.world):
                if sys.exception() is None:
                    self.heal()

    def _has_waited(self):
        return self._cheap_steps >= _STEPS_BETWEEN_COSTLY_ONES

    @rule(scene=scenes, with_jobs=st.booleans())
    def act(self, scene, with_jobs=False):
        world = self.world
        playing = [world.process.spawn(getattr(self.clients, op)(*args)) for op, *args in scene]

        async def keep_working(job):
            await world.work(job)
            while playing and (await asyncio.wait(playing, timeout=4))[1]:
                await world.work(job)

        async def outcome(task):
            await task

        world.run(*map(outcome, playing), *map(keep_working, JOBS if with_jobs else ()))

    @rule(scene=scenes, with_jobs=st.booleans(), shards=rots, strike=strikes, after=steps)
    def act_and_be_struck(self, scene, with_jobs, shards, strike, after):
        self.faults.rot(shards // 3)
        with self.faults.midway(strike, after):
            self.act(scene, with_jobs)
        self._restart_if_dead()

    @rule(shards=rots, strike=strikes, after=steps)
    def repair_and_be_struck(self, shards, strike, after):
        self.faults.rot(shards)
        self.scrub()
        with self.faults.midway(strike, after):
            self.world.run(*map(self.world.work, JOBS))
        self._restart_if_dead()

    @rule(shards=rots, scrub=st.booleans())
    def rot_and_read(self, shards, scrub):
        self.faults.rot(shards)
        self.world.run(*map(self.clients.get, KEYS))
        if scrub:
            self.scrub()
        self.world.run(self.world.work("repair"))

    @rule(mended=st.integers(0, 3), faults=st.lists(node_faults, max_size=4))
    def mend_and_break_nodes(self, mended, faults):
        nodes = self.world.nodes
        broken = [node for node in nodes if not node.answers or node.store.full]
        for node in self.world.rng.sample(broken, min(mended, len(broken))):
            self.faults.mend(node)
        self.world.run(self.world.pulse())
        for fault in faults:
            getattr(self.faults, fault)(self.world.rng.choice(nodes))

    @rule(seconds=st.sampled_from((2, 10, 20)), jobs=some_jobs, back_up=st.booleans())
    def pass_time(self, seconds, jobs, back_up):
        self.world.run(asyncio.sleep(seconds))
        self.world.run(*map(self.world.work, jobs))
        if back_up:
            self.world.back_up_catalog()

    @precondition(_has_waited)
    @rule(from_backup=st.booleans())
    def lose_the_catalog(self, from_backup):
        world, self._cheap_steps = self.world, 0
        from_backup &= world.backup.exists()
        before = dict(zip(KEYS, world.run(*map(self.clients.stat, KEYS)), strict=True))
        on_disk = {name[:32] for node in world.nodes for name in node.files()}
        world.stop_gateway()
        # All restart: recovery may pick a copy on any disk, and cannot know of a write in flight.
        for node in world.nodes:
            node.kill()
        world.drop_catalog(from_backup)
        paths = [node.path for node in world.nodes]
        report = recover(world.settings, paths, discard_unclaimed=True)
        # A file without a sound header says nothing of itself, and so is never touched.
        self._untouchable |= world.spoiled
        for node in world.nodes:
            node.start()
        world.start_gateway()
        if report.unreadable:
            self._untouchable |= self._files_left_alone()
        self.faults.counts["old catalog" if from_backup else "lost catalog"] += 1
        world.run(self.clients.abort_uploads())
        for key, old in before.items():
            world.run(self._check_recovered(key, old, None if from_backup else on_disk))

    @precondition(_has_waited)
    @rule()
    def heal(self):
        world, self._cheap_steps = self.world, 0
        for node in world.nodes:
            self.faults.mend(node)
        world.run(world.pulse())
        self.scrub()
        deadline = world.loop.time() + _HEALING_SECONDS
        while True:
            world.run(*map(world.work, JOBS))
            if not (left := self._work_left()):
                break
            assert world.loop.time() < deadline, f"healing never ends: {left}"
            world.run(asyncio.sleep(10))
        self.check()
        census = Census(world)
        checkers.redundancy_is_full(census)
        checkers.nothing_is_orphaned(world, census, self._untouchable)
        world.run(*map(self.clients.get, KEYS))
        self._work_counts["healed and audited"] += 1

    @invariant()
    def check(self):
        world, census = self.world, Census(self.world)
        self._cheap_steps += 1
        checkers.no_needed_shard_is_deleted(world, census)
        checkers.acknowledged_objects_are_whole(world, census, self.clients.acknowledged)
        checkers.a_node_holds_one_shard_of_a_stripe(census)
        checkers.damage_is_as_recomputed(world, census)
        checkers.totals_are_as_recomputed(world)

    def scrub(self):
        """Twice if need be: one that was interrupted has passed some shards already."""
        world = self.world
        world.run(world.work("scrub"))
        world.run(world.gateway.operations.start_scrub(ROOT, dry_run=False, wait=False))
        world.run(world.work("scrub"))

    def _files_left_alone(self):
        """What recovery keeps of writes that it could not read."""
        world = self.world
        known = Census(world).states.keys()
        doomed = {row.name for row in checkers.rows(world, schema.trash)}
        files = {(node.disk, name) for node in world.nodes for name in node.files() - doomed}
        return {(disk, name) for disk, name in files if name[:32] not in known}

    def _restart_if_dead(self):
        if not self.world.process.alive:
            self.world.stop_gateway()
            self.world.start_gateway()
            self.world.run(self.clients.learn_outcomes())

    def _work_left(self):
        world, members = self.world, self.world.store.members
        left = checkers.rows(world, schema.damage)
        for_nodes = checkers.rows(world, schema.sweeps) + checkers.rows(world, schema.trash)
        left += [row for row in for_nodes if members.nodes[row.node].up]
        left += [row for row in checkers.rows(world, schema.blobs) if row.reclaim_at is not None]
        left += [row for row in checkers.rows(world, schema.recodes) if row.finished_at is None]
        # With several racks, a drain waits rather than put a stripe at one rack's mercy.
        if world.racks == 1:
            draining = {node.number for node in members.members() if node.draining}
            left += [row for row in checkers.rows(world, schema.shards) if row.node in draining]
        return left

    async def _check_recovered(self, key, old, on_disk):
        """A key may differ only as docs/operations.md allows: by a write not yet reclaimed."""
        clients = self.clients
        new = await clients.stat(key)
        if (new and new.anchor) == (old and old.anchor):
            return await clients.get(key)
        assert new is not None, f"recovery lost {key}"
        assert on_disk is None or new.anchor in on_disk
        assert old is None or _age(new) >= _age(old), f"recovery took an older version of {key}"
        value = clients.identify(new, clients.attempted[key])
        # Faults have not spared this version, so it may be past reading.
        with suppress(Unavailable):
            right = await clients.read(new, 0, new.manifest.size) == value.data
            assert right, f"wrong bytes in {key}"
        self._work_counts["unreclaimed writes recovered"] += 1
        return await clients.delete(key)


def _age(found):
    return found.manifest.modified, found.manifest.revision
