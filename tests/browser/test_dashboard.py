import re

import pytest

from tests.support.cluster import KIB, MIB, object_path, seeded_bytes

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)> & é #1 100%.txt"


def choose(page, name, content):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    page.get_by_label("Upload files").set_input_files(file)


def test_upload_download_and_delete(dashboard, store, expect):
    page, data = dashboard, seeded_bytes(MIB)
    page.get_by_role("link", name="Buckets", exact=True).click()
    page.get_by_label("Name").fill("papers")
    page.get_by_role("button", name="Create").click()
    page.get_by_label("Keys that begin with").fill("a b/../")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No key begins with")).to_be_visible()
    page.wait_for_load_state()

    choose(page, MARKUP, data)
    expect(page.locator("#uploads li")).to_have_text(f"{MARKUP}Stored")
    page.get_by_role("link", name=MARKUP).click()
    assert store.get("papers", f"a b/../{MARKUP}") == data
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert download.value.path().read_bytes() == data

    page.get_by_role("link", name="Delete").click()
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("#usage")).to_contain_text("0 objects")


def test_an_upload_asks_before_replacing_and_says_why_it_failed(dashboard, store, expect):
    page, uploads = dashboard, dashboard.locator("#uploads li")
    store.put("files", "twice", b"old")
    page.goto("/ui/buckets/files")
    page.once("dialog", lambda dialog: dialog.dismiss())
    choose(page, "twice", b"new")
    expect(uploads.nth(0)).to_contain_text("Skipped")
    assert store.get("files", "twice") == b"old"
    page.once("dialog", lambda dialog: dialog.accept())
    choose(page, "twice", b"new")
    expect(uploads.nth(1)).to_contain_text("Stored")
    assert store.get("files", "twice") == b"new"
    choose(page, "k" * 1025, b"x")
    expect(uploads.nth(2)).to_contain_text("Failed: a key has 1 to 1024 bytes")


def test_dropped_files_are_uploaded(dashboard, store, expect):
    dashboard.goto("/ui/buckets/files?prefix=dropped/")
    dashboard.evaluate("""() => {
        const dataTransfer = new DataTransfer();
        for (const name of ["one", "two"]) dataTransfer.items.add(new File([name], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }""")
    expect(dashboard.locator("#listing tbody tr")).to_have_count(2)
    assert store.get("files", "dropped/two") == b"two"


def test_a_shard_is_selected_by_keyboard_and_keeps_the_focus(dashboard, store, expect):
    store.put("files", "striped", seeded_bytes(256 * KIB))
    dashboard.goto("/ui/buckets/files/object?key=striped")
    shard = dashboard.get_by_role("link", name="Shard A0 ")
    shard.press("Enter")
    expect(dashboard.locator("#decoder")).to_have_text("local repair")
    expect(dashboard.locator("a.source")).to_have_text([re.compile("^A")] * 2)
    expect(shard).to_be_focused()


def test_what_if_answers_as_boxes_are_ticked(dashboard, store, expect):
    store.put("files", "wide", seeded_bytes(256 * KIB))
    dashboard.goto("/ui/what-if")
    dashboard.get_by_role("checkbox", name="node-02").check()
    expect(dashboard.locator("#verdict")).to_have_text("Nothing would be lost")
    for name in ("node-01", "node-04", "node-05"):
        dashboard.get_by_role("checkbox", name=name).check()
    expect(dashboard.locator(".verdict")).to_contain_text("Without 4 nodes")
    expect(dashboard.locator("#verdict")).to_have_text("Data would be lost")
    expect(dashboard.get_by_role("button", name="Work it out")).to_be_hidden()


def test_a_killed_node_shows_as_degraded_then_healthy_without_a_reload(dashboard, store, expect):
    page, data = dashboard, seeded_bytes(MIB)
    page.goto("/ui/buckets/files")
    choose(page, "precious", data)
    expect(page.get_by_role("link", name="precious")).to_be_visible()
    page.goto("/ui/")
    expect(page.locator("#verdict")).to_have_text("Healthy")
    page.evaluate("window.neverReloaded = true")

    store.kill("node-03", wipe=True)
    expect(page.locator("#verdict")).to_have_text("Degraded")
    expect(page.locator(".node.down")).to_contain_text("node-03")
    expect(page.locator(".verdict")).to_contain_text("survives any 1 more node loss")

    spare = store.add_node()
    expect(page.locator("#verdict")).to_have_text("Healthy")
    expect(page.locator("#degraded")).to_have_text("0")
    latest = page.locator("#repairs tbody tr").first
    expect(latest.locator("[data-label='Lost']")).to_contain_text("node-03")
    expect(latest.locator("[data-label='Rebuilt on']")).to_have_text(spare)
    assert page.title() == "Healthy · lrcstore"
    assert page.evaluate("window.neverReloaded")
    assert store.get("files", "precious") == data


def test_a_scrub_can_be_started(dashboard, store, expect):
    store.put("files", "scrubbed", b"x")
    dashboard.get_by_role("button", name="Scrub now").click()
    expect(dashboard.locator(".figures")).to_contain_text(re.compile(r"[1-9]\d* shards, 0 bad"))


def test_no_page_is_wider_than_a_phone(dashboard, store):
    key = "w" * 300
    store.call(
        "PUT", object_path("files", key), content=seeded_bytes(MIB), headers={"x-amz-meta-w": key}
    )
    dashboard.set_viewport_size({"width": 360, "height": 700})
    about_the_object = [f"buckets/files/{page}?key={key}" for page in ("object", "delete")]
    for path in (
        "",
        "buckets",
        "buckets/files",
        "what-if?node=node-01",
        "repairs",
        *about_the_object,
    ):
        assert dashboard.goto(f"/ui/{path}").ok
        assert dashboard.evaluate("document.documentElement.scrollWidth") == 360, path


def test_a_page_says_when_it_is_stale_and_outlives_a_restart(dashboard, store, expect):
    store.gateway.kill()
    expect(dashboard.get_by_role("alert")).to_contain_text("The gateway does not answer.")
    store.start_gateway()
    store.wait_until_ready()
    expect(dashboard.get_by_role("alert")).to_be_hidden()
    assert dashboard.url == f"{store.url}/ui/"


def test_a_page_whose_session_has_ended_asks_for_the_keys(dashboard, expect):
    dashboard.context.clear_cookies()
    expect(dashboard.get_by_label("Secret key")).to_be_visible()
