import os
import subprocess
from pathlib import Path

import pytest

from tests.support.cluster import KIB, seeded_bytes
from tests.support.command import COMMAND

DATA = seeded_bytes(600 * KIB)


def tree(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}


def plant(folder, files):
    for name, data in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(data)


def test_a_file_goes_in_and_out_of_a_new_bucket(cli):
    plant(".", {"photo.png": DATA})
    stored = cli.json("put", "photo.png", "made-by-put/2026/", "--code", "rs:n=6,k=4")
    assert (stored["key"], stored["code"]) == ("2026/photo.png", "cyclic-mds:n=6,k=4")
    Path("out").mkdir()
    cli.ok("get", "made-by-put/2026/photo.png", "out")
    cli.ok("get", "made-by-put/2026/photo.png", "out/part", "--range", "10-19")
    cli.ok("get", "made-by-put/2026/photo.png", "out/tail", "--range", "-1KiB")
    assert tree("out") == {"photo.png": DATA, "part": DATA[10:20], "tail": DATA[-KIB:]}

    found = cli.json("stat", "made-by-put/2026/photo.png")
    assert (found["state"], found["margin"], found["content_type"]) == ("healthy", 2, "image/png")
    shown = cli.ok("stat", "made-by-put/2026/photo.png")
    assert "survives 2 more node losses" in shown
    assert " ".join(shard["node"] for shard in found["stripes"][0]["shards"]) in shown

    assert "rm -r made-by-put" in cli.error("rb", "made-by-put")
    cli.ok("rm", "made-by-put/2026/photo.png")
    cli.ok("rb", "made-by-put")
    assert "made-by-put" not in cli.ok("ls")


def test_real_pipes(cli, bucket):
    options = {"env": os.environ | cli.environment, "capture_output": True, "check": True}
    subprocess.run([*COMMAND, "put", "-", f"{bucket}/key"], input=DATA, **options)
    fetched = subprocess.run([*COMMAND, "get", f"{bucket}/key", "-"], **options)
    assert (fetched.stdout, fetched.stderr) == (DATA, b"")


def test_a_head_gets_its_own_code(cli, cluster, bucket):
    head = ("--head", "4KiB", "--head-code", "replica:n=5")
    cli.ok("put", "-", f"{bucket}/key", *head, input=DATA)
    first = cluster.layout(bucket, "key")["stripes"][0]
    assert (first["size"], first["code"]) == (4 * KIB, "replica:n=5")


def test_a_buckets_code_is_the_default_for_its_objects(cli):
    cli.ok("mb", "with-a-code", "--code", "replica:n=2")
    assert "replica:n=2" in cli.ok("put", "-", "with-a-code/key", input=b"x")
    listed = {each["name"]: each for each in cli.json("ls")["buckets"]}
    assert (listed["with-a-code"]["code"], listed["with-a-code"]["objects"]) == ("replica:n=2", 1)
    cli.ok("rm", "-r", "with-a-code")


def test_a_folder_goes_in_and_out(cli, cluster, bucket):
    files = {"a": b"", "deep/er/b c.txt": DATA, "deep/한글": b"k", ".hidden": b"h"}
    plant("in", files)
    cluster.put(bucket, "copy-old/a", b"a neighbour")
    assert cli.json("put", "-r", "in", f"{bucket}/copy")["objects"] == 4
    listed = cli.json("ls", f"{bucket}/copy/")
    assert [each["key"] for each in listed["objects"]] == ["copy/.hidden", "copy/a"]
    assert listed["prefixes"] == ["copy/deep/"]
    cli.ok("get", "-r", f"{bucket}/copy", "out")
    assert tree("out") == files
    cli.ok("rm", "-r", f"{bucket}/copy")
    assert [each["key"] for each in cli.json("ls", "-r", bucket)["objects"]] == ["copy-old/a"]


def test_what_a_folder_cannot_give_is_named_and_the_rest_is_stored(cli, bucket):
    plant("in", {"good": b"1", os.fsdecode(b"latin-\xe9"): b"2"})
    os.mkfifo("in/pipe")
    Path("in/loop").symlink_to(".")
    result = cli.run("put", "-r", "in", bucket)
    assert result.exit_code == 1
    for words in ("skipped in/pipe", "skipped in/loop", "not valid UTF-8", "1 of 2 files"):
        assert words in result.stderr
    assert [each["key"] for each in cli.json("ls", bucket)["objects"]] == ["good"]


def test_no_key_writes_outside_the_folder(cli, cluster, bucket, tmp_path):
    escapes = ["../up", "a/../../up", f"{tmp_path}/absolute", "link/x", "file-link", "../dir/"]
    unnameable = ["a//b", "./good", "nul\0", "x" * 300]
    for key in escapes + unnameable:
        cluster.put(bucket, key, b"" if key.endswith("/") else b"bad")
    cluster.put(bucket, "good", b"good")
    cluster.put(bucket, "empty/", b"")
    plant("elsewhere", {"precious": b"mine"})
    Path("out").mkdir()
    Path("out/link").symlink_to("../elsewhere")
    Path("out/file-link").symlink_to("../elsewhere/precious")

    result = cli.run("get", "-r", bucket, "out")
    assert result.exit_code == 1
    assert "10 of 12 objects were not fetched" in result.stderr
    assert names_in(".") == {"elsewhere", "out"}
    assert tree("elsewhere") == {"precious": b"mine"}
    assert names_in("out") == {"empty", "file-link", "good", "link"}
    assert Path("out/good").read_bytes() == b"good"


def test_keys_stay_text_on_the_terminal(cli, cluster, bucket):
    key = "[red]:smile:[/] \x1b]0;title\x07\nnext"
    cluster.put(bucket, key, b"x")
    escaped = r"[red]:smile:[/] \x1b]0;title\x07\nnext"
    assert cli.json("ls", "-r", bucket)["objects"][0]["key"] == key
    for output in (
        cli.ok("ls", "-r", bucket),
        cli.ok("stat", f"{bucket}/{key}"),
        cli.ok("rm", f"{bucket}/{key}"),
        cli.error("get", f"{bucket}/{key}", "file"),
    ):
        assert escaped in output
        assert "\x1b" not in output


@pytest.mark.parametrize(
    ("arguments", "status", "reason"),
    [
        ("put absent {}/key", 1, "absent: No such file"),
        ("put . {}/key", 1, "add -r"),
        ("put - {}/", 2, "stdin has no name"),
        ("put file {}/key --code nonsense", 1, "nonsense"),
        ("put file {}/key --code rs:n=20,k=16", 1, "has 16 nodes"),
        ("put file Not_A_Bucket/key", 1, "not a bucket name"),
        ("get {} file", 2, "names no object"),
        ("get {}/absent file", 1, "no object 'absent'"),
        ("get {}/key file --range 9-", 1, "3 bytes"),
        ("get {}/key absent/file", 1, "absent/file: No such file"),
        ("get {}/key /dev/full", 1, "No space left"),
        ("get -r {}/absent out", 1, "nothing under"),
        ("rm {}", 2, "names no object"),
        ("rm -r {}/key", 1, "leave out -r"),
        ("ls absent-bucket", 1, "no bucket"),
    ],
)
def test_bad_input_is_one_line_and_harms_nothing(cli, cluster, bucket, arguments, status, reason):
    cluster.put(bucket, "key", b"old")
    plant(".", {"file": b"mine"})
    assert reason in cli.error(*arguments.format(bucket).split(), status=status)
    assert cluster.get(bucket, "key") == b"old"
    assert tree(".") == {"file": b"mine"}


def test_wrong_keys(cli):
    cli.environment["LRCSTORE_SECRET_KEY"] = "wrong"
    assert "LRCSTORE_SECRET_KEY" in cli.error("ls")
