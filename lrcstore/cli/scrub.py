"""`lrcstore scrub`."""

from typing import Annotated

import typer

from lrcstore import Client, models
from lrcstore.cli.connection import connected
from lrcstore.cli.options import Json, Wait
from lrcstore.cli.output import print_json, say, show, table
from lrcstore.cli.progress import bar, outliving_ctrl_c, polling
from lrcstore.cli.text import count


@connected
def scrub(
    client: Client,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Name the bad shards, and repair nothing.")
    ] = False,
    wait: Wait = True,
    as_json: Json = False,
) -> None:
    """Have the nodes read every shard, and repair the bad ones."""
    result = client.start_scrub(dry_run=dry_run)
    if wait:
        result = _follow(client, result.id)
    if as_json:
        print_json(result)
    elif wait:
        _report(result)
    else:
        say("The scrub has started; `lrcstore status` shows how far it is.")


def _follow(client: Client, scrub_id: int) -> models.Scrub:
    with outliving_ctrl_c("The scrub goes on."), bar("Scrubbing", unit="shards") as progress:
        for state in polling(lambda: client.scrub(scrub_id)):
            progress.update(state.checked)
            if state.finished_at is not None:
                break
    return state


def _report(result: models.Scrub) -> None:
    rows = [(each.problem, each.node, each.position, _owner(each)) for each in result.findings]
    if rows:
        show(table(["Problem", "Node", ">Shard", "Object"], rows))
        say()
    found = f"{result.corrupt:,} corrupt, {result.missing:,} missing"
    say(f"Checked {count(result.checked, 'shard')}: {found}.")
    if result.corrupt + result.missing > len(rows):
        say(f"Only the first {len(rows):,} are listed.")
    if rows and result.dry_run:
        say("Nothing was changed; scrub without --dry-run to have them rebuilt.")
    elif rows:
        say("They are queued for repair; `lrcstore status` follows it.")
    if result.unreachable:
        say(f"Not checked, as their nodes did not answer: {count(result.unreachable, 'shard')}.")


def _owner(finding: models.Finding) -> str:
    if finding.key is None:
        return "(a bucket's record or an unfinished upload)"
    return f"{finding.bucket}/{finding.key}"
