"""`lrcstore choose`: the codes that fit a cluster, ranked."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from lrcstore.cli.errors import CommandError
from lrcstore.cli.options import Json
from lrcstore.cli.output import print_json, show, table
from lrcstore.cli.text import count

if TYPE_CHECKING:
    from storage import Code
    from storage.analysis.chooser import Needs, Option, Order
    from storage.analysis.durability import Hardware

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def _need(text: str, **options: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="What must fit", **options)


def _model(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The hardware, for the chance of loss")


def choose(
    nodes: Annotated[int, _need("Storage nodes in the cluster.", min=1, max=100_000)] = 16,
    racks: Annotated[int, _need("Above 1, the loss of any one rack must be survived.", min=1)] = 1,
    tolerate: Annotated[
        int | None, _need("Losses to survive.", min=0, show_default="as the default code does")
    ] = None,
    max_overhead: Annotated[
        float | None, _need("Bytes stored for a byte of data.", min=1, show_default="2 if any fits")
    ] = None,
    max_loss: Annotated[float, _need("Yearly chance of losing a stripe.", min=0, max=1)] = 1.0,
    max_width: Annotated[int, _need("Shards in a stripe.", min=1, max=48)] = 24,
    failure_rate: Annotated[float, _model("Failures of one node in a year.")] = 0.04,
    disk_tb: Annotated[float, _model("Terabytes stored on one node.")] = 8.0,
    bandwidth_mb: Annotated[float, _model("MB/s that the cluster reads for repair.")] = 500.0,
    replace_hours: Annotated[float, _model("Wait for a new node if none is spare.")] = 24.0,
    by: Annotated[
        Literal["overhead", "reads", "loss"], typer.Option(help="What to rank by.")
    ] = "overhead",
    everything: Annotated[bool, typer.Option("--all", help="Also list the beaten codes.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the frontier: .png, .svg, .pdf.")] = None,
    as_json: Json = False,
) -> None:
    """Rank the codes that fit a cluster by space, repair reads and the chance of loss."""
    from storage import default_code
    from storage.analysis.chooser import Needs, rank

    _check_plot(plot)
    if racks > nodes:
        raise CommandError(f"{count(nodes, 'node')} cannot fill {racks} racks; lower --racks")
    hardware = _hardware(failure_rate, disk_tb, bandwidth_mb, replace_hours)
    tolerate = default_code(nodes).tolerance if tolerate is None else tolerate
    if tolerate >= min(nodes, max_width):
        raise CommandError(
            f"surviving {count(tolerate, 'loss', 'losses')} takes {tolerate + 1} shards on as many "
            f"nodes; lower --tolerate or raise --{'nodes' if tolerate >= nodes else 'max-width'}"
        )
    if not math.isfinite((max_overhead or 0) + max_loss):
        raise CommandError("--max-overhead and --max-loss must be finite numbers")
    needs = Needs(nodes, tolerate, max_overhead or 2, max_loss, max_width, _placeable(nodes, racks))
    options = rank(needs, hardware, by)
    if not options and max_overhead is None and tolerate > 1:
        needs = replace(needs, max_overhead=tolerate + 1)  # what plain copies take
        options = rank(needs, hardware, by)
    if not options:
        raise CommandError(f"no code fits {_wording(needs, racks)}; relax one of these")
    heading = f"Codes for {_wording(needs, racks)}"
    if plot:
        from storage.analysis.plot import plot_frontier

        plot_frontier(options, by, heading).savefig(plot, dpi=150)
    document = _document(options, needs, racks, hardware, by)
    if as_json:
        print_json(document)
    else:
        _show(document, heading, everything)


def _hardware(*figures: float) -> "Hardware":
    from storage.analysis.durability import Hardware

    try:
        return Hardware(*figures)
    except ValueError as error:
        raise CommandError(f"--{error}") from error


def _check_plot(plot: Path | None) -> None:
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise CommandError(f"cannot draw {plot}; end its name in {', '.join(_PLOT_SUFFIXES)}")
    if plot and not find_spec("matplotlib"):
        raise CommandError("--plot needs matplotlib; install lrcstore[plot]")


def _placeable(nodes: int, racks: int) -> Callable[["Code"], bool]:
    """Asks the gateway's own placement, with the nodes spread evenly over the racks."""
    from gateway.cluster.racks import safe_arrangement
    from storage.analysis.repair import full_stripe

    def placeable(code: "Code") -> bool:
        fullest = math.ceil(code.n / racks)
        if racks == 1 or fullest <= code.tolerance:
            return True
        if fullest > code.n - code.k:
            return False
        layout = full_stripe(code)
        dealt = (frozenset(layout.stored[rack::racks]) for rack in range(racks))
        if all(map(layout.recoverable, dealt)):  # spares the search
            return True
        return safe_arrangement(layout, layout.stored, slots, {}) is not None

    slots = Counter(str(node % racks) for node in range(nodes))
    return placeable


def _wording(needs: "Needs", racks: int) -> str:
    return (
        count(needs.nodes, "node")
        + (f" in {racks} racks" if racks > 1 else "")
        + f", surviving any {count(needs.tolerate, 'loss', 'losses')}"
        + (" or any rack" if racks > 1 else "")
        + f", in at most {needs.max_overhead:g}x the space"
        + (
            f", with yearly loss up to {needs.max_yearly_loss:g}"
            if needs.max_yearly_loss < 1
            else ""
        )
    )


def _document(
    options: list["Option"], needs: "Needs", racks: int, hardware: "Hardware", by: "Order"
) -> dict[str, Any]:
    from storage import default_code
    from storage.analysis.advice import advise
    from storage.analysis.chooser import frontier

    best = frontier(options, by)
    return {
        "nodes": needs.nodes,
        "racks": racks,
        "tolerate": needs.tolerate,
        "max_overhead": needs.max_overhead,
        "max_loss": needs.max_yearly_loss,
        "hardware": asdict(hardware),
        "by": by,
        "default": default_code(needs.nodes).spec,
        "codes": [option.to_json() | {"frontier": option in best} for option in options],
        "advice": advise(options),
    }


def _remark(code: dict[str, Any], default: str) -> str:
    if code["spec"] != default:
        return ""
    return " (default)" if code["frontier"] else " (default, beaten)"


def _show(document: dict[str, Any], heading: str, everything: bool) -> None:
    codes, hardware = document["codes"], document["hardware"]
    rows = [
        (
            code["spec"] + _remark(code, document["default"]),
            f"{code['n']}/{code['k']}",
            code["tolerates"],
            f"{code['overhead']:.2f}x",
            f"{code['repair_reads']:.2f}",
            f"{'' if code['counts_exact'] else '~'}{code['yearly_loss']:.1e}",
        )
        for code in codes
        if everything or code["frontier"] or code["spec"] == document["default"]
    ]
    notes = (
        "Reads: shards read to rebuild one. Loss: the chance of losing a given stripe in a year "
        f"with {hardware['failure_rate']:g} failures a node, {hardware['disk_tb']:g} TB a node and "
        f"repair at {hardware['bandwidth_mb']:g} MB/s."
    )
    if any(row[-1].startswith("~") for row in rows):
        notes += " ~ rests on estimated counts of fatal patterns."
    if beaten := len(codes) - len(rows):
        other = "loss" if document["by"] == "loss" else "reads"
        notes += f" --all adds {count(beaten, 'code')} that these beat on overhead and {other}."
    ranking = table(("Code", ">n/k", ">Survives", ">Overhead", ">Reads", ">Loss"), rows)
    show(heading, ranking, *document["advice"], notes)
