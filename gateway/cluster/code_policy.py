"""Which code a write gets, and whether the cluster is ready to take one."""

import asyncio

from gateway.catalog import codes
from gateway.catalog.database import Database
from gateway.catalog.engine import check_writable
from gateway.cluster.membership import Membership
from gateway.errors import InvalidInput, Unavailable
from gateway.runtime import Runtime
from gateway.settings import GatewaySettings
from storage import CodeError, default_code, parse_code
from storage.code import Code

FEWEST_NODES_TO_CHOOSE_FOR = 3
_SETTLE_SECONDS = 30
_QUIET_SECONDS = 3
_MAX_REMEMBERED = 256


class CodePolicy:
    def __init__(
        self, settings: GatewaySettings, db: Database, members: Membership, runtime: Runtime
    ) -> None:
        self._settings = settings
        self._db = db
        self._members = members
        self._runtime = runtime
        self._started_at = runtime.now()
        self._settled = False
        self._built: dict[str | int, Code] = {}
        self._pinned: set[Code] = set()

    @property
    def settled(self) -> bool:
        """Whether the nodes have had their chance to report since this gateway started."""
        if not self._settled:
            now, up = self._runtime.now(), len(self._members.up())
            if self._settings.expected_nodes is not None:
                complete = up >= self._settings.expected_nodes
            else:
                quiet = now - self._members.last_joined_at > _QUIET_SECONDS
                complete = quiet and 0 < up == len(self._members.members())
            self._settled = complete or (up > 0 and now - self._started_at > _SETTLE_SECONDS)
        return self._settled

    async def default(self) -> Code:
        if self._settings.code is not None:
            return await self._build(self._settings.code)
        count = len(self._members.staying())
        if count < FEWEST_NODES_TO_CHOOSE_FOR:
            raise Unavailable(
                f"{count} nodes have joined; start {FEWEST_NODES_TO_CHOOSE_FOR} or more, "
                "or give the gateway a --code that fits fewer"
            )
        return await self._build(count)

    async def named(self, spec: str) -> Code:
        """Whether or not it fits the cluster."""
        return await self._build(spec)

    async def for_writing(self, spec: str | None) -> Code:
        """The named code or the default: known to fit, and pinned in the catalog."""
        code = await (self.default() if spec is None else self._build(spec))
        count = len(self._members.staying())
        chosen_too_early = spec is None and self._settings.code is None
        if (code.n > count or chosen_too_early) and not self.settled:
            raise Unavailable(f"the cluster is starting and {count} nodes have joined; try again")
        if code.n > count:
            raise (Unavailable if spec is None else InvalidInput)(
                f"{code.spec} has {code.n} shards but the cluster has {count} nodes; add nodes, "
                f"or pick a code from `lrcstore choose --nodes {count}`"
            )
        if code not in self._pinned:
            await self._db.write(codes.pin, code)
            self._pinned.add(code)
        return code

    async def check_ready(self) -> None:
        """Raises Unavailable, saying why, unless writes with the default code are accepted."""
        check_writable(self._db.engine)
        up = sum(not node.draining for node in self._members.up())
        if not self.settled:
            raise Unavailable(f"the cluster is starting and {up} nodes are up")
        code = await self.for_writing(None)
        needed = code.n - max(code.tolerance - 1, 0)
        if up < needed:
            raise Unavailable(f"{up} nodes are up and writes with {code.spec} need {needed}")

    async def _build(self, name: str | int) -> Code:
        """From a spec, or the best code for a number of nodes."""
        if name not in self._built:
            code = await asyncio.to_thread(_construct, name)
            if len(self._built) >= _MAX_REMEMBERED:
                self._built.clear()
                self._pinned.clear()
            self._built[name] = code
        return self._built[name]


def _construct(name: str | int) -> Code:
    try:
        code = parse_code(name) if isinstance(name, str) else default_code(name)
    except CodeError as error:
        raise InvalidInput(str(error)) from error
    # Both can take a while the first time, and this is off the event loop.
    _ = code.tolerance, codes.id_of(code)
    return code
