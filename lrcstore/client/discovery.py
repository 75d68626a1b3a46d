"""Finds the gateway and the keys: in arguments, the environment, then the local cluster."""

from dataclasses import dataclass
from pathlib import Path

import httpx
from pydantic_settings import BaseSettings, SettingsConfigDict

from lrcstore.client.local_files import DEFAULT_DIR, Keys, read_address, read_keys
from lrcstore.errors import ConfigurationError

_KEY_VARIABLES = "LRCSTORE_ACCESS_KEY and LRCSTORE_SECRET_KEY"


class _Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="LRCSTORE_", env_ignore_empty=True, hide_input_in_errors=True
    )

    url: str | None = None
    access_key: str | None = None
    secret_key: str | None = None
    tls_ca: Path | None = None
    dir: Path = DEFAULT_DIR


@dataclass(frozen=True)
class Target:
    url: str
    keys: Keys
    tls_ca: Path | None


def discover(**given: object) -> Target:
    """`given` holds fields of the settings; None leaves one to the environment."""
    chosen = {name: value for name, value in given.items() if value is not None}
    settings = _Settings(**chosen)  # type: ignore[arg-type]
    keys = _given_keys(settings)
    # Naming a directory is more specific than a URL that happens to be in the environment.
    url = None if "dir" in chosen and "url" not in chosen else settings.url
    if url is not None:
        url = _checked(url)
        if keys is not None:
            return Target(url, keys, settings.tls_ca)

    local = read_address(settings.dir)
    if url is not None and (local is None or local.url != url):
        # The local cluster's keys are never sent anywhere else.
        raise ConfigurationError(f"there are no keys for {url}; set {_KEY_VARIABLES}")
    if local is None:
        raise ConfigurationError(
            f"no cluster is running in {settings.dir.resolve()}; start one with `lrcstore up`, "
            "or name one with --dir or LRCSTORE_URL"
        )
    return Target(local.url, keys or _local_keys(settings.dir), settings.tls_ca or local.tls_ca)


def _given_keys(settings: _Settings) -> Keys | None:
    if settings.access_key is None and settings.secret_key is None:
        return None
    if settings.access_key is None or settings.secret_key is None:
        raise ConfigurationError(f"only one key was given; set both {_KEY_VARIABLES}")
    return Keys(settings.access_key, settings.secret_key)


def _local_keys(directory: Path) -> Keys:
    try:
        return read_keys(directory)
    except OSError as error:
        raise ConfigurationError(
            f"cannot read {error.filename}: {error.strerror}; set {_KEY_VARIABLES}"
        ) from error


def _checked(url: str) -> str:
    url = url.strip().rstrip("/")
    advice = "give the gateway's address in the form http://HOST:PORT"
    try:
        parts = httpx.URL(url)
    except (httpx.InvalidURL, ValueError) as error:
        raise ConfigurationError(f"the URL is malformed; {advice}") from error
    if "@" in url:
        raise ConfigurationError(f"keys do not belong in the URL; set {_KEY_VARIABLES}")
    usable = parts.scheme in ("http", "https") and parts.host and 0 < (parts.port or 1) < 2**16
    if not usable or parts.query or parts.fragment:
        raise ConfigurationError(f"{url!r} is not a usable URL; {advice}")
    return url
