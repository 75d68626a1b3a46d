"""The chooser's options as a picture. This needs matplotlib, which is optional."""

from typing import TYPE_CHECKING

from storage.analysis.chooser import Option, Order, frontier

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot_frontier"]


def plot_frontier(options: list[Option], by: Order, title: str) -> "Figure":
    """Space against repair reads or, by loss, against the yearly chance of loss."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import ScalarFormatter

    def points(some: list[Option]) -> tuple[list[float], list[float]]:
        heights = [option.yearly_loss if by == "loss" else option.reads for option in some]
        return [option.overhead for option in some], heights

    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplots()
    for family in sorted({option.code.family for option in options}):
        members = [option for option in options if option.code.family == family]
        axes.scatter(*points(members), s=22, alpha=0.75, linewidths=0, label=family)
    best = sorted(frontier(options, by), key=lambda option: option.overhead)
    axes.step(*points(best), where="post", color="0.2", linewidth=1, zorder=0, label="frontier")
    for option, x, y in zip(best, *points(best), strict=True):
        axes.annotate(
            option.code.spec,
            (x, y),
            xytext=(-5, -1),
            textcoords="offset points",
            ha="right",
            va="top",
            fontsize=7,
        )
    axes.set(title=title, xlabel="Bytes stored for each byte of data", yscale="log")
    if by == "loss":
        axes.set_ylabel("Chance of losing a stripe in a year")
    else:
        axes.set_ylabel("Shards read to rebuild one")
        axes.set_yscale("log", base=2)
        axes.yaxis.set_major_formatter(ScalarFormatter())
    left, right = axes.get_xlim()
    axes.set_xlim(left - (right - left) * 0.15, right)  # room for the names
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
