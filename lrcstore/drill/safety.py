"""What must hold before a drill harms a cluster that has other people's data."""

from collections.abc import Callable, Sequence

from lrcstore.cli.text import count
from lrcstore.client.api import Client
from lrcstore.drill.errors import DrillError
from lrcstore.drill.faults import Fault


def check_healthy(client: Client) -> None:
    """Otherwise repair that is not the drill's doing would be counted."""
    if (health := client.status().health) != "healthy":
        raise DrillError(f"the cluster is {health}; drill once `lrcstore status` says healthy")


def clear_to_harm(
    client: Client,
    own_bucket: str,
    fault: Fault,
    victims: Sequence[str],
    confirm: Callable[[str], bool],
) -> None:
    others = [bucket for bucket in client.buckets() if bucket.name != own_bucket]
    if not others:
        return
    _prove_survival(client, victims)
    objects = count(sum(bucket.objects for bucket in others), "object")
    question = (
        f"This cluster is in use and holds {objects}. Its catalog shows that every stripe "
        f"survives this: {fault.done_to(victims)}. Go on?"
    )
    if not confirm(question):
        raise DrillError("the drill was not confirmed, so no node was touched; --yes confirms it")
    # The answer may have been long in coming.
    _prove_survival(client, victims)


def _prove_survival(client: Client, victims: Sequence[str]) -> None:
    if not client.what_if(nodes=victims).safe:
        raise DrillError(
            f"this cluster is in use and not every stripe survives without {', '.join(victims)}, "
            "so no node was touched; lower --kill, or drill a cluster that has no buckets"
        )
