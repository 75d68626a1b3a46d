"""Who may do what. The services ask, so every front enforces the same rules."""

import hmac
from dataclasses import dataclass, field

from gateway import limits
from gateway.catalog import keys
from gateway.catalog.database import Database
from gateway.catalog.keys import AccessKey
from gateway.credentials import KeyPair
from gateway.errors import Forbidden, InvalidInput, NotFound, Unauthenticated
from gateway.runtime import Runtime

_MAX_NAME_CHARACTERS = 128


@dataclass(frozen=True)
class Principal:
    access_key: str
    secret_key: str = field(repr=False)
    read_only: bool = False
    buckets: frozenset[str] | None = None
    """None: every bucket."""
    root: bool = False

    def sees(self, bucket: str) -> bool:
        return self.buckets is None or bucket in self.buckets

    def check_read(self, bucket: str) -> None:
        limits.check_bucket_name(bucket)
        if not self.sees(bucket):
            raise Forbidden(f"this access key has no access to bucket {bucket!r}")

    def check_write(self, bucket: str) -> None:
        self.check_read(bucket)
        if self.read_only:
            raise Forbidden("this access key is read-only")

    def check_sees_cluster(self) -> None:
        """Reports on the cluster name objects of every bucket."""
        if self.buckets is not None:
            raise Forbidden("this access key is limited to some buckets and cannot see the cluster")

    def check_root(self) -> None:
        if not self.root:
            raise Forbidden("only the gateway's own key pair may do this")


class KeyRing:
    def __init__(self, root: KeyPair, db: Database, runtime: Runtime) -> None:
        self.root = Principal(root.access_key, root.secret_key, root=True)
        self._db = db
        self._runtime = runtime

    async def find(self, access_key: str) -> Principal | None:
        """Never cached, so a removed key stops working at once on every gateway."""
        if access_key == self.root.access_key:
            return self.root
        key = await self._db.lookup(keys.find, access_key) if _could_be_ours(access_key) else None
        if key is None:
            return None
        buckets = None if key.buckets is None else frozenset(key.buckets)
        return Principal(key.access_key, key.secret_key, key.read_only, buckets)

    async def authenticate(self, access_key: str, secret_key: str) -> Principal:
        who = await self.find(access_key)
        if who is None or not same_secret(who.secret_key, secret_key):
            raise Unauthenticated("the access key or the secret key is wrong")
        return who

    async def create(
        self, who: Principal, name: str, read_only: bool, buckets: list[str] | None
    ) -> AccessKey:
        who.check_root()
        if len(name) > _MAX_NAME_CHARACTERS or not name.isprintable():
            raise InvalidInput(f"a key's name is up to {_MAX_NAME_CHARACTERS} printable characters")
        for bucket in buckets or ():
            limits.check_bucket_name(bucket)
        pair, created = KeyPair.generate(), self._runtime.stamp()
        key = AccessKey(pair.access_key, pair.secret_key, name, read_only, buckets, created)
        await self._db.write(keys.add, key)
        return key

    async def load_all(self, who: Principal) -> list[AccessKey]:
        who.check_root()
        return await self._db.read(keys.load_all)

    async def remove(self, who: Principal, access_key: str) -> None:
        who.check_root()
        if not _could_be_ours(access_key) or not await self._db.write(keys.remove, access_key):
            raise NotFound(f"there is no added access key {access_key[:100]!r}")


def same_secret(expected: str, given: str) -> bool:
    return hmac.compare_digest(ascii(expected), ascii(given))


def _could_be_ours(access_key: str) -> bool:
    return access_key.isascii() and access_key.isalnum()
