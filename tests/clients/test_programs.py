"""Each program uploads a folder, then changes to it, and must get the same files back."""

import pytest

from tests.support.s3 import fetch

pytestmark = pytest.mark.clients


def test_aws_cli(program, folder, name, maybe_kill_a_node, tmp_path):
    aws, remote = program("aws", "s3"), f"s3://{name}"
    aws("mb", remote)
    aws("sync", folder.path, f"{remote}/first")
    maybe_kill_a_node(name)
    folder.change()
    changes = aws("sync", "--delete", "--no-progress", folder.path, f"{remote}/first")
    assert sorted(line.split(":")[0] for line in changes.splitlines()) == [
        "delete",
        "upload",
        "upload",
    ]
    aws("sync", f"{remote}/first", f"{remote}/second")
    aws("sync", f"{remote}/second", tmp_path / "back")
    assert folder.same_as(tmp_path / "back")
    aws("rb", "--force", remote)


def test_rclone(store, program, folder, name, maybe_kill_a_node, tmp_path):
    settings = {
        "provider": "Other",
        "endpoint": store.url,
        "access_key_id": store.keys.access_key,
        "secret_access_key": store.keys.secret_key,
    }
    rclone, remote = program("rclone"), f"lrc:{name}"
    rclone("config", "create", "lrc", "s3", *(f"{k}={v}" for k, v in settings.items()))
    rclone("sync", folder.path, f"{remote}/first")
    maybe_kill_a_node(name)
    folder.change()
    # A new date alone makes rclone copy the object onto itself.
    (folder.path / "large.bin").touch()
    assert "ERROR" not in rclone("sync", folder.path, f"{remote}/first")
    report = rclone("check", folder.path, f"{remote}/first")
    assert "0 differences found" in report
    assert "could not be checked" not in report
    rclone("move", f"{remote}/first", f"{remote}/second")
    rclone("sync", f"{remote}/second", tmp_path / "back")
    assert folder.same_as(tmp_path / "back")

    large = folder.path / "large.bin"
    rclone("copyto", "--s3-upload-cutoff=5M", large, f"{remote}/second/large.bin", "--ignore-times")
    assert "0 differences found" in rclone("check", "--download", folder.path, f"{remote}/second")
    rclone("purge", remote)
    assert name not in rclone("lsf", "lrc:").replace("/", " ").split()


def test_s3cmd(store, program, folder, name, maybe_kill_a_node, tmp_path):
    host, remote = store.url.removeprefix("http://"), f"s3://{name}"
    s3cmd = program("s3cmd", f"--host={host}", f"--host-bucket={host}", "--no-ssl")
    s3cmd("mb", remote)
    s3cmd("sync", f"{folder.path}/", f"{remote}/first/")
    maybe_kill_a_node(name)
    folder.change()
    s3cmd("sync", "--delete-removed", f"{folder.path}/", f"{remote}/first/")
    s3cmd("cp", "--recursive", f"{remote}/first/", f"{remote}/second/")
    (tmp_path / "back").mkdir()
    assert "WARNING" not in s3cmd("get", "--recursive", f"{remote}/second/", tmp_path / "back")
    assert folder.same_as(tmp_path / "back")
    assert (
        fetch(store, "GET", s3cmd("signurl", f"{remote}/first/empty", "+600").strip()).status == 200
    )
    assert "File size: 11" in s3cmd("info", f"{remote}/first/file%231.txt")
    s3cmd("rb", "--recursive", remote)


def test_restic(store, program, folder, name, maybe_kill_a_node, tmp_path):
    restic = program("restic", "--repo", f"s3:{store.url}/{name}", RESTIC_PASSWORD="for a test")
    restic("init")
    restic("backup", folder.path)
    maybe_kill_a_node(name)
    folder.change()
    restic("backup", folder.path)
    restic("forget", "--keep-last=1", "--prune")
    assert "no errors were found" in restic("check", "--read-data")
    restic("restore", "latest", "--target", tmp_path / "back")
    assert folder.same_as(tmp_path / "back" / folder.path.relative_to("/"))
