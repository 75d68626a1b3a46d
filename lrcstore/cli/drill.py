"""`lrcstore drill`."""

import secrets
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lrcstore.cli import output
from lrcstore.cli.errors import CommandError
from lrcstore.cli.options import Json
from lrcstore.drill.errors import DrillError, Stalled
from lrcstore.drill.faults import Fault

if TYPE_CHECKING:
    from lrcstore.drill.results import Drill
    from lrcstore.drill.scenario import Scenario
    from lrcstore.drill.testbed import Testbed

_FAULTS = (
    "`wipe` kills nodes and empties their disks, `kill` leaves the disks, `pause` hangs nodes, "
    "`cut` takes their network, `rack` wipes whole racks, `rot` flips bits in shards."
)


def drill(
    kill: Annotated[int, typer.Option(min=1, help="How many nodes, or racks, to hit.")] = 1,
    fault: Annotated[Fault, typer.Option(help=_FAULTS, metavar="FAULT")] = Fault.WIPE,
    code: Annotated[
        str | None, typer.Option(metavar="SPEC", help="The code, if not the default.")
    ] = None,
    compare: Annotated[
        list[str] | None, typer.Option(metavar="SPEC", help="Repeat the drill with this code.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option(help="A file or folder to store, if not Python's own library.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Repeat a drill's random choices.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with charts.")
    ] = None,
    docker: Annotated[
        bool, typer.Option("--docker", help="Drill the running compose cluster.")
    ] = False,
    project: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The compose project, if not this directory's."),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Do not ask before drilling a cluster in use.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Kill nodes under real files, check every byte, and measure the repair.

    Without `--docker` it runs on a throwaway cluster. It exits with 0 only if every byte read
    back right and redundancy returned.
    """
    from lrcstore.drill.report import write_report
    from lrcstore.drill.scenario import Scenario
    from lrcstore.drill.terminal import show_summary

    if project is not None and not docker:
        raise typer.BadParameter("--project needs --docker")
    if report is not None and (report.is_dir() or not report.parent.is_dir()):
        raise CommandError(f"cannot write {report}; give --report a file in a folder that exists")
    scenario = Scenario(fault, kill, secrets.randbelow(10**6) if seed is None else seed)
    try:
        containers = _containers(project) if docker else None
        result = _hold(scenario, [code, *(compare or [])], file, containers, confirmed=yes)
    except (DrillError, Stalled) as error:
        raise CommandError(str(error)) from error
    if as_json:
        output.print_json(result)
    else:
        show_summary(result)
    if report is not None:
        write_report(result, report)
        output.say(f"The report is in {report}", stderr=True)
    raise typer.Exit(0 if result.passed else 1)


def _hold(
    scenario: "Scenario",
    specs: list[str | None],
    file: Path | None,
    containers: "AbstractContextManager[Testbed] | None",
    *,
    confirmed: bool,
) -> "Drill":
    from lrcstore.drill.procedure import hold_drill
    from lrcstore.drill.processes import throwaway_cluster
    from lrcstore.drill.samples import gather_samples
    from lrcstore.drill.signals import like_ctrl_c
    from lrcstore.drill.terminal import Terminal
    from storage import parse_code

    codes = [None if spec is None else parse_code(spec) for spec in specs]
    with (
        like_ctrl_c(),
        Terminal(scenario.fault, confirmed=confirmed) as terminal,
        ExitStack() as stack,
    ):
        terminal.doing("Gathering files")
        samples = stack.enter_context(gather_samples(file))
        terminal.doing("Finding the containers" if containers else "Starting a throwaway cluster")
        cluster = containers or throwaway_cluster(codes, scenario.fault, scenario.kill)
        testbed = stack.enter_context(cluster)
        terminal.say(f"Drilling {len(testbed.nodes)} nodes at {testbed.url}, seed {scenario.seed}")
        return hold_drill(testbed, codes, samples, scenario, terminal)


def _containers(project: str | None) -> "AbstractContextManager[Testbed]":
    try:
        from lrcstore.drill.containers import compose_cluster
    except ImportError as error:
        raise CommandError("--docker needs Docker's SDK: pip install 'lrcstore[docker]'") from error
    return compose_cluster(project)
