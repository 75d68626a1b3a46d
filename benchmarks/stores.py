"""The two stores that the end-to-end benchmark runs, both on loopback."""

import json
import secrets
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from gateway.credentials import KeyPair
from gateway.settings import GatewaySettings
from lrcstore import Client
from lrcstore.local.cluster import LocalCluster

NODES = 16
BUCKET = "bench"
_WAIT_SECONDS = 120


class S3Store:
    def __init__(self, url: str, keys: KeyPair) -> None:
        self.url = url
        self.s3 = boto3.client(
            "s3",
            endpoint_url=url,
            aws_access_key_id=keys.access_key,
            aws_secret_access_key=keys.secret_key,
            region_name="us-east-1",
            config=Config(signature_version="s3v4", proxies={}, retries={"max_attempts": 0}),
        )

    def presign(self, method: str, key: str) -> str:
        where = {"Bucket": BUCKET, "Key": key}
        return str(self.s3.generate_presigned_url(f"{method.lower()}_object", where))

    def accepts_writes(self) -> bool:
        try:
            if BUCKET not in {bucket["Name"] for bucket in self.s3.list_buckets()["Buckets"]}:
                self.s3.create_bucket(Bucket=BUCKET)
            self.s3.put_object(Bucket=BUCKET, Key="first", Body=b"first")
        except (BotoCoreError, ClientError):
            return False
        return True


class Ours(S3Store):
    def __init__(self, cluster: LocalCluster) -> None:
        super().__init__(cluster.url, cluster.keys)
        self.cluster = cluster
        self.rest = Client(cluster.url, cluster.keys.access_key, cluster.keys.secret_key)

    @contextmanager
    def without(self, node: str) -> Iterator[None]:
        self.cluster.nodes[node].kill()
        wait_until(lambda: self._state(node) == "down")
        yield
        self.cluster.start_node(node)
        wait_until(lambda: self._state(node) == "up" and self.rest.status().health == "healthy")

    def busiest_holder(self, key: str, positions: range) -> str:
        stripes = self.rest.layout(BUCKET, key).stripes
        held = [
            s.node for each in stripes for s in each.shards if s.node and s.position in positions
        ]
        return max(held, key=held.count)

    def counter(self, name: str) -> float:
        lines = self.rest.metrics().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(name))

    def peak_mebibytes(self) -> tuple[float, float]:
        """The most that the gateway, and any one node, has had resident."""
        gateway = [self.cluster.gateway] if self.cluster.gateway else []
        groups = (gateway, self.cluster.nodes.values())
        first, second = (max(_peak_mebibytes(child.pid) for child in group) for group in groups)
        return first, second

    def _state(self, name: str) -> str:
        return next(node.state for node in self.rest.status().nodes if node.id == name)


@contextmanager
def ours(directory: Path, **settings: Any) -> Iterator[Ours]:
    try:
        with LocalCluster(
            GatewaySettings(dir=directory, port=_free_port(), **settings), NODES
        ) as up:
            store = Ours(up)
            with store.rest:
                wait_until(store.accepts_writes)
                yield store
    finally:
        shutil.rmtree(directory)


@contextmanager
def seaweedfs(directory: Path) -> Iterator[S3Store]:
    keys = KeyPair("bench", secrets.token_hex(16))
    credentials = [{"accessKey": keys.access_key, "secretKey": keys.secret_key}]
    identity = {
        "name": "bench",
        "credentials": credentials,
        "actions": ["Admin", "Read", "Write", "List"],
    }
    directory.mkdir()
    (directory / "s3.json").write_text(json.dumps({"identities": [identity]}))
    ports = {server: _free_port() for server in ("master", "volume", "filer", "s3")}
    command = [
        str(Path(sys.executable).with_name("weed")),
        "server",
        # Its defaults listen on the machine's outer address and send telemetry.
        *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"),
        *("-s3", "-s3.config=s3.json", "-s3.port.iceberg=0", "-s3.port.lance=0"),
        *("-dir=.", "-volume.max=100"),
        *(f"-{server}.port={port}" for server, port in ports.items()),
    ]
    with (directory / "log").open("wb") as log:
        process = subprocess.Popen(command, cwd=directory, stdout=log, stderr=log)
    try:
        store = S3Store(f"http://127.0.0.1:{ports['s3']}", keys)
        wait_until(store.accepts_writes)
        yield store
    finally:
        process.kill()
        process.wait()
        shutil.rmtree(directory)


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"a store was not ready after {_WAIT_SECONDS} s")
        time.sleep(0.25)


def _free_port() -> int:
    """SeaweedFS also takes each port plus 10,000, which must stay below the ephemeral range."""
    while True:
        port = 10_000 + secrets.randbelow(10_000)
        try:
            with socket.create_server(("127.0.0.1", port)):
                socket.create_server(("127.0.0.1", port + 10_000)).close()
        except OSError:
            continue
        return port


def _peak_mebibytes(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024
