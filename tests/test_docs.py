"""The manual's links lead somewhere, and it names all that is public."""

import re
from importlib import import_module
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
PUBLIC = re.findall(
    r"^\| `((?:lrcstore|storage)[a-z.]*)` \| \[.*\]\((\S+?\.md)",
    (DOCS / "development.md").read_text(),
    re.MULTILINE,
)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_public_name_is_in_the_manual():
    assert len(PUBLIC) == 6
    for module, page in PUBLIC:
        quoted = " ".join(re.findall(r"`([^`]+)`", prose(DOCS / page)))
        assert set(import_module(module).__all__) <= set(re.findall(r"\w+", quoted)), module
