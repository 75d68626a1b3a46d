"""The chooser's options as a picture. This needs matplotlib, which is optional."""

from typing import TYPE_CHECKING

from storage.analysis.chooser import Option, Order, frontier

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot_frontier"]


def plot_frontier(options: list[Option], by: Order, title: str) -> "Figure":
    """Space against repair reads or, by loss, against the yearly chance of loss."""
    from matplotlib.figure import Figure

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
    for number, point in enumerate(zip(*points(best), strict=True), start=1):
        axes.annotate(
            str(number), point, (-4, -3), textcoords="offset points", ha="right", va="top"
        )
    key = "\n".join(f"{i:>2}  {option.code.spec}" for i, option in enumerate(best, start=1))
    axes.text(1.03, 0, key, transform=axes.transAxes, family="monospace", fontsize=8)
    figure.suptitle(title, wrap=True)
    axes.set_xlabel("Bytes stored for each byte of data")
    if by == "loss":
        axes.set(ylabel="Chance of losing a stripe in a year", yscale="log")
    else:
        axes.set(ylabel="Shards read to rebuild one", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
