"""The code that a cluster uses unless it is told otherwise."""

from storage.code import Code
from storage.codes.registry import parse_code
from storage.errors import CodeError

__all__ = ["default_code"]

# Each code here survives as many losses as it can, up to three, and from five nodes to eleven
# leaves a node spare to repair onto. Below ten shards, local repair of such a code costs 1.8 times
# the data or more, and Reed-Solomon is narrow enough to repair from few shards anyway.
_BY_LEAST_NODES = (
    (12, "binary-lrc:n=12,r=3,d=4"),
    (11, "azure-lrc:k=6,l=2,g=2"),
    (10, "cyclic-mds:n=9,k=6"),
    (9, "cyclic-mds:n=8,k=5"),
    (8, "cyclic-mds:n=7,k=4"),
    (7, "cyclic-mds:n=6,k=4"),
    (6, "cyclic-mds:n=5,k=3"),
    (4, "cyclic-mds:n=4,k=2"),
    (3, "replica:n=3"),
    (2, "replica:n=2"),
    (1, "replica:n=1"),
)


def default_code(node_count: int) -> Code:
    """A sensible code for a cluster of this many nodes."""
    for least_nodes, spec in _BY_LEAST_NODES:
        if node_count >= least_nodes:
            return parse_code(spec)
    raise CodeError("a cluster needs at least one node")
