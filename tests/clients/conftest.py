"""Real S3 programs, with their default settings, against a cluster with full-size shards."""

import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.settings import GatewaySettings
from tests.support.cluster import KIB, MIB, Cluster, seeded_bytes, wait_for
from tests.support.s3 import s3_client

FILES = {
    "empty": 0,
    "file%231.txt": 11,
    "a+b c!.txt": 300,
    "한글.txt": 5 * KIB,
    "deep/er/<a>&'b'.bin": 700 * KIB,
    "large.bin": 17 * MIB,
}

_bucket_numbers = itertools.count()


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    shard_bytes = GatewaySettings.model_fields["shard_bytes"].default
    directory = tmp_path_factory.mktemp("clients")
    with Cluster(directory, 16, racks=4, shard_bytes=shard_bytes, repair_after=3600) as store:
        yield store
    shutil.rmtree(directory / "nodes")


@pytest.fixture
def name():
    """For a bucket that the client is to make."""
    return f"client-{next(_bucket_numbers)}"


@pytest.fixture(params=["healthy", "node-killed"])
def maybe_kill_a_node(request, store):
    """In one of a test's two runs, kills a node that holds some of the bucket's largest object."""

    def kill(bucket):
        if request.param == "healthy":
            return
        objects = s3_client(store).list_objects_v2(Bucket=bucket)["Contents"]
        key = max(objects, key=lambda entry: entry["Size"])["Key"]
        store.kill(store.layout(bucket, key)["stripes"][0]["shards"][0]["node"])
        wait_for(lambda: store.layout(bucket, key)["state"] == "degraded")

    yield kill
    store.revive()


@pytest.fixture(autouse=True)
def _no_other_s3(monkeypatch, tmp_path, store):
    """No profile, proxy or metadata service can lead a client anywhere but to `store`."""
    for variable in list(os.environ):
        if variable.upper().endswith("_PROXY") or variable.startswith(
            ("AWS_", "RCLONE_", "RESTIC_", "S3CMD_", "XDG_")
        ):
            monkeypatch.delenv(variable)
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ENDPOINT_URL", store.url)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", store.keys.access_key)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", store.keys.secret_key)


@pytest.fixture
def program():
    """Finds a program, or skips the test. Calling the result runs it and returns its output."""

    def find(name, *first, **environment):
        search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        path = shutil.which(name, path=search)
        if path is None:
            pytest.skip(f"{name} is not installed")

        def run(*arguments):
            done = subprocess.run(
                [path, *first, *map(str, arguments)],
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
            )
            assert done.returncode == 0, done.stdout
            return done.stdout

        return run

    return find


class Folder:
    """Files with awkward names, one of them large enough for a multipart upload."""

    def __init__(self, path):
        self.path = path
        for name, size in FILES.items():
            self.write(name, seeded_bytes(size))

    def write(self, name, data):
        file = self.path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)
        # S3 dates have whole seconds, so a file from this second could look newer than its copy.
        earlier = file.stat().st_mtime - 60
        os.utime(file, (earlier, earlier))

    def change(self):
        (self.path / "a+b c!.txt").unlink()
        self.write("한글.txt", b"rewritten")
        self.write("added/later.bin", seeded_bytes(MIB))

    def same_as(self, other):
        return _contents(self.path) == _contents(other)


def _contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {file.relative_to(folder): file.read_bytes() for file in files}


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "files")
