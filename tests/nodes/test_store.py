import json
import os
import shutil

import pytest

from nodes.directory import Directory
from nodes.errors import BadRequest, DiskFull, NodeError, ShardCorrupt, ShardMissing, StartupError
from nodes.store import ShardStore
from storage import shard
from storage.shard import ShardName


def name_of(number, position=0):
    return ShardName(f"{number:032x}", 0, position, 1)


def write(store, name, payload=b"payload"):
    checksums = shard.block_checksums(name, payload)
    store.write(name, (shard.build_header(name, len(payload), checksums, b"label"), payload))
    return shard.digest_of(checksums)


def test_a_write_syncs_the_file_and_each_directory_that_names_it(tmp_path, monkeypatch):
    synced, fsync = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda fd: (synced.append(os.fstat(fd).st_ino), fsync(fd)))
    write(ShardStore(tmp_path), name_of(1))
    file = tmp_path / "01" / str(name_of(1))
    assert synced == [path.stat().st_ino for path in (tmp_path, file, file.parent)]


def test_a_shard_is_never_overwritten(tmp_path):
    store = ShardStore(tmp_path)
    digest = write(store, name_of(1))
    with pytest.raises(NodeError, match="exists"):
        write(store, name_of(1), b"other")
    store.check(name_of(1), digest, deep=True)


def test_only_a_deep_check_reads_the_payload(tmp_path):
    store = ShardStore(tmp_path)
    digest = write(store, name_of(1))
    file = tmp_path / "01" / str(name_of(1))
    file.write_bytes(file.read_bytes()[:-1] + b"!")
    store.check(name_of(1), digest, deep=False)
    with pytest.raises(ShardCorrupt, match="block"):
        store.check(name_of(1), digest, deep=True)
    with pytest.raises(ShardCorrupt, match="recorded at upload"):
        store.check(name_of(1), bytes(16), deep=False)
    with pytest.raises(ShardMissing):
        store.check(name_of(2), digest, deep=False)


@pytest.mark.parametrize("deleted", [str(name_of(1)), name_of(1).blob])
def test_a_write_that_arrives_after_its_deletion_leaves_nothing(tmp_path, deleted):
    store = ShardStore(tmp_path)
    store.delete([deleted])
    with pytest.raises(BadRequest):
        write(store, name_of(1))
    assert list(store.labels()) == []


def test_deleting_a_blob_takes_its_shards_and_no_others(tmp_path):
    store = ShardStore(tmp_path)
    for name in (name_of(1, 0), name_of(1, 1), name_of(0x101)):
        write(store, name)
    store.delete([name_of(1).blob])
    assert [name for name, _ in store.labels()] == [name_of(0x101)]


def test_listing_resumes_after_any_shard(tmp_path):
    store = ShardStore(tmp_path)
    for number in (0x001, 0x101, 0x002, 0x0FF):
        write(store, name_of(number))
    (tmp_path / "01" / "stray").touch()
    listed = list(store.labels())
    assert len(listed) == 4
    for index, (name, _) in enumerate(listed):
        assert list(store.labels(str(name))) == listed[index + 1 :]


def test_a_quota_counts_what_was_there_and_is_freed_by_deleting(tmp_path):
    write(ShardStore(tmp_path), name_of(1), bytes(600))
    store = ShardStore(tmp_path, quota=1000)
    store.measure()
    with pytest.raises(DiskFull):
        write(store, name_of(2), bytes(600))
    store.delete([str(name_of(1))])
    write(store, name_of(2), bytes(600))
    assert store.space() == (1000, 685, 315)


def test_a_vanished_directory_is_noticed_and_not_made_again(tmp_path):
    directory = Directory(tmp_path / "node")
    store = ShardStore(directory.shards)
    write(store, name_of(1))
    assert directory.is_present()
    shutil.rmtree(directory.path)
    with pytest.raises(NodeError):
        write(store, name_of(0x101))
    assert not directory.is_present()
    assert not directory.path.exists()


def test_a_directory_keeps_its_identity_and_has_one_user(tmp_path):
    first = Directory(tmp_path, "a", "rack")
    first.join("cluster")
    with pytest.raises(StartupError, match="another node is using"):
        Directory(tmp_path)
    first.close()
    assert Directory(tmp_path).identity == first.identity


def test_keys_that_a_later_release_added_to_the_identity_are_kept(tmp_path):
    record = {"version": 1, "disk": "d", "cluster": "c", "name": "n", "rack": "r", "zone": [1]}
    (tmp_path / "node.json").write_text(json.dumps(record))
    Directory(tmp_path).witness(7)
    assert json.loads((tmp_path / "node.json").read_text()) == record | {"generation": 7}


def test_a_damaged_identity_is_explained(tmp_path):
    (tmp_path / "node.json").write_text("[")
    with pytest.raises(StartupError, match="damaged"):
        Directory(tmp_path)
