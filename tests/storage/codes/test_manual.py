"""What docs/codes.md shows is what happens."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from lrcstore.cli import app
from storage import default_code, parse_code
from storage.codes.registry import FAMILIES

MANUAL = (Path(__file__).parents[3] / "docs" / "codes.md").read_text()


def section(heading):
    return MANUAL.partition(f"## {heading}\n")[2].partition("\n## ")[0]


@pytest.mark.parametrize("heading", ["Without a cluster", "Constructions"])
def test_the_examples_run(heading):
    exec(re.search(r"```python\n(.*?)```", section(heading), re.DOTALL)[1], {})


@pytest.mark.parametrize("command", ["codes", pytest.param("choose", marks=pytest.mark.slow)])
def test_the_commands_print_what_is_shown(command):
    line, shown = re.search(rf"\$ lrcstore ({command} .*?)\n(.*?)```", MANUAL, re.DOTALL).groups()
    printed = CliRunner().invoke(app, line.split()).stdout
    assert " ".join(printed.split()).startswith(" ".join(shown.split()))


def test_every_family_has_advice_and_an_example_that_works():
    examples = re.findall(r"`([a-z-]+:[^`]+)`", section("Which family"))
    assert {parse_code(spec).family for spec in examples} == {family.name for family in FAMILIES}


def test_the_table_of_defaults():
    heads, cells = (row.split("|")[2:-1] for row in section("Names").strip().splitlines()[-3::2])
    for head, cell in zip(heads[1:], cells[1:], strict=True):
        spec = re.sub(r"RS \((\d+),(\d+)\)", r"rs:n=\1,k=\2", cell.strip(" `"))
        for nodes in re.findall(r"\d+", head):
            assert default_code(int(nodes)).spec == parse_code(spec).spec
