"""`lrcstore node`."""

import os
import sys
import time
from pathlib import Path
from typing import Annotated, Literal

from lrcstore.cli.errors import CommandError
from lrcstore.cli.options import seconds_option, setting, size_option
from lrcstore.cli.text import duration, visible
from nodes.config import NodeConfig

_POLL_SECONDS = 0.2
_PORTS = {"metavar": "PORT", "min": 0, "max": 65_535}

Dir = Annotated[Path, setting("dir", "Where it keeps its shards.", metavar="PATH")]
Gateways = Annotated[
    list[str], setting("gateway", "A gateway to join. Repeat it, or use commas.", metavar="URL")
]
Id = Annotated[str | None, setting("id", "Its name. Kept once given.", metavar="NAME")]
Rack = Annotated[str | None, setting("rack", "Its rack. Kept once given.", metavar="NAME")]
Capacity = Annotated[
    int | None, setting("capacity", "Use at most this much of the disk.", size_option)
]
TokenFile = Annotated[
    Path | None, setting("token-file", "A copy of the gateway's cluster-token.", metavar="PATH")
]
TokenWait = Annotated[
    float, setting("token-wait", "How long to wait for that file.", seconds_option)
]
Host = Annotated[str, setting("host", "The address to listen on.", metavar="HOST")]
Port = Annotated[int, setting("port", "The port to listen on; 0 picks a free one.", **_PORTS)]
Advertise = Annotated[
    str | None, setting("advertise", "Where others reach it.", metavar="HOST[:PORT]")
]
MetricsPort = Annotated[int | None, setting("metrics-port", "Serve Prometheus here.", **_PORTS)]
TlsCert = Annotated[
    Path | None, setting("tls-cert", "Serve TLS with this certificate.", metavar="PATH")
]
TlsKey = Annotated[Path | None, setting("tls-key", "Its private key.", metavar="PATH")]
TlsCa = Annotated[
    Path | None, setting("tls-ca", "The CA of the gateways and other nodes.", metavar="PATH")
]
LogLevel = Annotated[
    Literal["debug", "info", "warning", "error"],
    setting("log-level", "debug, info, warning or error.", metavar="LEVEL"),
]


def node(
    dir: Dir,
    gateway: Gateways,
    name: Id = None,
    rack: Rack = None,
    capacity: Capacity = None,
    token_file: TokenFile = None,
    token_wait: TokenWait = 120,
    host: Host = NodeConfig.host,
    port: Port = NodeConfig.port,
    advertise: Advertise = None,
    metrics_port: MetricsPort = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    tls_ca: TlsCa = None,
    log_level: LogLevel = "info",
) -> None:
    """Run one storage node, for a container or a machine of its own.

    Each option can also be set as `LRCSTORE_NAME`, such as `LRCSTORE_RACK=east`. The cluster
    token comes from `LRCSTORE_TOKEN`, or else from `--token-file`.
    """
    from nodes.node import serve

    if capacity == 0:
        raise CommandError("a --capacity of 0 holds nothing; leave it out to use the whole disk")
    config = NodeConfig(
        dir=dir,
        gateways=[url for urls in gateway for url in urls.replace(",", " ").split()],
        token=_token(token_file, token_wait),
        name=name,
        rack=rack,
        host=host,
        port=port,
        advertise=advertise,
        capacity=capacity,
        metrics_port=metrics_port,
        tls_cert=tls_cert,
        tls_key=tls_key,
        tls_ca=tls_ca,
        log_level=log_level,
    )
    serve(config)


def _token(file: Path | None, patience: float) -> str:
    from gateway.credentials import check_token, read_token

    if token := os.environ.get("LRCSTORE_TOKEN"):
        return check_token(token, "LRCSTORE_TOKEN")
    if file is None:
        raise CommandError(
            "a node needs the cluster token; set LRCSTORE_TOKEN, or give --token-file a copy of "
            "the file cluster-token in the gateway's directory"
        )
    if patience and not file.exists():
        _wait_for(file, patience)
    return read_token(file)


def _wait_for(file: Path, patience: float) -> None:
    """A gateway that starts at the same moment has yet to write it."""
    print(visible(f"waiting up to {duration(patience)} for {file}"), file=sys.stderr, flush=True)
    deadline = time.monotonic() + patience
    while not file.exists() and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
