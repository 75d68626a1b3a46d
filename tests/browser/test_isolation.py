"""Stored pages run no script, other sites change nothing, and the API's manual works offline."""

import base64
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.cluster import object_path
from tests.support.s3 import s3_client

pytestmark = pytest.mark.browser

SCRIPT = "<script>document.getElementById('mark').textContent = 'ran'</script>"
DOCUMENTS = {
    "text/html": f"<p id='mark'>inert</p>{SCRIPT}",
    "image/svg+xml": (
        f"<svg xmlns='http://www.w3.org/2000/svg'><text id='mark'>inert</text>{SCRIPT}</svg>"
    ),
}


@pytest.fixture(params=DOCUMENTS)
def media_type(request, store):
    """The same document is stored twice: as what it is, and as plain text."""
    for key, claimed in (("typed", request.param), ("plain", "text/plain")):
        content, headers = DOCUMENTS[request.param], {"content-type": claimed}
        store.call("PUT", object_path("files", key), content=content, headers=headers)
    return request.param


@pytest.fixture
def other_site():
    """Serves a document from another port, which browsers send our cookies from."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("content-type", self.server.media_type)
            self.end_headers()
            self.wfile.write(self.server.document.encode())

    def serve(media_type, document):
        server.media_type, server.document = media_type, document
        return f"http://127.0.0.1:{server.server_port}/"

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield serve
        server.shutdown()


def outcome(page, address):
    assert page.goto(address).ok
    return page.evaluate("[document.getElementById('mark').textContent, window.origin]")


def send_keys_as_a_browser_that_remembers_them(page, store):
    pair = f"{store.keys.access_key}:{store.keys.secret_key}".encode()
    page.set_extra_http_headers({"authorization": f"Basic {base64.b64encode(pair).decode()}"})


def test_the_documents_do_run_from_an_ordinary_server(page, other_site, media_type):
    assert outcome(page, other_site(media_type, DOCUMENTS[media_type]))[0] == "ran"


def test_rest_serves_them_inert(page, store, media_type):
    send_keys_as_a_browser_that_remembers_them(page, store)
    assert outcome(page, object_path("files", "typed")) == ["inert", "null"]


def test_s3_serves_them_inert_whatever_the_link_overrides(page, store, media_type):
    s3 = s3_client(store, signature_version="s3v4")
    overrides = {"ResponseContentType": media_type, "ResponseContentDisposition": "inline"}
    for params in ({"Key": "typed"}, {"Key": "plain", **overrides}):
        link = s3.generate_presigned_url("get_object", {"Bucket": "files", **params})
        assert outcome(page, link) == ["inert", "null"]


def test_the_dashboard_only_saves_them(dashboard, media_type):
    dashboard.goto("/ui/buckets/files/object?key=typed")
    with dashboard.expect_download() as download:
        dashboard.get_by_role("link", name="Download").click()
    assert download.value.path().read_text() == DOCUMENTS[media_type]
    assert dashboard.locator("#mark").count() == 0


@pytest.mark.parametrize(
    "action", ["/ui/buckets/files/delete?key=kept", "/v1/recodes?bucket=files&code=replica:n=2"]
)
def test_another_sites_form_changes_nothing(dashboard, store, other_site, expect, action):
    code = store.put("files", "kept", b"x")["code"]
    send_keys_as_a_browser_that_remembers_them(dashboard, store)
    form = f"<form method='post' action='{store.url}{action}'><button>Send</button></form>"
    dashboard.goto(other_site("text/html", form))
    dashboard.get_by_role("button").click()
    expect(dashboard.locator("body")).to_contain_text("came from a page of another site")
    assert store.layout("files", "kept")["code"] == code


def test_the_api_manual_renders_from_the_gateway_alone(page, store, expect):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto("/v1/docs", wait_until="networkidle")
    expect(page.locator("[data-path='/v1/cluster/what-if']")).to_be_visible()
    assert f"{store.url}/v1/openapi.json" in asked
    assert [url for url in asked if not url.startswith((f"{store.url}/v1/", "data:"))] == []
