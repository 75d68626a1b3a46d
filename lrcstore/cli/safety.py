"""The words and colours in which `status` and `stat` say how safe data is."""

from rich.text import Text

from lrcstore.cli.output import styled
from lrcstore.cli.text import count

_STYLES = {
    "healthy": "green",
    "up": "green",
    "degraded": "yellow",
    "draining": "yellow",
}


def state(word: str) -> Text:
    return styled(word, _STYLES.get(word, "bold red"))


def survives(margin: int) -> str:
    if margin < 0:
        return "cannot be read whole"
    if margin == 0:
        return "may not survive another node loss"
    return f"survives {count(margin, 'more node loss', 'more node losses')}"


def verdict(word: str, explanation: str) -> Text:
    return Text.assemble(state(word), styled(f": {explanation}"))
