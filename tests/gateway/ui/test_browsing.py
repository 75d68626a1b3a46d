import gzip
import random

import pytest

from tests.support.cluster import MIB, object_path, seeded_bytes, wait_for

CHEAP = "replica:n=3"
MARKUP = "<script>alert(1)</script>\"'><img src=x onerror=alert(1)>{{ 7 * 7 }}"
AWKWARD_KEYS = [MARKUP, "..", "a/../b", "/", "//x", "dir/", "a\r\nb\0", "?#&=+%2F %", "\u202eтxt😀"]


def object_links(page):
    return [link["href"] for link in page.all("a") if "/object?" in link["href"]]


def crawl(visitor, address):
    """The address of every object that can be reached from a folder by its links."""
    page = visitor.open(address)
    onward = page.all("a", "folder") + page.all("a", rel="next")
    return object_links(page) + [each for link in onward for each in crawl(visitor, link["href"])]


def test_a_bucket_from_creation_to_deletion(cluster, operator):
    created = operator.submit("/ui/buckets", name="by-form", code=CHEAP)
    assert "This bucket is empty." in operator.open(created.headers["location"]).text_of("main")
    assert operator.upload("by-form", "k", b"x").status_code == 201
    assert cluster.layout("by-form", "k")["code"] == CHEAP
    assert "still holds objects" in operator.submit("/ui/buckets/by-form/remove").text
    operator.submit("/ui/buckets/by-form/delete?key=k")
    assert operator.submit("/ui/buckets/by-form/remove").status_code == 303
    assert "no bucket 'by-form'" in operator.open("/ui/buckets/by-form", 404).text_of("reason")


def test_the_bucket_form_explains_and_changes_no_existing_bucket(cluster, operator, bucket):
    for fields, status, words in (
        ({"name": MARKUP}, 400, "is not a bucket name"),
        ({"name": "too-wide", "code": "replica:n=17"}, 400, "the cluster has 16 nodes"),
        ({"name": bucket, "code": CHEAP}, 409, "already"),
    ):
        response = operator.submit("/ui/buckets", **fields)
        assert (response.status_code, words in response.text) == (status, True)
        assert "<img src=x" not in response.text
    assert cluster.put(bucket, "k", b"x")["code"] != CHEAP


def test_any_key_can_be_uploaded_found_downloaded_and_deleted(cluster, operator, bucket):
    rng = random.Random(8)
    keys = {*AWKWARD_KEYS, *("".join(rng.choices("/.%+ &é<\n", k=5)) for _ in range(6))}
    for key in keys:
        assert operator.upload(bucket, key, key.encode()).status_code == 201
        assert cluster.get(bucket, key) == key.encode()
    seen = set()
    for address in crawl(operator, f"/ui/buckets/{bucket}"):
        page = operator.open(address)
        seen.add(operator.get(page.link("Download")).content.decode())
        confirmation = operator.open(page.link("Delete"))
        assert operator.submit(confirmation.all("form", "dialog")[0]["action"]).status_code == 303
    assert seen == keys
    assert cluster.call("GET", f"/v1/objects/{bucket}").json()["objects"] == []


def test_keys_and_metadata_stay_text(cluster, operator, bucket):
    key = MARKUP.replace("/", "") + "\u202e\n"
    headers = {"x-amz-meta-note": f"é{MARKUP}".encode(), "content-type": MARKUP}
    cluster.call("PUT", object_path(bucket, key), content=b"x", headers=headers)
    pages = [
        operator.object_page(bucket, key),
        operator.open(f"/ui/buckets/{bucket}"),
        operator.open(f"/ui/buckets/{bucket}", prefix=key + "/"),
        operator.open(f"/ui/buckets/{bucket}/delete", key=key),
        operator.open(f"/ui/buckets/{bucket}/object", 404, key=key + "?"),
        operator.open("/ui/what-if", 404, node=key),
    ]
    for page in pages:
        assert "<img src=x onerror=alert(1)>{{ 7 * 7 }}\\u202e\\n" in page.text_of("main")
        assert (len(page.all("script")), len(page.all("img"))) == (1, 1)
    assert f"é{MARKUP}" in pages[0].text_of("main")


def test_pages_need_nothing_inline_and_nothing_from_elsewhere(cluster, operator, stranger, bucket):
    cluster.put(bucket, "k", b"x")
    paths = ["", "buckets", f"buckets/{bucket}", f"buckets/{bucket}/object?key=k", "what-if"]
    pages = [operator.open(f"/ui/{path}") for path in (*paths, "repairs", "login")]
    for page in (*pages, operator.open("/ui/nowhere", 404)):
        policy = page.response.headers["content-security-policy"]
        assert policy.startswith("default-src 'none'; script-src 'self';")
        assert "unsafe" not in policy
        assert page.response.headers["cache-control"] == "no-store"
        for element in page.elements:
            for name, value in element.attributes.items():
                assert name != "style" and not name.startswith("on")
                assert name not in ("href", "src", "action") or value.startswith(("/ui/", "#"))
    assets = [link["href"] for link in pages[0].all("link")] + [pages[0].all("script")[0]["src"]]
    assert [stranger.get(address).status_code for address in assets] == [200] * 3


def test_a_long_listing_comes_in_pages(cluster, operator, bucket):
    for number in range(101):
        cluster.put(bucket, f"{number:03}", b"", code=CHEAP)
    first = operator.open(f"/ui/buckets/{bucket}")
    last = operator.open(first.link("Next page"))
    assert [link[-3:] for page in (first, last) for link in object_links(page)] == [
        f"{number:03}" for number in range(101)
    ]
    assert not last.all(rel="next")
    assert len(object_links(operator.open(f"/ui/buckets/{bucket}", prefix="09"))) == 10


def test_an_upload_reaches_the_nodes_before_it_has_ended(cluster, operator, bucket):
    data, before = seeded_bytes(2 * MIB), set(cluster.shard_files())

    def body():
        yield data[:-1]
        wait_for(lambda: set(cluster.shard_files()) - before)
        yield data[-1:]

    headers = {"content-type": "video/mp4", "cache-control": "no-cache"}
    assert operator.upload(bucket, "film", body(), headers).status_code == 201
    stored = cluster.call("GET", object_path(bucket, "film"))
    assert stored.content == data
    assert stored.headers["content-type"] == "video/mp4"
    assert "cache-control" not in stored.headers


def test_nothing_is_replaced_or_deleted_unseen(cluster, operator, bucket):
    cluster.put(bucket, "k", b"old")
    etag = operator.open(f"/ui/buckets/{bucket}/delete", key="k").all(name="etag")[0]["value"]
    cluster.put(bucket, "k", b"new")
    assert operator.submit(f"/ui/buckets/{bucket}/delete?key=k", etag=etag).status_code == 412
    assert operator.upload(bucket, "k", b"mine", {"if-none-match": "*"}).status_code == 412
    assert cluster.get(bucket, "k") == b"new"


def test_a_download_is_a_file_whatever_the_object_says(cluster, operator, bucket):
    packed = gzip.compress(b"<script>alert(1)</script>")
    claims = {
        "content-type": "text/html",
        "content-disposition": "inline",
        "content-encoding": "gzip",
        "cache-control": "public",
    }
    cluster.call("PUT", object_path(bucket, 'a/"é".html'), content=packed, headers=claims)
    response = operator.get(f"/ui/buckets/{bucket}/download", params={"key": 'a/"é".html'})
    assert response.content == packed
    assert response.headers["content-type"] == "application/octet-stream"
    assert response.headers["content-security-policy"] == "sandbox"
    assert response.headers["cache-control"] == "no-store"
    assert response.headers["content-disposition"] == (
        "attachment; filename=\"___.html\"; filename*=UTF-8''%22%C3%A9%22.html"
    )


@pytest.mark.parametrize("query", ["", "?key=", "?key=%FF", "?key=k&at=-1", "?key=k&shard=x"])
def test_a_bad_address_is_explained(operator, query):
    assert operator.open(f"/ui/buckets/any/object{query}", 400).text_of("reason")


def test_a_read_only_key_sees_all_and_is_offered_no_change(cluster, with_new_key, bucket):
    cluster.put(bucket, "k", b"x")
    visitor, _ = with_new_key(read_only=True)
    for path in ("", "buckets", f"buckets/{bucket}", f"buckets/{bucket}/object?key=k", "repairs"):
        page = visitor.open(f"/ui/{path}")
        assert [form["action"] for form in page.all("form", method="post")] == ["/ui/logout"]
        assert not page.all(type="file")
        assert "/delete" not in page.response.text
    refusals = [
        visitor.upload(bucket, "k", b"y"),
        visitor.submit(f"/ui/buckets/{bucket}/delete?key=k"),
        visitor.submit(f"/ui/buckets/{bucket}/remove"),
        visitor.submit("/ui/buckets", name="another"),
        visitor.submit("/ui/scrub"),
    ]
    assert {response.status_code for response in refusals} == {403}
    assert visitor.get(f"/ui/buckets/{bucket}/download?key=k").content == b"x"


def test_a_limited_key_lands_on_its_buckets_and_sees_no_others(cluster, with_new_key, bucket):
    hidden = cluster.make_bucket(f"hidden-{bucket}")
    cluster.put(hidden, "k", b"x")
    visitor, _ = with_new_key(buckets=[bucket])
    landing = visitor.open("/ui")
    assert [link.text for link in landing.all("a", "name")] == [bucket]
    assert landing.all("nav")[0].text == "Buckets"
    assert visitor.upload(bucket, "k", b"x").status_code == 201
    assert visitor.object_page(bucket, "k").text_of("verdict") == "Healthy"
    for path in ("", "/object?key=k", "/download?key=k", "/delete?key=k"):
        visitor.open(f"/ui/buckets/{hidden}{path}", 403)
    for path in ("what-if", "repairs"):
        visitor.open(f"/ui/{path}", 403)
