"""A recovery from start to end. It only reads the nodes, and commits in one transaction."""

import asyncio
import time
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection

from gateway import credentials
from gateway.catalog import generation, nodes, restore, stripes, trash
from gateway.catalog.database import Database
from gateway.errors import Conflict, StoreError, UnknownFormat
from gateway.maintenance.scheduler import TICK_SECONDS
from gateway.recovery.inventory import Inventory
from gateway.recovery.merge import Merge
from gateway.recovery.report import RecoveryReport
from gateway.recovery.sources import Disk, find_disks
from gateway.settings import GatewaySettings
from gateway.stripe import BEFORE_ALL_STRIPES
from nodes.client import NodeClient
from nodes.errors import NodeError, StartupError
from nodes.transport import SocketTransport

_PAGE = 500


def recover(
    settings: GatewaySettings,
    directories: Sequence[Path],
    addresses: Sequence[str] = (),
    *,
    discard_unclaimed: bool = False,
) -> RecoveryReport:
    """Safe to repeat, for instance with more nodes. No gateway may be running."""
    try:
        return asyncio.run(_recover(settings, directories, addresses, discard_unclaimed))
    except (StoreError, NodeError) as error:
        raise StartupError(f"recovery changed nothing: {error}") from error


async def _recover(
    settings: GatewaySettings,
    directories: Sequence[Path],
    addresses: Sequence[str],
    discard_unclaimed: bool,
) -> RecoveryReport:
    report = RecoveryReport()
    token = _token(settings) if addresses else ""
    with closing(SocketTransport(token, settings.tls_ca)) as transport:
        client = NodeClient(transport, settings.node_timeout)
        disks = await find_disks(directories, addresses, client, report.skipped)
        clusters = Counter(disk.report.cluster for disk in disks if disk.report.cluster)
        if not clusters:
            reasons = "; ".join(report.skipped) or "check --dir, or name nodes with --node"
            raise StartupError(f"found no node of any cluster to recover from: {reasons}")
        database = Database(settings.database_url)
        try:
            await _check_no_gateway(database)
            has_data = await database.read(restore.has_data)
            cluster = await database.write(nodes.cluster_id) if has_data else _commonest(clusters)
            disks = await database.read(_not_forgotten, disks, report)
            ours = await _of_cluster(disks, cluster, report)
            with closing(Inventory()) as found:
                await _take_stock(ours, found, report)
                await _verify_rivals(ours, found, database)
                with database.transaction() as db:
                    _merge(db, cluster, ours, found, report, discard_unclaimed)
        finally:
            await database.close()
    return report


def _token(settings: GatewaySettings) -> str:
    try:
        return credentials.existing_token(settings)
    except StartupError as error:
        raise StartupError(
            f"{error}; --node needs the nodes' token, from --token-file or LRCSTORE_TOKEN"
        ) from error


def _commonest(clusters: Counter[str]) -> str:
    return clusters.most_common(1)[0][0]


def _not_forgotten(db: Connection, disks: list[Disk], report: RecoveryReport) -> list[Disk]:
    kept = []
    for disk in disks:
        try:
            nodes.check_not_forgotten(db, disk.report.disk)
            kept.append(disk)
        except Conflict as error:
            report.skipped.append(f"{disk.origin}: {error}")
    return kept


async def _of_cluster(disks: list[Disk], cluster: str, report: RecoveryReport) -> list[Disk]:
    """A blank disk counts as ours: it stands in for the one that it has replaced."""
    ours = [disk for disk in disks if disk.report.cluster == cluster or await disk.is_blank()]
    report.skipped += [f"{disk.origin}: of another cluster" for disk in disks if disk not in ours]
    if not any(disk.report.cluster for disk in ours):
        raise StartupError("the catalog belongs to another cluster than the nodes; move it away")
    return ours


async def _check_no_gateway(database: Database) -> None:
    lease = await database.read(restore.last_lease)
    if lease > time.time():
        await asyncio.sleep(3 * TICK_SECONDS)
        if await database.read(restore.last_lease) != lease:
            raise StartupError("a gateway is using this catalog; stop every gateway first")


async def _take_stock(disks: list[Disk], found: Inventory, report: RecoveryReport) -> None:
    for index, disk in enumerate(disks):
        async for name, label in disk.labels():
            try:
                found.add(index, name, label)
            except (ValueError, KeyError, UnknownFormat) as error:
                raise StartupError(
                    f"shard {name} in {disk.origin} needs a newer lrcstore: {error}"
                ) from error
            report.shards += 1
    report.nodes = len(disks)


async def _verify_rivals(disks: list[Disk], found: Inventory, database: Database) -> None:
    """Reads the files that the merge must choose between, because the loser gets deleted."""
    found.doubt_rivals()
    after = BEFORE_ALL_STRIPES
    while page := await database.read(stripes.page, after, _PAGE):
        for known in page:
            found.doubt_unlisted(known)
        after = page[-1].key
    for index, disk in enumerate(disks):
        for name, digest in found.doubtful(index).items():
            if not await disk.is_sound(name, digest):
                found.condemn(index, name)


def _merge(
    db: Connection,
    cluster: str,
    disks: list[Disk],
    found: Inventory,
    report: RecoveryReport,
    discard: bool,
) -> None:
    was_behind = _is_behind(db, disks)
    nodes.set_cluster_id(db, cluster)
    numbers = [nodes.register(db, disk.report, time.time()) for disk in disks]
    report.unread_nodes = _unread_nodes(db, set(numbers))
    missed = [*report.skipped, *(f"{name}: not read" for name in report.unread_nodes)]
    if discard and missed:
        raise StartupError(
            "recovery changed nothing: --discard-unclaimed needs every node, because a missed "
            f"one may hold the manifests of what it would delete ({'; '.join(missed)})"
        )
    report.catalog_outdated = was_behind and bool(missed)
    generation.restart(db, time.time(), outdated=report.catalog_outdated)
    found.node_numbers = numbers
    Merge(db, found, set(numbers), report).run()
    for files in found.unclaimed():
        report.unclaimed_shards += len(files)
        if discard:
            trash.add(db, files, 0)


def _is_behind(db: Connection, disks: list[Disk]) -> bool:
    """No gateway may have compared the two yet: a restored backup can come straight here."""
    nodes.cluster_id(db)  # An empty catalog has no generation until it has an id.
    generation.compare(db, max(disk.report.generation for disk in disks))
    return generation.load(db).outdated


def _unread_nodes(db: Connection, read: Collection[int]) -> list[str]:
    """Leaves out those that were replaced, or drained while dead: nobody waits for them."""
    given_up = {number for number, since in nodes.absences(db).items() if not since}
    known = nodes.load_all(db)
    return sorted(known[number].name for number in known.keys() - given_up - set(read))
