"""What docs/code-families.md shows is what happens."""

import re
from pathlib import Path

import pytest

from storage import parse_code

MANUAL = (Path(__file__).parents[3] / "docs" / "code-families.md").read_text()
EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.parametrize("example", EXAMPLES, ids=["extend", "head", "design", "vote"])
def test_the_examples_run(example):
    exec(example, {})


def test_every_name_is_a_code():
    for spec in re.findall(r"`([a-z-]+:[^`]+)`", MANUAL):
        assert parse_code(spec).family == spec.partition(":")[0]


def test_the_tolerances_in_the_tables():
    rows = re.findall(r"`([a-z-]+:[^`]+)` \|[ 0-9|]* ([0-9]+) \|$", MANUAL, re.MULTILINE)
    assert len(rows) == 8
    assert [(spec, str(parse_code(spec).tolerance)) for spec, _ in rows] == rows
