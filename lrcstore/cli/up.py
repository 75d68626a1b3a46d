"""`lrcstore up` and `lrcstore down`."""

import os
import shlex
import signal
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from gateway.credentials import KEYS_FILE
from gateway.settings import DEFAULT_DIR, GatewaySettings
from lrcstore.cli.errors import CommandError
from lrcstore.cli.gateway_options import FIELDS, configured
from lrcstore.cli.options import setting
from lrcstore.cli.output import say
from lrcstore.cli.text import count
from lrcstore.local import lock
from lrcstore.local.cluster import LocalCluster
from lrcstore.local.detach import fork_until_ready
from lrcstore.local.supervisor import Supervisor, prepared
from nodes.files import write_private_file

_MAX_NODES = 256
_STOP_SECONDS = 120
_POLL_SECONDS = 0.1
_COUNTS = {"metavar": "COUNT", "min": 1, "max": _MAX_NODES}


@configured(FIELDS - {"expected_nodes"})
def up(
    settings: GatewaySettings,
    nodes: Annotated[
        int | None,
        setting("nodes", "16 at first, then as many as the directory has.", **_COUNTS),
    ] = None,
    racks: Annotated[
        int | None, setting("racks", "Deal the nodes into this many racks.", **_COUNTS)
    ] = None,
    detach: Annotated[
        bool, typer.Option("--detach", "-d", help="Go to the background once ready.")
    ] = False,
) -> None:
    """Run a gateway and its nodes on this machine.

    Ctrl-C or `lrcstore down` stops them. A node that dies stays down until the next `up`.
    """
    leave_terminal = fork_until_ready() if detach else None
    with prepared(settings, nodes, racks) as cluster:
        supervisor = Supervisor(cluster, lambda line: say(f"warning: {line}", stderr=True))
        if supervisor.start():
            _welcome(cluster, len(supervisor.living), detach)
            if leave_terminal is not None:
                leave_terminal(cluster.dir / "logs" / "up.log")
            supervisor.watch()


def down(
    dir: Annotated[Path, setting("dir", "The cluster's directory.", metavar="PATH")] = DEFAULT_DIR,
) -> None:
    """Stop the cluster that `up` runs. Its data is kept."""
    running = lock.holder(dir)
    if running is None or running.command != "up":
        say(f"No cluster is running in {dir.resolve()}.")
        return
    os.kill(running.pid, signal.SIGTERM)
    deadline = time.monotonic() + _STOP_SECONDS
    while lock.holder(dir) == running:
        if time.monotonic() > deadline:
            raise CommandError(f"pid {running.pid} has not stopped in {_STOP_SECONDS} s; kill it")
        time.sleep(_POLL_SECONDS)
    say(f"Stopped the cluster in {dir.resolve()}.")


def _welcome(cluster: LocalCluster, living: int, detached: bool) -> None:
    total, racks = len(cluster.configs), len({node.rack for node in cluster.configs.values()})
    nodes = count(total, "node") if living == total else f"{living} of {total} nodes"
    where = "" if cluster.dir == DEFAULT_DIR.resolve() else f" --dir {_quoted(cluster.dir)}"
    say(f"lrcstore is up: {nodes} in {count(racks, 'rack')}.", "bold green")
    say()
    for label, value in (
        ("URL", cluster.url),
        ("Dashboard", f"{cluster.url}/ui/"),
        *_keys(cluster),
        ("Code", cluster.settings.code),
        ("Data", cluster.dir),
    ):
        say(f"  {label:<12}{value}")
    say()
    say("Try:")
    say(f"  lrcstore status{where}")
    say(f"  {_curl(cluster)}")
    say()
    say(f"Stop it with `lrcstore down{where}`." if detached else "Ctrl-C stops it.")


def _keys(cluster: LocalCluster) -> list[tuple[str, str]]:
    """The secret key is shown on a terminal only, never in a log."""
    if cluster.settings.secret_key is not None:
        secret = "in LRCSTORE_SECRET_KEY"
    elif sys.stdout.isatty():
        secret = cluster.keys.secret_key
    else:
        secret = f"in {cluster.dir / KEYS_FILE}"
    return [("Access key", cluster.keys.access_key), ("Secret key", secret)]


def _curl(cluster: LocalCluster) -> str:
    """Holds no secret, so that it is safe in logs and in the shell's history."""
    settings, keys = cluster.settings, cluster.keys
    if settings.secret_key is not None:
        login = '-u "$LRCSTORE_ACCESS_KEY:$LRCSTORE_SECRET_KEY"'
    else:
        config = cluster.dir / "run" / "curlrc"
        user = f"{keys.access_key}:{keys.secret_key}".replace("\\", "\\\\").replace('"', '\\"')
        write_private_file(config, f'user = "{user}"\n', replace=True)
        login = f"-K {_quoted(config)}"
    trust = f" --cacert {_quoted(settings.tls_ca.resolve())}" if settings.tls_ca else ""
    return f"curl {login}{trust} {shlex.quote(f'{cluster.url}/v1/cluster')}"


def _quoted(path: Path) -> str:
    return shlex.quote(str(path))
