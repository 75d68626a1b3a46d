"""The disks to recover from: directories read in place, or running nodes."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from nodes.client import NodeClient
from nodes.directory import read_identity
from nodes.errors import BadShard, NodeError, StartupError
from nodes.protocol import Endpoint, parse_address
from nodes.report import NodeReport
from nodes.store import ShardStore
from storage.shard import ShardName

Labels = AsyncIterator[tuple[ShardName, bytes]]


class Disk(NamedTuple):
    origin: str
    report: NodeReport
    labels: Callable[[], Labels]
    is_sound: Callable[[ShardName, bytes], Awaitable[bool]]
    """Reads the whole of a shard that should have this digest."""

    async def is_blank(self) -> bool:
        return self.report.cluster is None and await anext(self.labels(), None) is None


async def find_disks(
    directories: Sequence[Path], addresses: Sequence[str], client: NodeClient, skipped: list[str]
) -> list[Disk]:
    origins = [*map(str, directories), *addresses]
    attempts = [*map(_from_directory, directories), *(_from_node(client, a) for a in addresses)]
    disks: dict[str, Disk] = {}
    outcomes = await asyncio.gather(*attempts, return_exceptions=True)
    for origin, outcome in zip(origins, outcomes, strict=True):
        if isinstance(outcome, StartupError | NodeError | OSError | ValueError):
            skipped.append(f"{origin}: {outcome}")
        elif isinstance(outcome, BaseException):
            raise outcome
        elif disks.setdefault(outcome.report.disk, outcome) is not outcome:
            skipped.append(f"{origin}: the same disk as {disks[outcome.report.disk].origin}")
    return list(disks.values())


async def _from_directory(path: Path) -> Disk:
    me = read_identity(path)
    if me is None:
        raise ValueError("not a node's directory")
    store = ShardStore(path / "shards")

    async def labels() -> Labels:
        for label in store.labels():
            yield label

    async def is_sound(name: ShardName, digest: bytes) -> bool:
        try:
            store.check(name, digest, deep=True)
        except BadShard:
            return False
        return True

    # It has no address until it runs again and reports one.
    space = store.space()
    report = NodeReport(me.name, me.rack, "", me.disk, me.cluster, "", *space, me.generation)
    return Disk(str(path), report, labels, is_sound)


async def _from_node(client: NodeClient, address: str) -> Disk:
    node = Endpoint(str(parse_address(address)), None)

    async def is_sound(name: ShardName, digest: bytes) -> bool:
        return not await client.check(node, {name: digest}, deep=True)

    return Disk(address, await client.ping(node), lambda: client.labels(node), is_sound)
