import dataclasses
import json
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from lrcstore.cli import app
from storage.analysis.durability import Hardware


def run(line, *more):
    result = CliRunner().invoke(app, ["choose", *line.split(), *more], catch_exceptions=False)
    return result.exit_code, result.stdout, result.stderr


def ranked(line):
    return {code["spec"]: code for code in json.loads(run(line, "--json")[1])["codes"]}


def test_the_table_is_the_frontier_and_all_adds_the_rest():
    line = "--nodes 8 --tolerate 2 --max-overhead 1.7"
    document = json.loads(run(line, "--json")[1])
    assert document["hardware"] == dataclasses.asdict(Hardware())
    short, long = (
        [row.split()[0] for row in run(line, *more)[1].split("\n\n")[1].splitlines()[1:]]
        for more in ([], ["--all"])
    )
    assert long == [code["spec"] for code in document["codes"]]
    assert short == [code["spec"] for code in document["codes"] if code["frontier"]] != long
    assert "Reed-Solomon is the better choice" in run(line)[1]


def test_racks_admit_only_codes_that_survive_one():
    line = "--nodes 7 --tolerate 2 --max-overhead 1.75"
    assert "cyclic-mds:n=7,k=5" in ranked(line)
    in_racks = ranked(f"{line} --racks 3")  # of 3, 2 and 2 nodes
    assert "cyclic-mds:n=7,k=5" not in in_racks
    assert "cyclic-mds:n=6,k=4" in in_racks
    # This survives only some triples of losses, so the full rack must be given the right shards.
    assert in_racks["azure-lrc:k=4,l=2,g=1"]["tolerates"] == 2


def test_slower_repair_loses_more():
    usual, slow = (ranked(f"--nodes 5 --bandwidth-mb {rate}") for rate in (500, 50))
    assert usual.keys() == slow.keys()
    assert all(slow[spec]["yearly_loss"] > 5 * usual[spec]["yearly_loss"] for spec in usual)


@pytest.mark.parametrize(("nodes", "spec"), [(1, "replica:n=1"), (3, "replica:n=3")])
def test_the_smallest_clusters_get_copies(nodes, spec):
    assert list(ranked(f"--nodes {nodes}")) == [spec]


@pytest.mark.slow
@pytest.mark.parametrize("by", ["overhead", "loss"])
def test_the_plot_names_the_frontier(tmp_path, by):
    picture = tmp_path / "frontier.svg"
    codes = ranked(f"--nodes 10 --by {by} --plot {picture}")
    assert ElementTree.parse(picture).getroot().tag.endswith("svg")
    assert all((spec in picture.read_text()) == code["frontier"] for spec, code in codes.items())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--nodes 4 --tolerate 4", "raise --nodes"),
        ("--tolerate 4 --max-width 4", "raise --max-width"),
        ("--nodes 4 --racks 5", "lower --racks"),
        ("--nodes 6 --racks 2 --max-overhead 1.9", "no code fits 6 nodes in 2 racks"),
        ("--nodes 0", "--nodes"),
        ("--max-overhead inf", "finite"),
        ("--max-loss nan", "--max-loss"),
        ("--failure-rate 0", "--failure-rate must be"),
        ("--plot frontier.txt", ".png"),
    ],
)
def test_refusals_are_one_line(line, message):
    status, out, error = run(line)
    assert (status != 0, out, error.count("\n")) == (True, "", 1)
    assert message in error
