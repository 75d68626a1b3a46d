"""A drill in the terminal: progress on stderr while it runs, a table on stdout at its end."""

import sys
from typing import Self

import typer

from lrcstore.cli import output
from lrcstore.drill import wording
from lrcstore.drill.faults import Fault
from lrcstore.drill.results import Drill, Event, Run


class Terminal:
    def __init__(self, fault: Fault, *, confirmed: bool) -> None:
        self._fault = fault
        self._confirmed = confirmed
        self._console = output.console(stderr=True)
        self._spinner = self._console.status("", refresh_per_second=5)

    def __enter__(self) -> Self:
        self._spinner.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._spinner.stop()

    def say(self, line: str, style: str = "") -> None:
        self._console.print(output.styled(line, style))

    def doing(self, activity: str) -> None:
        self._spinner.update(output.styled(activity))

    def reached(self, run: Run, event: Event) -> None:
        if event is run.timeline[0]:
            self.say(run.code, "bold")
        self.say(f"{event.seconds:6.1f} s  {wording.describe(event, run, self._fault)}")

    def confirm(self, question: str) -> bool:
        if self._confirmed or not sys.stdin.isatty():
            return self._confirmed
        self._spinner.stop()
        answer = typer.confirm(question, err=True)
        self._spinner.start()
        return answer


def show_summary(drill: Drill) -> None:
    rows = [
        [output.styled(cell, "bold" if row.headline else "") for cell in (row.label, *row.values)]
        for row in wording.rows(drill)
    ]
    output.say()
    output.show(output.table(["", *(f">{run.code}" for run in drill.runs)], rows))
    output.say()
    output.say(wording.verdict(drill), "bold green" if drill.passed else "bold red")
    for remark in wording.remarks(drill):
        output.show(remark)
