"""Using a layout the way the store does: fetch ranges of shards, and send plans over the wire."""

import json
import random

from storage.plan import plan_from_wire


class Stripe:
    """Seeded bytes, encoded under a code."""

    def __init__(self, code, size, **options):
        self.data = random.Random(size).randbytes(size)
        self.layout = code.layout(size, **options)
        self.shards = {at: bytes(shard) for at, shard in self.layout.encode(self.data).items()}

    def read(self, missing=(), start=0, stop=None):
        stop = len(self.data) if stop is None else stop
        plan = self.layout.plan_read(start, stop, frozenset(missing))
        positions = [fetch.position for fetch in plan.fetches]
        assert len(set(positions)) == len(positions)
        assert set(missing).isdisjoint(positions)
        buffers = [self.shards[at][offset : offset + length] for at, offset, length in plan.fetches]
        return b"".join(plan.assemble(buffers))

    def check_repair(self, wanted, missing):
        plan = self.layout.plan_repair(wanted, frozenset(missing))
        plan = plan_from_wire(json.loads(json.dumps(plan.to_wire())))
        assert set(plan.writes) == set(wanted)
        assert set(plan.reads).isdisjoint({*wanted, *missing})
        rebuilt = plan.run([self.shards[at] for at in plan.reads])
        assert [bytes(shard) for shard in rebuilt] == [self.shards[at] for at in plan.writes]
        return plan
