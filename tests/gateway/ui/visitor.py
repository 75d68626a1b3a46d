"""A client that reads the dashboard's pages and sends its forms, as a browser would."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

import httpx

_VOID = {"input", "meta", "link", "img"}


@dataclass
class Element:
    tag: str
    attributes: dict
    parts: list = field(default_factory=list)

    def __getitem__(self, name):
        return self.attributes[name]

    @property
    def text(self):
        return " ".join("".join(self.parts).split())

    @property
    def classes(self):
        return self.attributes.get("class", "").split()


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.response = response
        self.elements = []
        self._open = []
        self.feed(response.text)
        assert not self._open

    def handle_starttag(self, tag, attrs):
        self.elements.append(Element(tag, dict(attrs)))
        if tag not in _VOID:
            self._open.append(self.elements[-1])

    def handle_endtag(self, tag):
        assert self._open.pop().tag == tag

    def handle_data(self, data):
        for element in self._open:
            element.parts.append(data)

    def all(self, tag=None, css_class=None, **attributes):
        return [
            element
            for element in self.elements
            if tag in (None, element.tag)
            and css_class in (None, *element.classes)
            and attributes.items() <= element.attributes.items()
        ]

    def text_of(self, id):
        (element,) = self.all(id=id)
        return element.text

    def link(self, text):
        return next(link["href"] for link in self.all("a") if link.text == text)

    @property
    def csrf_token(self):
        return self.all("input", name="csrf_token")[0]["value"]


class Visitor(httpx.Client):
    def __init__(self, cluster):
        super().__init__(
            base_url=cluster.url, timeout=120, trust_env=False, verify=cluster.tls_context()
        )
        self.csrf_token = None

    def open(self, address, status=200, **params):
        response = self.get(address, params=params or None, follow_redirects=True)
        assert response.status_code == status, response.text
        return Page(response)

    def try_keys(self, access_key, secret_key, address="/ui/login", **options):
        form = {"access_key": access_key, "secret_key": secret_key}
        form["csrf_token"] = self.open("/ui/login").csrf_token
        return self.post(address, data=form, **options)

    def sign_in(self, access_key, secret_key):
        assert self.try_keys(access_key, secret_key).status_code == 303
        self.csrf_token = self.open("/ui/buckets").csrf_token
        return self

    def submit(self, address, **fields):
        return self.post(address, data={"csrf_token": self.csrf_token, **fields})

    def upload(self, bucket, key, content, headers=()):
        headers = {"x-csrf-token": self.csrf_token, **dict(headers)}
        address = f"/ui/buckets/{bucket}/object"
        return self.put(address, params={"key": key}, content=content, headers=headers)

    def object_page(self, bucket, key, **params):
        return self.open(f"/ui/buckets/{bucket}/object", key=key, **params)
