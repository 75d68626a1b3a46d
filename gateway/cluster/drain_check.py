"""Whether the cluster can do without a node."""

from sqlalchemy import Connection, exists, select

from gateway.catalog import blobs, buckets, codes, recodes, schema
from gateway.catalog.nodes import Node
from gateway.cluster import placement
from gateway.cluster.code_policy import FEWEST_NODES_TO_CHOOSE_FOR
from gateway.context import StoreContext
from gateway.errors import Conflict
from storage.code import Code


async def check_can_spare(store: StoreContext, name: str) -> None:
    """Raises Conflict if a code that is in use would no longer fit."""
    before = store.members.staying()
    leaving = next((node for node in before if node.name == name and node.up), None)
    if leaving is None:
        return
    if store.settings.code is None and len(before) == FEWEST_NODES_TO_CHOOSE_FOR:
        raise Conflict(
            f"the default code needs {len(before)} nodes and {len(before) - 1} would be left; "
            "add a node first, or give the gateway a --code that fits fewer"
        )
    for code, remedy in await _declared_codes(store):
        if obstacle := _obstacle(code, before, leaving):
            raise Conflict(f"{obstacle}, or {remedy}")
    # No total counts heads, so their stripes are searched, but only for codes that would not fit.
    for code in await store.db.read(codes.load_all):
        obstacle = _obstacle(code, before, leaving)
        if obstacle is not None and await store.db.read(_holds_data_of, leaving.number, code):
            raise Conflict(f"{obstacle}, or replace the heads or unfinished uploads that have it")


async def _declared_codes(store: StoreContext) -> list[tuple[Code, str]]:
    """The codes that objects have or are to get, each with the way to stop using it."""
    db, policy = store.db, store.policy
    found = [(row.code, "recode to a shorter code") for row in await db.read(buckets.load_usage)]
    if store.settings.code is not None:
        found.append((await policy.default(), "give the gateway another --code"))
    for bucket in await db.read(buckets.load_all):
        if bucket.code is not None:
            remedy = f"give bucket {bucket.name!r} another default code"
            found.append((await policy.named(bucket.code), remedy))
    for recode, code in await db.read(recodes.unfinished):
        found.append((code, f"cancel recode {recode.id}"))
    return found


def _obstacle(code: Code, before: list[Node], leaving: Node) -> str | None:
    after = [node for node in before if node is not leaving]
    if code.n > len(after):
        return f"{code.spec} needs {code.n} nodes and {len(after)} would be left; add a node first"
    if placement.survives_a_rack(code, before) and not placement.survives_a_rack(code, after):
        return (
            f"without {leaving.name!r}, {code.spec} could not survive the loss of a rack; "
            "add a node to its rack first"
        )
    return None


def _holds_data_of(db: Connection, node: int, code: Code) -> bool:
    """Leaves out anchors: a bucket's has the default code of its day, on only a few nodes."""
    shards, stripes, blob_table = schema.shards, schema.stripes, schema.blobs
    held = exists().select_from(shards.join(stripes).join(blob_table))
    wanted = (stripes.c.code == codes.id_of(code), stripes.c.size > 0)
    alive = blob_table.c.state != blobs.DEAD
    return bool(db.scalar(select(held.where(shards.c.node == node, *wanted, alive))))
