"""One method for each route of the REST API."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from http import HTTPStatus
from pathlib import Path
from typing import IO, Self

from lrcstore import models
from lrcstore.client import upload
from lrcstore.client.discovery import discover
from lrcstore.client.download import METADATA_PREFIX, Download, details_from, replacing
from lrcstore.client.session import Session, route
from lrcstore.client.upload import Progress, Source
from lrcstore.errors import Error


class Client:
    """A connection to a gateway, which threads may share.

    What is not given comes from LRCSTORE_URL, LRCSTORE_ACCESS_KEY, LRCSTORE_SECRET_KEY and
    LRCSTORE_TLS_CA, and then from the local cluster in `dir` (LRCSTORE_DIR, or ./lrcstore-data).
    `timeout` is how many seconds the gateway may stay silent.
    """

    def __init__(
        self,
        url: str | None = None,
        access_key: str | None = None,
        secret_key: str | None = None,
        *,
        dir: str | os.PathLike[str] | None = None,
        tls_ca: str | os.PathLike[str] | None = None,
        timeout: float = 300,
    ) -> None:
        target = discover(
            url=url, access_key=access_key, secret_key=secret_key, dir=dir, tls_ca=tls_ca
        )
        self._session = Session(target, timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def url(self) -> str:
        return self._session.url

    def close(self) -> None:
        self._session.close()

    # Buckets

    def buckets(self) -> list[models.Bucket]:
        return self._session.fetch_list(models.Bucket, "buckets")

    def create_bucket(self, bucket: str, *, code: str | None = None) -> bool:
        """False if it was there already. `code` becomes its default either way."""
        response = self._session.send("PUT", route("buckets", bucket), params={"code": code})
        return response.status_code == HTTPStatus.CREATED

    def delete_bucket(self, bucket: str) -> None:
        """It must be empty."""
        self._session.send("DELETE", route("buckets", bucket))

    # Objects

    def put(
        self,
        bucket: str,
        key: str,
        source: Source,
        *,
        code: str | None = None,
        head: int | None = None,
        head_code: str | None = None,
        content_type: str | None = None,
        metadata: Mapping[str, str] | None = None,
        if_match: str | None = None,
        if_absent: bool = False,
        progress: Progress | None = None,
    ) -> models.ObjectInfo:
        """Stores bytes, the file at a Path or the rest of an open file; returns once durable.

        The first `head` bytes get the strong tier of `code`, or `head_code`.
        """
        headers = {METADATA_PREFIX + name: value for name, value in (metadata or {}).items()}
        headers |= _if_match(if_match)
        if content_type is not None:
            headers["content-type"] = content_type
        if if_absent:
            headers["if-none-match"] = "*"
        with upload.opened(source) as body:
            return self._session.fetch(
                models.ObjectInfo,
                "PUT",
                route("objects", bucket, key),
                params={"code": code, "head": head, "head_code": head_code},
                headers=headers | body.headers(),
                content=body.reporting(progress),
            )

    def stream(self, bucket: str, key: str, *, start: int = 0, stop: int | None = None) -> Download:
        """Opens bytes `start` up to `stop`, as in a slice. A negative `start` gives the last."""
        return Download(self._session, bucket, key, start, stop)

    def get(self, bucket: str, key: str, *, start: int = 0, stop: int | None = None) -> bytes:
        with self.stream(bucket, key, start=start, stop=stop) as download:
            return b"".join(download)

    def download(
        self,
        bucket: str,
        key: str,
        target: str | os.PathLike[str] | IO[bytes],
        *,
        start: int = 0,
        stop: int | None = None,
        progress: Progress | None = None,
    ) -> models.ObjectDetails:
        """Writes to an open file, or to a path, which is replaced whole or not at all."""
        sink = (
            replacing(Path(target))
            if isinstance(target, str | os.PathLike)
            else nullcontext(target)
        )
        with self.stream(bucket, key, start=start, stop=stop) as download, sink as file:
            for chunk in download:
                file.write(chunk)
                if progress is not None:
                    progress(len(chunk))
        return download.info

    def stat(self, bucket: str, key: str) -> models.ObjectDetails:
        """Reads no data, so it also works for an object that is lost."""
        path = route("objects", bucket, key)
        try:
            return details_from(self._session, key, self._session.send("HEAD", path).headers)
        except Error as error:
            if error.status is not None:
                self.layout(bucket, key)  # Fails alike, and unlike HEAD it can say why.
            raise

    def layout(self, bucket: str, key: str, *, offset: int = 0) -> models.Layout:
        path = route("layout", bucket, key)
        return self._session.fetch(models.Layout, "GET", path, params={"offset": offset})

    def delete(self, bucket: str, key: str, *, if_match: str | None = None) -> None:
        self._session.send("DELETE", route("objects", bucket, key), headers=_if_match(if_match))

    def page(
        self,
        bucket: str,
        prefix: str = "",
        *,
        delimiter: str | None = None,
        cursor: str | None = None,
        limit: int | None = None,
    ) -> models.ObjectPage:
        """Keys in byte order. Those with `delimiter` after the prefix are rolled up."""
        params = {"prefix": prefix, "delimiter": delimiter, "cursor": cursor, "limit": limit}
        path = route("objects", bucket)
        return self._session.fetch(models.ObjectPage, "GET", path, params=params)

    def pages(
        self,
        bucket: str,
        prefix: str = "",
        *,
        delimiter: str | None = None,
        limit: int | None = None,
    ) -> Iterator[models.ObjectPage]:
        cursor = None
        while True:
            page = self.page(bucket, prefix, delimiter=delimiter, cursor=cursor, limit=limit)
            yield page
            if (cursor := page.cursor) is None:
                return

    def objects(self, bucket: str, prefix: str = "") -> Iterator[models.ObjectInfo]:
        for page in self.pages(bucket, prefix):
            yield from page.objects

    # The cluster

    def check_health(self) -> None:
        """Raises Unavailable, with the reason, unless writes are accepted."""
        self._session.send("GET", "health")

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._session.send("GET", "metrics").text

    def status(self) -> models.ClusterStatus:
        return self._session.fetch(models.ClusterStatus, "GET", "cluster")

    def what_if(self, *, nodes: Sequence[str] = (), racks: Sequence[str] = ()) -> models.WhatIf:
        """What would be degraded or lost without these. Changes nothing."""
        params = {"node": nodes, "rack": racks}
        return self._session.fetch(models.WhatIf, "GET", "cluster/what-if", params=params)

    def repairs(self, *, limit: int | None = None) -> list[models.Repair]:
        """The latest, newest first."""
        return self._session.fetch_list(models.Repair, "repairs", params={"limit": limit})

    def start_scrub(self, *, dry_run: bool = False) -> models.Scrub:
        return self._session.fetch(models.Scrub, "POST", "scrub", params={"dry_run": dry_run})

    def scrub(self, scrub_id: int) -> models.Scrub:
        return self._session.fetch(models.Scrub, "GET", f"scrub/{scrub_id:d}")

    def start_drain(self, node: str) -> None:
        """`status` shows its `shards_left`."""
        self._session.send("PUT", f"{route('nodes', node)}/drain")

    def cancel_drain(self, node: str) -> None:
        self._session.send("DELETE", f"{route('nodes', node)}/drain")

    def start_recode(self, bucket: str, prefix: str = "", *, code: str) -> models.Recode:
        params = {"bucket": bucket, "prefix": prefix, "code": code}
        return self._session.fetch(models.Recode, "POST", "recodes", params=params)

    def recode(self, recode_id: int) -> models.Recode:
        return self._session.fetch(models.Recode, "GET", f"recodes/{recode_id:d}")

    def recodes(self) -> list[models.Recode]:
        return self._session.fetch_list(models.Recode, "recodes")

    def cancel_recode(self, recode_id: int) -> None:
        """Objects that are done keep their new code."""
        self._session.send("DELETE", f"recodes/{recode_id:d}")

    # Access keys

    def create_key(
        self, name: str = "", *, read_only: bool = False, buckets: Sequence[str] | None = None
    ) -> models.NewAccessKey:
        """The secret key is returned this once."""
        wanted = {"name": name, "read_only": read_only, "buckets": buckets}
        return self._session.fetch(models.NewAccessKey, "POST", "keys", json=wanted)

    def keys(self) -> list[models.AccessKey]:
        return self._session.fetch_list(models.AccessKey, "keys")

    def delete_key(self, access_key: str) -> None:
        self._session.send("DELETE", route("keys", access_key))


def _if_match(etag: str | None) -> dict[str, str]:
    return {} if etag is None else {"if-match": f'"{etag}"'}
