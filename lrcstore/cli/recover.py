"""`lrcstore recover`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.settings import GatewaySettings
from lrcstore.cli import text
from lrcstore.cli.errors import CommandError
from lrcstore.cli.gateway_options import configured
from lrcstore.cli.options import Json
from lrcstore.cli.output import facts, print_json, say, show, table
from lrcstore.local import lock, roster

if TYPE_CHECKING:
    from gateway.recovery import RecoveryReport


@configured(frozenset({"dir", "db", "token_file", "tls_ca"}))
def recover(
    settings: GatewaySettings,
    addresses: Annotated[
        list[str] | None,
        typer.Option("--node", metavar="ADDRESS", help="Also ask this running node. Repeatable."),
    ] = None,
    discard_unclaimed: Annotated[
        bool,
        typer.Option("--discard-unclaimed", help="Delete the shards that no object claims."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Rebuild a lost catalog from the nodes.

    It reads the folders in DIR/nodes and the nodes named with `--node`. No gateway may be
    running. It is safe to repeat, for instance with more nodes.
    """
    directories = roster.node_directories(settings.dir)
    if not directories and not addresses:
        raise CommandError(
            f"there are no nodes in {settings.dir / 'nodes'}; check --dir, or name them with --node"
        )
    with lock.held(settings.dir, "recover"):
        from gateway import recovery

        report = recovery.recover(
            settings, directories, addresses or [], discard_unclaimed=discard_unclaimed
        )
    for reason in report.skipped:
        say(f"warning: skipped {reason}", stderr=True)
    if report.unread_nodes:
        names = ", ".join(report.unread_nodes)
        say(f"warning: the catalog also has {names}, which was not read", stderr=True)
    if report.catalog_outdated:
        say("warning: nothing is reclaimed until a recovery has read every node", stderr=True)
    if as_json:
        print_json(report)
    else:
        _show(report, discard_unclaimed)
    if report.unreadable:
        raise CommandError(
            f"too few shards were found for {text.count(len(report.unreadable), 'object')}; "
            "bring back more nodes and recover again"
        )


def _show(report: "RecoveryReport", discarded: bool) -> None:
    unclaimed = f"{text.count(report.unclaimed_shards, 'shard')}, "
    unclaimed += "to be deleted" if discarded else "kept (--discard-unclaimed deletes them)"
    objects = f"{text.count(report.objects, 'object')} ({text.size(report.bytes)})"
    summary = [
        ("Read", f"{text.count(report.shards, 'shard')} on {text.count(report.nodes, 'node')}"),
        ("Recovered", f"{objects} and {text.count(report.buckets, 'bucket')}"),
        ("Removed", f"{report.removed:,} that had been deleted" if report.removed else None),
        ("Unclaimed", unclaimed if report.unclaimed_shards else None),
    ]
    older = set(report.older_version)
    rows = [
        (name, "the write before" if name in older else "nothing") for name in report.unreadable
    ]
    show(facts(summary), *([table(["Too few shards", "Now holds"], rows)] if rows else []))
