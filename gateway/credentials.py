"""The root key pair and the cluster token: given by the operator, or generated once."""

import json
import secrets
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from gateway.settings import GatewaySettings
from nodes.errors import StartupError
from nodes.files import write_private_file

KEYS_FILE = "keys.json"
TOKEN_FILE = "cluster-token"
_REMEDY = "mend it, or remove it to get a new key pair"


@dataclass(frozen=True)
class KeyPair:
    access_key: str
    secret_key: str = field(repr=False)

    @classmethod
    def generate(cls) -> Self:
        return cls(f"LRC{secrets.token_hex(9)[:17].upper()}", secrets.token_hex(20))


def read_keys(directory: Path) -> KeyPair:
    path = directory / KEYS_FILE
    try:
        record = json.loads(path.read_bytes())
    except ValueError as error:
        raise StartupError(f"{path} is not valid JSON ({error}); {_REMEDY}") from error
    match record:
        case {"access_key": str(access_key), "secret_key": str(secret_key)}:
            return _checked(access_key, secret_key)
    raise StartupError(f"{path} needs the strings access_key and secret_key; {_REMEDY}")


def root_keys(settings: GatewaySettings) -> KeyPair:
    if settings.access_key is not None and settings.secret_key is not None:
        return _checked(settings.access_key, settings.secret_key)
    if settings.access_key is not None or settings.secret_key is not None:
        raise StartupError("set both LRCSTORE_ACCESS_KEY and LRCSTORE_SECRET_KEY, or neither")
    _create_once(settings.dir / KEYS_FILE, json.dumps(asdict(KeyPair.generate())))
    return read_keys(settings.dir)


def cluster_token(settings: GatewaySettings) -> str:
    if settings.token is None:
        _create_once(_token_path(settings), secrets.token_hex(32))
    return existing_token(settings)


def existing_token(settings: GatewaySettings) -> str:
    if settings.token is not None:
        return check_token(settings.token, "LRCSTORE_TOKEN")
    return read_token(_token_path(settings))


def read_token(path: Path) -> str:
    try:
        return check_token(path.read_text("utf-8-sig", errors="replace").strip(), str(path))
    except OSError as error:
        raise StartupError(f"cannot read the cluster token {path}: {error.strerror}") from error


def check_token(token: str, origin: str) -> str:
    if not (token and token.isascii() and token.isprintable()):
        raise StartupError(f"the cluster token in {origin} must be one line of ASCII text")
    return token


def _token_path(settings: GatewaySettings) -> Path:
    return settings.token_file or settings.dir / TOKEN_FILE


def _checked(access_key: str, secret_key: str) -> KeyPair:
    if not access_key or not secret_key or set(access_key) & set(":/ ,"):
        raise StartupError("keys cannot be empty, and an access key has no ':', '/', ',' or space")
    return KeyPair(access_key, secret_key)


def _create_once(path: Path, text: str) -> None:
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_private_file(path, text + "\n", replace=False)
    except OSError as error:
        raise StartupError(f"cannot write {path}: {error.strerror}") from error
