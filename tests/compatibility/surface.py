"""The public surface as one fact a line, so that an addition changes no line that was there.

`python -m tests.compatibility.surface` writes today's to the list. A line that it takes out is a
broken promise.
"""

import inspect
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

from gateway.rest.app import create_rest_app
from lrcstore.cli import app
from tests.test_docs import PUBLIC

LIST = Path(__file__).with_name("surface.txt")

_INTERNAL = {"Plan.to_wire", "Download.__init__"}
_CONSTRUCTORS = {"__init__", "__new__"}
_SPECIAL = {"__call__", "__enter__", "__iter__", *_CONSTRUCTORS}


def today():
    root = typer.main.get_command(app)
    return sorted({*_modules(), *_command("lrcstore", root), *_routes()})


def listed():
    return LIST.read_text().splitlines()


def demands(lines):
    """The lines that ask something of a caller, by the thing that asks."""
    return {line: line.partition(" requires ")[0] for line in lines if " requires " in line}


def _modules():
    for module_name, _ in PUBLIC:
        module = import_module(module_name)
        for name in module.__all__:
            yield from _member(f"python {module_name}.{name}", getattr(module, name))


def _member(where, thing):
    yield where
    if inspect.isclass(thing):
        yield from _class(where, thing)
    elif inspect.isfunction(thing):
        yield from _signature(where, thing)


def _class(where, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("lrcstore", "storage"))]
    for base in ours[1:]:
        if any(base.__name__ in import_module(module).__all__ for module, _ in PUBLIC):
            yield f"{where} is a {base.__name__}"
    if issubclass(kind, BaseModel):
        for name, field in kind.model_json_schema()["properties"].items():
            yield f"{where}.{name}: {_type(field)}"
            if kind.model_fields[name].is_required():
                yield f"{where} requires {name}"
        return
    for base in ours:
        for name in (*vars(base), *inspect.get_annotations(base)):
            private = name.startswith("_") and name not in _SPECIAL
            if private or f"{base.__name__}.{name}" in _INTERNAL:
                continue
            found = inspect.getattr_static(kind, name, None)
            if isinstance(found, classmethod | staticmethod):
                found = found.__func__
            if name in _CONSTRUCTORS:
                if inspect.isfunction(found):
                    yield from _signature(where, found)
            else:
                yield from _member(f"{where}.{name}", found if inspect.isfunction(found) else None)


def _signature(where, function):
    parameters = inspect.signature(function).parameters.values()
    for index, parameter in enumerate(
        p for p in parameters if p.name not in ("self", "cls", "_cls")
    ):
        name, kind = parameter.name, parameter.kind
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{where} takes any {kind.description} arguments"
            continue
        place = "by keyword" if kind is parameter.KEYWORD_ONLY else f"at {index}"
        yield f"{where} takes {name} {place}"
        if parameter.default is parameter.empty:
            yield f"{where} requires {name}"
        elif isinstance(parameter.default, int | float | str | tuple | None):
            yield f"{where} defaults {name} to {parameter.default!r}"


def _command(name, command):
    where = f"command {name}"
    yield where
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        if each in arguments:
            words = [f"argument {arguments.index(each) + 1}"]
        else:
            value = "" if each.is_flag else " VALUE"
            words = [flag + value for flag in (*each.opts, *each.secondary_opts)]
        yield from (f"{where} takes {word}" for word in words if not each.hidden)
        if each.required:
            yield f"{where} requires {words[0]}"
    for child, found in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {child}", found)


def _routes():
    document = create_rest_app(None).openapi()
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            where = f"route {method.upper()} {path}"
            yield where
            for parameter in route.get("parameters", ()):
                if parameter["in"] != "path":
                    yield f"{where} takes {parameter['in']} {parameter['name']}"
                    if parameter["required"]:
                        yield f"{where} requires {parameter['name']}"
            for schema in _json_schemas(route.get("requestBody", {})):
                yield f"{where} takes body {_type(schema)}"
            for status, reply in route["responses"].items():
                if status.startswith("2"):
                    yield f"{where} answers {status}"
                    for schema in _json_schemas(reply):
                        yield f"{where} answers {status} with {_type(schema)}"
    for name, schema in document["components"]["schemas"].items():
        for field, described in schema.get("properties", {}).items():
            yield f"json {name}.{field}: {_type(described)}"


def _json_schemas(body):
    content = body.get("content", {}).get("application/json")
    return [content["schema"]] if content else []


def _type(schema):
    if "$ref" in schema:
        return schema["$ref"].rpartition("/")[2]
    if "anyOf" in schema:
        return " or ".join(map(_type, schema["anyOf"]))
    if "items" in schema:
        return f"list of {_type(schema['items'])}"
    if isinstance(values := schema.get("additionalProperties"), dict):
        return f"map of {_type(values)}"
    return schema.get("format") or schema.get("type", "any")


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in today()))
