import pytest

from lrcstore.local import roster
from nodes.directory import Directory
from nodes.errors import StartupError


def used(directory, racks_by_node):
    for name, rack in racks_by_node.items():
        Directory(directory / "nodes" / name, name, rack).close()


def test_a_new_directory(tmp_path):
    assert list(roster.plan(tmp_path, None, None).values()) == ["rack-1"] * 16
    assert list(roster.plan(tmp_path, 3, 2).values()) == ["rack-1", "rack-2", "rack-1"]
    with pytest.raises(StartupError, match="--racks"):
        roster.plan(tmp_path, 3, 4)


def test_nodes_keep_their_racks_and_new_ones_fill_the_emptiest(tmp_path):
    before = {"node-01": "east", "node-02": "east", "node-03": "west"}
    used(tmp_path, before)
    assert roster.plan(tmp_path, None, None) == before
    assert roster.plan(tmp_path, 2, None) == before
    assert roster.plan(tmp_path, 5, None) == before | {"node-04": "west", "node-05": "east"}
    assert set(roster.plan(tmp_path, None, 1).values()) == {"rack-1"}


def test_a_wiped_node_returns_unless_fewer_are_asked_for(tmp_path):
    roster.remember(tmp_path, {"node-01": "east", "node-02": "west"})
    used(tmp_path, {"node-01": "east"})
    assert roster.plan(tmp_path, None, None) == {"node-01": "east", "node-02": "west"}
    assert roster.plan(tmp_path, 1, None) == {"node-01": "east"}


@pytest.mark.parametrize("damage", ["", "[1]", "{"])
def test_damaged_records_do_not_keep_the_cluster_down(tmp_path, damage):
    used(tmp_path, {"node-01": "east", "node-02": "east"})
    (tmp_path / "racks.json").write_text(damage)
    (tmp_path / "nodes/node-02/node.json").write_text(damage)
    assert roster.plan(tmp_path, None, None) == {"node-01": "east", "node-02": "east"}
