"""`lrcstore gateway`."""

from contextlib import suppress

from gateway.settings import GatewaySettings
from lrcstore.cli.gateway_options import configured
from lrcstore.local import lock
from lrcstore.local.address import Address
from nodes.process import listen


@configured()
def gateway(settings: GatewaySettings) -> None:
    """Run one gateway, for a container or a machine of its own.

    Each option can also be set as `LRCSTORE_NAME`, such as `LRCSTORE_REPAIR_AFTER=5m`. The keys
    and the cluster token come from `LRCSTORE_ACCESS_KEY`, `LRCSTORE_SECRET_KEY` and
    `LRCSTORE_TOKEN`, or are generated once in the directory.
    """
    from gateway.server import serve

    # Clients must never be pointed at a port that someone else holds.
    listen(settings.host, settings.port).close()
    with suppress(OSError):  # With its secrets and catalog elsewhere, it needs no directory.
        if lock.holder(settings.dir) is None:
            Address.of(settings).publish(settings.dir)
    serve(settings)
