"""The catalog's stripes, set against what is really on the disks."""

from sqlalchemy import select

from gateway.catalog import blobs, nodes, schema, stripes
from gateway.stripe import BEFORE_ALL_STRIPES

_BLOBS = select(schema.blobs.c.id, schema.blobs.c.state)


class Census:
    def __init__(self, world):
        self._world = world
        with world.store.db.engine.connect() as db:
            self.members = nodes.load_all(db)
            self.stripes = stripes.page(db, BEFORE_ALL_STRIPES, 10**6)
            self.states = dict(db.execute(_BLOBS).all())
        self._nodes = {n: world.node_with(member.disk) for n, member in self.members.items()}
        pinned = world.store.pins.held()
        self.needed = [
            stripe
            for stripe in self.stripes
            if self.states[stripe.blob] != blobs.DEAD or stripe.blob in pinned
        ]

    def places(self, stripe):
        """The node and file name of each position whose disk still exists."""
        return {
            position: (self._nodes[number], str(stripe.name(position)))
            for position, number in stripe.holders().items()
            if self._nodes[number] is not None
        }

    def out_of_reach(self, stripe, without=None):
        """The positions that the test's own faults have taken, and those never stored."""
        good = {
            position
            for position, (node, name) in self.places(stripe).items()
            if node.answers and node is not without and (node.disk, name) not in self._world.spoiled
        }
        return frozenset(stripe.shards.keys() - good)

    def can_spare(self, node):
        return all(s.layout.recoverable(self.out_of_reach(s, node)) for s in self.needed)

    def can_spare_any_node(self):
        return all(s.layout.margin(self.out_of_reach(s)) >= 1 for s in self.needed)
