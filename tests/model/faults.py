"""The faults. Each is skipped if a stripe could not survive it, so any loss is a defect."""

from contextlib import contextmanager, suppress

from gateway.errors import Conflict
from storage.shard import HEADER_BYTES
from tests.model.census import Census
from tests.model.world import ROOT

MOST_NODES = 12
FEWEST_STAYING = 7


def _flip(content, at):
    return content[:at] + bytes([content[at] ^ 0x10]) + content[at + 1 :]


# From a file's content and that of another shard; None deletes it.
ROT = {
    "flipped bit": lambda rng, own, other: _flip(own, rng.randrange(len(own))),
    "flipped header bit": lambda rng, own, other: _flip(own, rng.randrange(HEADER_BYTES)),
    "truncated shard": lambda rng, own, other: own[: rng.randrange(len(own))],
    "lengthened shard": lambda rng, own, other: own + b"\0",
    "deleted shard": lambda rng, own, other: None,
    "swapped shard": lambda rng, own, other: other,
    "swapped payload": lambda rng, own, other: own[: len(own) // 2] + other[len(own) // 2 :],
}


class Faults:
    def __init__(self, world, counts):
        self._world = world
        self.counts = counts

    def rot(self, shards):
        census, rng = Census(self._world), self._world.rng
        for kind in rng.choices(sorted(ROT), k=shards):
            stripe = rng.choice(census.needed)
            gone, places = census.out_of_reach(stripe), census.places(stripe)
            position = rng.choice(sorted(stripe.shards.keys() - gone))
            if not stripe.layout.recoverable(gone | {position}):
                continue
            node, name = places.pop(position)
            others = [peer.file(its) for at, (peer, its) in places.items() if at not in gone]
            own = node.file(name).read_bytes()
            rotten = ROT[kind](rng, own, rng.choice(others).read_bytes())
            if rotten == own:
                continue
            if rotten is None:
                node.file(name).unlink()
            else:
                node.file(name).write_bytes(rotten)
            self._world.spoiled.add((node.disk, name))
            self.counts[kind] += 1

    def kill(self, node):
        if node.process.alive and Census(self._world).can_spare(node):
            self._world.kill_node(node)
            self.counts["node killed"] += 1

    def hang(self, node):
        if node.answers and Census(self._world).can_spare(node):
            node.process.awake.clear()
            self.counts["node hung"] += 1

    def blank(self, node):
        if Census(self._world).can_spare(node):
            self._world.kill_node(node)
            node.wipe()
            node.start()
            self.counts["blank disk"] += 1

    def fill(self, node):
        if not node.store.full:
            node.store.full = True
            self.counts["full disk"] += 1

    def drain(self, node):
        world = self._world
        staying = [member.name for member in world.store.members.staying()]
        if len(staying) > FEWEST_STAYING and node.name in staying:
            with suppress(Conflict):
                world.run(world.gateway.operations.set_draining(ROOT, node.name, True))
                self.counts["drain"] += 1

    def add(self, _):
        if len(self._world.nodes) < MOST_NODES:
            self._world.add_node()
            self.counts["node added"] += 1

    def mend(self, node):
        node.store.full = False
        node.process.awake.set()
        if not node.process.alive:
            node.start()

    @contextmanager
    def midway(self, kind, steps):
        """Strikes the gateway, or whichever node is at work, after so many of their steps."""
        world = self._world

        def count_down(process):
            nonlocal steps
            if (process is world.process) == (kind == "gateway killed"):
                steps -= 1
                if steps == 0 and self._strike(kind, process):
                    self.counts[f"{kind} midway"] += 1

        world.loop.on_step = count_down
        try:
            yield
        finally:
            world.loop.on_step = lambda process: None

    def _strike(self, kind, process):
        world = self._world
        if process is world.process:
            process.kill()
            return True
        # A shard may be on its way to this node, so the catalog cannot say what it holds.
        if not Census(world).can_spare_any_node():
            return False
        if kind == "node hung":
            process.awake.clear()
        else:
            world.kill_node(next(node for node in world.nodes if node.process is process))
        return True
