"""`lrcstore drain`."""

import time
from typing import Annotated

import typer

from lrcstore import Client
from lrcstore.cli.connection import connected
from lrcstore.cli.errors import CommandError
from lrcstore.cli.options import Wait
from lrcstore.cli.output import say
from lrcstore.cli.progress import bar, outliving_ctrl_c, polling
from lrcstore.cli.text import count

_STALL_SECONDS = 60


@connected
def drain(
    client: Client,
    node: Annotated[str, typer.Argument(metavar="NODE", help="Its id, as `status` shows it.")],
    cancel: Annotated[bool, typer.Option("--cancel", help="Put it back in service.")] = False,
    wait: Wait = True,
) -> None:
    """Move every shard off a node, without lowering redundancy."""
    if cancel:
        client.cancel_drain(node)
        say(f"{node} is back in service.")
        return
    client.start_drain(node)
    if wait:
        with outliving_ctrl_c("The drain goes on; --cancel stops it."):
            _follow(client, node)
        say(f"{node} holds nothing that is needed, and can be switched off.")
    else:
        say(f"{node} is draining; `lrcstore status` shows what it has left.")


def _follow(client: Client, node: str) -> None:
    most, before, moved_at = 0, None, time.monotonic()
    with bar(f"Draining {node}", unit="shards") as progress:
        for left in polling(lambda: _shards_left(client, node)):
            if left == 0:
                return
            most = max(most, left)
            progress.update(most - left, most)
            if left != before:
                before, moved_at = left, time.monotonic()
            elif time.monotonic() - moved_at > _STALL_SECONDS:
                moved_at = float("inf")
                progress.note(
                    f"warning: {count(left, 'shard')} left, and none moved in {_STALL_SECONDS} s; "
                    "`lrcstore status` shows whether other nodes are up and have room"
                )


def _shards_left(client: Client, name: str) -> int:
    for node in client.status().nodes:
        if node.id == name:
            if node.shards_left is None:
                raise CommandError(f"the drain of {name} was cancelled, so it still holds data")
            return node.shards_left
    return 0  # Emptied while down, and retired.
