import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from lrcstore.cli import app
from storage import parse_code
from storage.codes.registry import FAMILIES


def run(*arguments):
    result = CliRunner().invoke(app, ["codes", *arguments], catch_exceptions=False)
    return result.exit_code, result.stdout, result.stderr


def test_the_list_names_every_family_with_an_example_that_works():
    listed = json.loads(run("--json")[1])["families"]
    assert [family["name"] for family in listed] == [family.name for family in FAMILIES]
    table = run()[1]
    for family in listed:
        assert family["examples"][0] in table
        assert parse_code(family["examples"][0]).family == family["name"]


def test_the_default_code_as_json():
    found = json.loads(run("Binary-LRC: r=3, n=12", "--json")[1])
    assert [found[key] for key in ("spec", "q", "n", "k", "d", "r")] == [
        *("binary-lrc:n=12,r=3,d=4", 2, 12, 7, 4, 3)
    ]
    assert found["overhead"] == pytest.approx(12 / 7)
    assert [level["fatal"] for level in found["survival"]] == [0, 0, 0, 0, 39, 312, 924]
    assert found["repair_reads"][0] == {"losses": 1, "mean": 3, "most": 3, "exact": True}
    checks = np.array(found["parity_check"])
    shards = [
        np.frombuffer(s, np.uint8) for s in parse_code(found["spec"]).encode(bytes(range(70)))
    ]
    assert checks.shape == (5, 12)
    assert not (checks @ np.unpackbits(np.array(shards), axis=1) % 2).any()


@pytest.mark.slow
@pytest.mark.parametrize("spec", [spec for family in FAMILIES for spec in family.example_specs])
def test_every_example_of_every_family(spec):
    code, found = parse_code(spec), json.loads(run(spec, "--json")[1])
    assert (found["spec"], found["n"], found["k"]) == (code.spec, code.n, code.k)
    assert code.tolerance < found["d"] <= code.n - code.k + 1
    assert all(bound["gap"] >= 0 for bound in found["bounds"])
    assert code.spec in run(spec)[1]


@pytest.mark.slow
def test_what_is_not_exact_says_so():
    text = run("bch:n=63,k=45")[1]
    assert "r <= 15" in text and "(an upper bound)" in text
    assert re.search(r"^7 +553,270,671 +~[0-9],[0-9]00 +~99.999", text, re.MULTILINE)
    assert "~ marks an estimate" in text


def test_a_tiered_code_shows_its_separations_and_their_bounds():
    spec = "uep:pieces=1-1,columns=2-2-2-1-1-3"  # three copies of a, two of b, and a + b
    found = json.loads(run(spec, "--json")[1])
    assert [(tier["separation"], tier["fatal"]) for tier in found["tiers"]] == [(4, 1), (3, 1)]
    assert found["length_bounds"][0] == {"name": "Griesmer", "limit": 6, "gap": 0}
    text = run(spec)[1]
    assert "(4, 3), the head first" in text
    assert "any 3 losses, and all but 1 of the 15 ways to lose 4" in text


def test_a_code_that_has_no_matrix():
    found = json.loads(run("triangular:n=5,k=3", "--json")[1])
    assert [found[key] for key in ("d", "r", "parity_check")] == [3, 3, None]
    assert [reads["mean"] for reads in found["repair_reads"]] == [3, 3]


def test_a_code_that_repairs_nothing():
    found = json.loads(run("replica:n=1", "--json")[1])
    assert (found["d"], found["r"], found["repair_reads"]) == (1, None, [])
    assert "a loss can be fatal" in run("replica:n=1")[1]


def test_an_impossible_code_is_one_line_with_a_way_out():
    status, out, error = run("binary-lrc:n=13,r=3", "--json")
    assert (status, out, error.count("\n")) == (1, "", 1)
    assert "binary-lrc:n=12,r=3,d=4" in error
