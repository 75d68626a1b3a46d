"""`lrcstore status`."""

import time
from collections.abc import Iterator
from typing import Annotated

import typer
from rich.console import RenderableType
from rich.text import Text

from lrcstore import Client, models
from lrcstore.cli import safety, text
from lrcstore.cli.connection import connected
from lrcstore.cli.options import Json
from lrcstore.cli.output import facts, print_json, show, styled, table

_EXIT_STATUS = {"at-risk": 3, "lost": 4}
_EXIT_OUTDATED = 3
_OBJECTS_SHOWN = 10


@connected
def status(
    client: Client,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME...", help="Show what losing these nodes or racks would do."),
    ] = None,
    more: Annotated[list[str] | None, typer.Argument(metavar="", hidden=True)] = None,
    as_json: Json = False,
) -> None:
    """Show whether the data is safe, and the state of nodes and repair.

    Exits with 3 if a damaged object may not survive another loss or the catalog is older than
    the nodes, and with 4 if an object is lost.
    """
    if more and not without:
        raise typer.BadParameter(f"{more[0]!r} needs --without before it")
    cluster = client.status()
    if without:
        health = _what_if(client, cluster, [*without, *(more or [])], as_json)
    else:
        health = cluster.health
        if as_json:
            print_json(cluster)
        else:
            show(facts(_summary(cluster)), *_weakest(cluster), _nodes(cluster.nodes))
    raise typer.Exit(_EXIT_STATUS.get(health, _EXIT_OUTDATED if cluster.catalog_outdated else 0))


def _summary(cluster: models.ClusterStatus) -> Iterator[tuple[str, object]]:
    yield "Health", _verdict(cluster.health, cluster.margin)
    objects = f"{cluster.objects:,} ({text.size(cluster.bytes)})"
    if cluster.degraded_objects or cluster.lost_objects:
        objects += f", {cluster.degraded_objects:,} degraded, {cluster.lost_objects:,} lost"
    yield "Objects", objects + (", still being counted" if cluster.surveying else "")
    if cluster.catalog_outdated:
        advice = "stop every gateway and run `lrcstore recover` with every node"
        yield (
            "Catalog",
            styled(f"older than the nodes, so nothing is reclaimed; {advice}", "yellow"),
        )
    up = sum(node.state != "down" for node in cluster.nodes)
    yield "Nodes", f"{up} of {len(cluster.nodes)} up"
    yield "Racks", _racks(cluster.racks)
    yield "Code", cluster.default_code
    yield "Repair", _repair(cluster)
    if cluster.repair.bytes_written:
        read, written = cluster.repair.bytes_read, cluster.repair.bytes_written
        yield "Rebuilt", f"{text.size(written)}, reading {read / written:.1f} bytes for each"
    yield "Scrub", _scrub(cluster)


def _verdict(health: str, margin: int | None) -> Text:
    if margin is None:
        return safety.verdict(health, "nothing is stored")
    return safety.verdict(health, f"the weakest object {safety.survives(margin)}")


def _racks(racks: models.RackStatus) -> str | Text:
    if racks.count < 2:
        return f"{racks.count}, so no placement survives the loss of a rack"
    if racks.unsafe_codes:
        codes = ", ".join(racks.unsafe_codes)
        advice = "add racks, or see `lrcstore choose`"
        return styled(
            f"{racks.count}, which allow no safe placement of {codes}; {advice}", "yellow"
        )
    if not racks.safe:
        return styled(f"{racks.count}; some stripes would not yet survive losing one", "yellow")
    return f"{racks.count}; the placement survives the loss of any one"


def _repair(cluster: models.ClusterStatus) -> str:
    repair = cluster.repair
    if repair.queued_stripes:
        queue = f"{text.count(repair.queued_stripes, 'stripe')} ({text.size(repair.queued_bytes)})"
        if repair.seconds_left is not None:
            rate, left = text.size(repair.bytes_per_second), text.duration(repair.seconds_left)
            return f"{queue} to go at {rate}/s, about {left}"
        if not any(node.state == "down" for node in cluster.nodes):
            return f"{queue} waiting"
    if cluster.degraded_objects:
        delay = text.duration(repair.starts_after_seconds)
        return f"starts when a node has been down for {delay} and another has room"
    return "nothing can be rebuilt until nodes return" if cluster.lost_objects else "nothing to do"


def _scrub(cluster: models.ClusterStatus) -> str:
    if running := cluster.running_scrub:
        return f"running, {text.count(running.checked, 'shard')} checked"
    last = cluster.last_scrub
    if last is None or last.finished_at is None:
        return "none yet"
    age = text.duration(time.time() - last.finished_at)
    return (
        f"{age} ago: {last.checked:,} checked, {last.corrupt:,} corrupt, {last.missing:,} missing"
    )


def _nodes(nodes: list[models.Node]) -> RenderableType:
    rows = [
        (node.id, node.rack, _node_state(node), text.size(node.used), text.size(node.free))
        for node in sorted(nodes, key=lambda node: (node.rack, node.id))
    ]
    return table(["Node", "Rack", "State", ">Used", ">Free"], rows)


def _node_state(node: models.Node) -> Text:
    words = safety.state(node.state)
    if node.state == "down" and node.down_since is not None:
        words.append(f" for {text.duration(time.time() - node.down_since)}")
    if node.shards_left is not None:
        words.append(f", {text.count(node.shards_left, 'shard')} left")
    return words


def _weakest(report: models.ClusterStatus | models.WhatIf) -> Iterator[RenderableType]:
    rows = [
        (safety.state("lost") if each.margin < 0 else each.margin, f"{each.bucket}/{each.key}")
        for each in report.weakest_objects[:_OBJECTS_SHOWN]
    ]
    if rows:
        if others := max(report.degraded_objects + report.lost_objects - len(rows), 0):
            rows.append((Text(), f"and {others:,} more"))
        yield table([">Margin", "Weakest objects"], rows)


def _what_if(client: Client, cluster: models.ClusterStatus, names: list[str], as_json: bool) -> str:
    """Returns the health that the cluster would have. A name is a rack's only if no node has it."""
    racks = {node.rack for node in cluster.nodes} - {node.id for node in cluster.nodes}
    outcome = client.what_if(
        nodes=[name for name in names if name not in racks],
        racks=[name for name in names if name in racks],
    )
    if not outcome.safe:
        health = "lost"
    elif any(each.margin == 0 for each in outcome.weakest_objects):
        health = "at-risk"
    else:
        health = "degraded" if outcome.degraded_objects else "healthy"
    if as_json:
        print_json(outcome)
        return health
    read, written = text.size(outcome.repair_bytes_read), text.size(outcome.repair_bytes_written)
    summary = [
        ("Without", ", ".join(outcome.without)),
        ("Would be", _verdict(health, outcome.margin)),
        ("Objects", f"{outcome.degraded_objects:,} degraded, {outcome.lost_objects:,} lost"),
        ("Repair", f"would read {read} to rebuild {written}"),
    ]
    show(facts(summary), *_weakest(outcome))
    return health
