"""HTTP to one gateway, with every failure turned into one of `lrcstore.errors`."""

import ssl
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel

from lrcstore import errors
from lrcstore.client.discovery import Target

Model = TypeVar("Model", bound=BaseModel)

_CONNECT_SECONDS = 10
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_ERRORS: dict[int, type[errors.Error]] = {
    400: errors.InvalidInput,
    401: errors.AccessDenied,
    403: errors.AccessDenied,
    404: errors.NotFound,
    409: errors.Conflict,
    412: errors.PreconditionFailed,
    413: errors.TooLarge,
    416: errors.RangeNotSatisfiable,
    503: errors.Unavailable,
    507: errors.NoSpace,
}


def route(collection: str, name: str, key: str | None = None) -> str:
    """The path of a bucket, node or access key, or of an object when `key` is given."""
    if not name or "/" in name:
        raise errors.InvalidInput(f"{name!r} is not a name: it cannot be empty or hold a '/'")
    if key == "":
        raise errors.InvalidInput("an object's key cannot be empty")
    parts = [name] if key is None else [name, key]
    # Dots are escaped as well, because httpx and proxies would resolve `.` and `..`.
    return "/".join([collection, *(quote(_utf8(part), "").replace(".", "%2E") for part in parts)])


def _utf8(text: str) -> bytes:
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        raise errors.InvalidInput(f"{text!r} is not valid UTF-8") from error


class Session:
    def __init__(self, target: Target, timeout: float) -> None:
        self.url = target.url
        self._http = httpx.Client(
            base_url=f"{target.url}/v1/",
            auth=(target.keys.access_key, target.keys.secret_key),
            headers={"accept-encoding": "identity"},
            timeout=httpx.Timeout(timeout, connect=min(timeout, _CONNECT_SECONDS)),
            verify=_tls_context(target),
            # A proxy from the environment could not reach our loopback.
            trust_env=httpx.URL(target.url).host not in _LOOPBACK,
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        method: str,
        path: str,
        *,
        params: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        stream: bool = False,
        **body: Any,
    ) -> httpx.Response:
        """Returns only a success. With `stream`, the caller reads and closes it."""
        query = {name: value for name, value in (params or {}).items() if value is not None}
        encoded = [(_utf8(name), _utf8(value)) for name, value in (headers or {}).items()]
        try:
            request = self._http.build_request(method, path, params=query, headers=encoded, **body)
            response = self._http.send(request, stream=stream)
            if not response.is_success:
                response.read()
        except (httpx.LocalProtocolError, httpx.InvalidURL, UnicodeEncodeError) as error:
            raise errors.InvalidInput(f"the request cannot be sent: {error}") from error
        except httpx.RequestError as error:
            raise self._silence(error) from error
        if not response.is_success:
            raise self._refusal(response)
        return response

    def fetch(self, model: type[Model], method: str, path: str, **options: Any) -> Model:
        response = self.send(method, path, **options)
        try:
            return model.model_validate_json(response.content)
        except ValueError as error:
            raise self.stranger() from error

    def fetch_list(self, model: type[Model], collection: str, **options: Any) -> list[Model]:
        response = self.send("GET", collection, **options)
        try:
            return [model.model_validate(entry) for entry in response.json()[collection]]
        except (ValueError, KeyError, TypeError) as error:
            raise self.stranger() from error

    def stranger(self) -> errors.Error:
        return errors.Error(f"{self.url} does not answer like an lrcstore gateway; check the URL")

    def _silence(self, error: httpx.RequestError) -> errors.Error:
        cause = str(error) or type(error).__name__
        if "CERTIFICATE_VERIFY_FAILED" in cause:
            return errors.ConfigurationError(
                f"{self.url} is not trusted ({cause}); name its CA with --tls-ca or LRCSTORE_TLS_CA"
            )
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            return errors.Unreachable(
                f"cannot reach {self.url} ({cause}); check the URL and that the gateway runs"
            )
        return errors.Unreachable(f"{self.url} gave no answer ({cause}); check its log and retry")

    def _refusal(self, response: httpx.Response) -> errors.Error:
        status = response.status_code
        try:
            detail = str(response.json()["detail"])
        except (ValueError, KeyError, TypeError):
            detail = f"{self.url} answered {status} {response.reason_phrase}"
        if status == HTTPStatus.UNAUTHORIZED:
            detail += "; check LRCSTORE_ACCESS_KEY and LRCSTORE_SECRET_KEY"
        request_id = response.headers.get("x-request-id")
        if status == HTTPStatus.INTERNAL_SERVER_ERROR and request_id:
            detail += f" ({request_id})"
        error = _ERRORS.get(status, errors.Error)(detail)
        error.status, error.request_id = status, request_id
        return error


def _tls_context(target: Target) -> ssl.SSLContext:
    if httpx.URL(target.url).scheme == "http":
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # Unused, so spare loading any CAs.
    try:
        return ssl.create_default_context(cafile=target.tls_ca)
    except OSError as error:
        raise errors.ConfigurationError(
            f"cannot load a CA certificate from {target.tls_ca}: {error.strerror}"
        ) from error
