"""Brings a catalog, empty or old, in line with an inventory of the nodes."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from sqlalchemy import Connection

from gateway.catalog import blobs, buckets, objects, restore, stripes, trash, uploads
from gateway.catalog.blobs import Draft, Owner
from gateway.catalog.objects import StoredObject
from gateway.errors import BucketNotEmpty, NoSuchUpload
from gateway.manifest import Bucket, Manifest
from gateway.recovery.choice import choose_files
from gateway.recovery.inventory import Anchored, Inventory
from gateway.recovery.report import RecoveryReport
from gateway.stripe import BEFORE_ALL_STRIPES, Copy, Stripe, StripeKey

_PAGE = 500
_NO_ANCHOR = "0" * 32


class Merge:
    """`seen` has the numbers of the nodes that the inventory covers."""

    def __init__(
        self, db: Connection, found: Inventory, seen: Collection[int], report: RecoveryReport
    ) -> None:
        self._db = db
        self._found = found
        self._seen = seen
        self._report = report
        self._vanished: set[str] = set()

    def run(self) -> None:
        for stripe in self._known_stripes():
            self._refresh(stripe)
        for versions in self._found.versions("bucket"):
            self._restore_bucket(self._not_deleted(versions))
        for versions in self._found.versions("object"):
            self._restore_object(self._not_deleted(versions))
        self._remove_vanished()

    def _known_stripes(self) -> Iterator[Stripe]:
        after = BEFORE_ALL_STRIPES
        while page := stripes.page(self._db, after, _PAGE):
            yield from page
            after = page[-1].key

    def _refresh(self, known: Stripe) -> None:
        """Follows the repairs, moves and extensions that the catalog has missed."""
        self._found.claim(known.blob)
        files, labelled = self._found.files(*known.key), self._found.stripe(known.key)
        if not files and all(node in self._seen for node in known.holders().values()):
            self._vanished.add(known.blob)
        listed = {Copy(node, known.name(at)): at for at, node in known.holders().items()}
        bad = {file for file, position in listed.items() if not known.shards[position].sound}
        stripe, spare = choose_files(
            labelled if labelled and labelled.code.n > known.code.n else known,
            sorted(files, key=lambda file: file not in listed),
            bad.union(self._found.bad_files(known.key)),
            unseen=[file for file in listed if file.node not in self._seen],
        )
        if stripe.shards != known.shards:
            restore.replace_stripe(self._db, stripe)
        trash.add(self._db, spare, 0)

    def _not_deleted(self, versions: list[Anchored]) -> list[Anchored]:
        return [v for v in versions if restore.blob_state(self._db, v.anchor) != blobs.DEAD]

    def _restore_bucket(self, versions: list[Anchored]) -> None:
        if not versions:
            return
        newest = versions[0]
        bucket = Bucket.from_record(newest.record)
        known = buckets.find(self._db, bucket.name)
        if known is None or (known.created, known.revision) < (bucket.created, bucket.revision):
            anchor = self._draft(newest.anchor, 0)
            if anchor is not None:
                self._enter(anchor, newest, None)
                buckets.save(self._db, bucket, anchor.id, 0)
                self._report.buckets += known is None
        self._discard({version.anchor for version in versions})

    def _restore_object(self, versions: list[Anchored]) -> None:
        """Takes the newest version that can be read, and discards only what is older."""
        for count, version in enumerate(versions):
            manifest = Manifest.from_record(version.record)
            known = objects.find(self._db, manifest.bucket, manifest.key)
            is_news = known is None or _age(known.manifest) < _age(manifest)
            if is_news and not self._publish(version, manifest):
                if count == 0:
                    self._report.unreadable.append(f"{manifest.bucket}/{manifest.key}")
                self._spare(version)
                continue
            if count:
                self._report.older_version.append(self._report.unreadable[-1])
            newer = {blob for each in versions[:count] for blob in _sizes(each)}
            self._discard({blob for each in versions[count:] for blob in _sizes(each)} - newer)
            return

    def _publish(self, version: Anchored, manifest: Manifest) -> bool:
        db, sizes = self._db, _sizes(version)
        live = {blob for blob in sizes if restore.blob_state(db, blob) == blobs.LIVE}
        found = [self._draft(blob, size) for blob, size in sizes.items() if blob not in live]
        drafts = [draft for draft in found if draft is not None]
        if len(drafts) < len(found) or not _readable(drafts, manifest):
            return False
        if buckets.find(db, manifest.bucket) is None:
            buckets.save(db, Bucket(manifest.bucket, manifest.modified), _NO_ANCHOR, 0)
            self._report.buckets += 1
        if manifest.upload is not None:
            # Left open, it would expire and take the object's parts with it.
            with suppress(NoSuchUpload):
                held = {part.blob for part in uploads.load_parts(db, manifest.upload)}
                uploads.close(db, manifest.upload, held & live, 0)
        owner = Owner(manifest.bucket, manifest.key)
        for draft in drafts:
            self._enter(draft, version, owner)
        if live:
            blobs.give_to(db, live, owner)
        last = manifest.segments[-1]
        code = stripes.covering(db, last.blob, last.size, last.size + 1, 1)[0].code
        objects.publish(db, StoredObject(manifest, version.anchor, code), [], lambda _: None, 0)
        self._report.objects += 1
        self._report.bytes += manifest.size
        return True

    def _draft(self, blob: str, size: int) -> Draft | None:
        """None if nothing at all is left of one of its stripes."""
        draft, start = Draft(blob, size), 0
        while start < size or not draft.stripes:
            labelled = self._found.stripe(StripeKey(blob, start))
            if labelled is None:
                return None
            files, bad = self._found.files(blob, start), self._found.bad_files(labelled.key)
            stripe, spare = choose_files(labelled, files, bad)
            draft.stripes.append(stripe)
            draft.strays += spare
            start += stripe.size
        return draft

    def _enter(self, draft: Draft, version: Anchored, owner: Owner | None) -> None:
        draft.record = version.record if draft.id == version.anchor else None
        restore.enter_blob(self._db, draft, owner)
        self._found.claim(draft.id)

    def _spare(self, unreadable: Anchored) -> None:
        """Keeps what is left of a write, because the rest may be on nodes that were not read."""
        for blob in _sizes(unreadable):
            self._found.claim(blob)
            # An old catalog that saw only its start would reclaim it as unfinished.
            if restore.blob_state(self._db, blob) == blobs.WRITING:
                restore.forget_blob(self._db, blob)

    def _discard(self, superseded: set[str]) -> None:
        for blob in superseded:
            if restore.blob_state(self._db, blob) is None:
                trash.add(self._db, self._found.files(blob), 0)
                self._found.claim(blob)

    def _remove_vanished(self) -> None:
        """An anchor that none of its nodes has any more was deleted after the catalog's time."""
        db = self._db
        for blob in self._vanished:
            owner = blobs.owners(db, [blob]).get(blob)
            known = objects.find(db, *owner) if owner else None
            if owner and known and known.anchor == blob and not self._found.files(blob):
                self._report.removed += objects.remove(db, *owner, lambda _: None, 0)
        for name, anchor in restore.bucket_anchors(db).items():
            if anchor in self._vanished:
                with suppress(BucketNotEmpty):
                    buckets.remove(db, name, 0)


def _readable(drafts: list[Draft], manifest: Manifest) -> bool:
    """Whole, or at least its head."""
    by_id, offset = {draft.id: draft for draft in drafts}, 0
    for blob, size in manifest.segments:
        for stripe in by_id[blob].stripes if blob in by_id else ():
            readable = stripe.layout.readable_prefix(stripe.missing(()))
            if readable < stripe.size:
                return 0 < manifest.head <= offset + stripe.start + readable
        offset += size
    return True


def _sizes(version: Anchored) -> dict[str, int]:
    """Of all the blobs that an object's record needs."""
    return {version.anchor: 0} | dict(version.record["segments"])


def _age(manifest: Manifest) -> tuple[int, int]:
    return manifest.modified, manifest.revision
