"""Which file stands for each shard, when repairs and moves have left more than one.

A replaced copy stays on its node for a while, and looks like its successor unless it is read.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice, product

from gateway.stripe import Copy, Shard, Stripe

_MOST_ARRANGEMENTS = 4096


def choose_files(
    stripe: Stripe,
    found: Sequence[Copy],
    bad: Collection[Copy],
    unseen: Sequence[Copy] = (),
) -> tuple[Stripe, list[Copy]]:
    """Places the stripe anew, and returns the files that it then has no use for.

    Good files that were found come first, then those that the catalog has on nodes which were
    not read, then bad ones. Among equals the earlier wins.
    """
    by_node = defaultdict(list)
    for file in found:
        if file not in bad and file.name.position in stripe.shards:
            by_node[file.node].append(file)

    def safety(files: Sequence[Copy]) -> tuple[int, int]:
        present = {file.name.position for file in (*files, *unseen) if file not in bad}
        return stripe.layout.margin(frozenset(stripe.shards.keys() - present)), len(present)

    # A node can stand for one position only, and which one may decide whether the stripe decodes.
    arrangements = list(islice(product(*by_node.values()), _MOST_ARRANGEMENTS))
    best = max(arrangements, key=safety) if len(arrangements) > 1 else arrangements[0]

    shards = {position: Shard(shard.digest) for position, shard in stripe.shards.items()}
    used: dict[int, Copy] = {}
    for file in sorted((*best, *unseen, *found), key=lambda file: file in bad):
        shard = shards.get(file.name.position)
        if shard is not None and shard.node is None and file.node not in used:
            used[file.node] = file
            shards[file.name.position] = Shard(
                shard.digest, file.node, file.name.copy, sound=file not in bad
            )
    spare = [file for file in (*found, *unseen) if used.get(file.node) != file]
    return replace(stripe, shards=shards), spare
