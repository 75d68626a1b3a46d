"""Sessions that live in a signed cookie, so that any gateway of the cluster can check them."""

import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass, field

from itsdangerous import Signer

from gateway.access import Principal
from gateway.core import Gateway

LIFETIME_SECONDS = 12 * 3600

_COOKIE = re.compile(
    r"(?P<key>(?:[0-9a-f]{2})+)\.(?P<expires>[0-9]{1,12})\.(?P<csrf>[0-9a-f]{32})\.[\w-]+", re.ASCII
)


@dataclass(frozen=True)
class Session:
    who: Principal
    csrf_token: str = field(repr=False)


def new_csrf_token() -> str:
    return secrets.token_hex(16)


def is_csrf_token(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", text) is not None


def begin(gateway: Gateway, who: Principal) -> str:
    """The cookie's value."""
    expires = int(gateway.store.runtime.now()) + LIFETIME_SECONDS
    claims = f"{who.access_key.encode().hex()}.{expires}.{new_csrf_token()}"
    return _signer(gateway, who).sign(claims).decode()


async def resume(gateway: Gateway, cookie: str) -> Session | None:
    """None if the cookie is forged or has expired, or its key has been removed or changed."""
    claims = _COOKIE.fullmatch(cookie)
    if claims is None or int(claims["expires"]) <= gateway.store.runtime.now():
        return None
    who = await gateway.keys.find(bytes.fromhex(claims["key"]).decode(errors="replace"))
    if who is None or not _signer(gateway, who).validate(cookie):
        return None
    return Session(who, claims["csrf"])


def _signer(gateway: Gateway, who: Principal) -> Signer:
    # Nodes know the token, so it cannot sign alone. The secret key alone would let whoever
    # sees a cookie test guesses at it.
    key = hmac.digest(gateway.token.encode(), ascii(who.secret_key).encode(), "sha256")
    return Signer(key, salt="lrcstore dashboard session", digest_method=hashlib.sha256)
