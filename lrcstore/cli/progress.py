"""Progress bars, drawn on stderr and only if that is a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich import progress as bars
from rich.table import Column

from lrcstore.cli.output import console, say, styled
from lrcstore.cli.text import visible

State = TypeVar("State")

_FIRST_POLL_SECONDS = 0.05
_LONGEST_POLL_SECONDS = 1.0


class Bar:
    def __init__(self, display: bars.Progress, label: str, total: int | None) -> None:
        self._display = display
        self._task = display.add_task(visible(label), total=total)

    def advance(self, amount: int) -> None:
        self._display.advance(self._task, amount)

    def update(self, done: int, total: int | None = None) -> None:
        self._display.update(self._task, completed=done, total=total)

    def note(self, line: str) -> None:
        """Prints a line above the bar."""
        self._display.console.print(styled(line), soft_wrap=True)


@contextmanager
def bar(label: str, total: int | None = None, *, unit: str | None = None) -> Iterator[Bar]:
    """Counts bytes, unless a `unit` names something else. It vanishes when done."""
    name = Column(no_wrap=True, overflow="ellipsis", max_width=24)
    amounts = (
        [bars.DownloadColumn(binary_units=True), bars.TransferSpeedColumn()]
        if unit is None
        else [bars.MofNCompleteColumn(), bars.TextColumn(unit)]
    )
    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False, table_column=name),
        bars.BarColumn(),
        *amounts,
        bars.TimeRemainingColumn(compact=True),
        console=console(stderr=True),
        disable=not sys.stderr.isatty(),
        transient=True,
        redirect_stdout=False,
    ) as display:
        yield Bar(display, label, total)


def polling(read: Callable[[], State]) -> Iterator[State]:
    """Reads for ever: eagerly at first, so that short work is seen to end at once."""
    pause = _FIRST_POLL_SECONDS
    while True:
        yield read()
        time.sleep(pause)
        pause = min(pause * 1.5, _LONGEST_POLL_SECONDS)


@contextmanager
def outliving_ctrl_c(reminder: str) -> Iterator[None]:
    """For watching work that the gateway goes on with when we stop."""
    try:
        yield
    except KeyboardInterrupt:
        say(reminder, stderr=True)
        raise
