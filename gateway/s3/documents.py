"""XML: reading what clients send without trusting it, and writing replies."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element, ParseError, SubElement, tostring

from defusedxml.ElementTree import fromstring
from starlette.responses import Response

from gateway.s3.errors import S3Error, Unsupported, shown
from gateway.web.times import as_date

NAMESPACE = "http://s3.amazonaws.com/doc/2006-03-01/"
OWNER = {"ID": "lrcstore", "DisplayName": "lrcstore"}
"""Every bucket and object has the one owner, whichever key wrote it."""
STORAGE_CLASS = "STANDARD"

Fields = Mapping[str, object]
"""An element's children by name. A mapping nests, a list repeats, and None is left out."""

_MAX_TAGS = 200_000
_NOT_IN_XML = "\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff"
_ILLEGAL = re.compile(f"[{_NOT_IN_XML}]")
# A parser would turn a bare carriage return into a line feed, and so name another key.
_NEEDS_REFERENCE = re.compile(f"[\r{_NOT_IN_XML}]")


class Malformed(S3Error):
    def __init__(self, reason: str) -> None:
        super().__init__("MalformedXML", f"the XML body is not valid: {reason}")


def parse(body: bytes, root_name: str) -> Element:
    """Namespaces are dropped, since clients differ on whether to give one."""
    if body.count(b"<") > _MAX_TAGS:
        raise Malformed(f"it has over {_MAX_TAGS} tags")
    try:
        root: Element = fromstring(body, forbid_dtd=True)
    except ParseError as error:
        raise Malformed(str(error)) from error
    except (ValueError, LookupError) as error:
        raise Malformed("it declares a document type or an unknown encoding") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != root_name:
        raise Malformed(f"its root is {shown(root.tag)}, not {root_name}")
    return root


def texts(element: Element, *required: str, optional: tuple[str, ...] = ()) -> dict[str, str]:
    """The text of each child, exactly. A child that is not named here is an option we lack."""
    found = {child.tag: child.text or "" for child in element}
    for name in found:
        if name not in required and name not in optional:
            raise Unsupported(f"{shown(name)} in {element.tag}")
    if len(found) < len(element) or any(len(child) for child in element):
        raise Malformed(f"{element.tag} takes each field once, as plain text")
    for name in required:
        if name not in found:
            raise Malformed(f"{element.tag} lacks {name}")
    return found


def render(root_name: str, content: Fields | str, namespace: str | None = NAMESPACE) -> bytes:
    root = Element(root_name, {"xmlns": namespace} if namespace else {})
    _fill(root, content)
    text = tostring(root, encoding="unicode", short_empty_elements=False)
    text = _NEEDS_REFERENCE.sub(lambda match: f"&#x{ord(match[0]):x};", text)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + text.encode()


def reply(
    root_name: str, content: Fields | str, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(render(root_name, content), headers=headers, media_type="application/xml")


def echo(text: str) -> str:
    """For text that a reply only repeats: what XML cannot carry must not spoil the rest."""
    return _ILLEGAL.sub("\ufffd", text)


def date(microseconds: int) -> str:
    """In whole seconds, so that it agrees with Last-Modified."""
    return f"{as_date(microseconds):%Y-%m-%dT%H:%M:%S}.000Z"


def quoted(etag: str) -> str:
    return f'"{etag}"'


def _fill(element: Element, content: object) -> None:
    if isinstance(content, str | int):
        element.text = str(content).lower() if isinstance(content, bool) else str(content)
    elif isinstance(content, Mapping):
        for name, values in content.items():
            for value in values if isinstance(values, list) else (values,):
                if value is not None:
                    _fill(SubElement(element, name), value)
