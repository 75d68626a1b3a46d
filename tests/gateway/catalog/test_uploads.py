import pytest

from gateway.catalog import blobs, buckets, uploads
from gateway.catalog.uploads import Upload, UploadedPart
from gateway.errors import InvalidPart, NoSuchUpload
from gateway.manifest import Attributes
from tests.gateway.catalog.world import AWKWARD, BUCKET, CODE, NOW, new_id


def begin(world, key="key"):
    attributes = Attributes(metadata={AWKWARD: "\udc80"})
    upload = Upload(new_id(), BUCKET, key, 2**51, CODE, attributes, {"checksum": AWKWARD})
    uploads.add(world.db, upload, NOW)
    return upload


def add_part(world, upload, number, now=NOW):
    draft = world.draft()
    part = UploadedPart(number, draft.id, 5 * 2**30, "etag", 2**51, {"crc32": "AAAAAA=="})
    uploads.put_part(world.db, upload, part, draft, now, NOW)
    return part


def alive(world, parts):
    return [part for part in parts if blobs.owners(world.db, [part.blob])]


def test_an_upload_is_found_only_under_its_own_key(world):
    upload = begin(world, AWKWARD)
    assert uploads.require(world.db, BUCKET, AWKWARD, upload.id)._replace(code=CODE) == upload
    for key, upload_id in (("other", upload.id), (AWKWARD, new_id()), (AWKWARD, "\0\ud800")):
        with pytest.raises(NoSuchUpload):
            uploads.require(world.db, BUCKET, key, upload_id)


def test_only_the_chosen_parts_outlive_an_upload(world):
    upload = begin(world)
    parts = [add_part(world, upload, number) for number in (10_000, 2, 2)]
    assert uploads.load_parts(world.db, upload.id) == [parts[2], parts[0]]
    uploads.close(world.db, upload.id, {parts[2].blob}, NOW)
    assert alive(world, parts) == [parts[2]]
    with pytest.raises(NoSuchUpload):
        add_part(world, upload, 3)
    with pytest.raises(NoSuchUpload):
        uploads.close(world.db, upload.id, set(), NOW)


def test_a_part_replaced_during_completion_is_noticed(world):
    upload = begin(world)
    first, _ = add_part(world, upload, 1), add_part(world, upload, 1)
    with pytest.raises(InvalidPart):
        uploads.close(world.db, upload.id, {first.blob}, NOW)


def test_uploads_end_when_idle_or_with_their_bucket(world):
    parts = [add_part(world, begin(world), 1, now) for now in (NOW, NOW + 2)]
    uploads.expire(world.db, NOW + 1, NOW)
    assert alive(world, parts) == parts[1:]
    buckets.remove(world.db, BUCKET, NOW)
    assert alive(world, parts) == []


def test_uploads_list_by_key_and_then_by_age(world):
    made = [begin(world, key) for key in ("p/b", "p/a", "p/B", "p/a", "p/a\0", "q", "p")]

    def after(key, upload_id="", limit=9):
        page = uploads.page(world.db, BUCKET, b"p/", b"p/\xff", (key, upload_id), limit)
        return [[each.id for each in made].index(upload.id) for upload in page]

    assert after(b"") == [2, 1, 3, 4, 0]
    assert after(b"p/a", made[1].id, limit=2) == [3, 4]
    assert after(b"p/a") == [4, 0]
