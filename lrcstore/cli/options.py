"""Options and arguments that several commands share."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple

import typer

from lrcstore.cli.text import parse_seconds, parse_size

Command = Callable[..., None]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Wait = Annotated[bool, typer.Option(help="Wait for the end, or leave it to the gateway.")]


def size_option(*names: str, **options: Any) -> Any:
    """An option that takes 4096, 64MiB or 1.5GB."""
    return typer.Option(*names, parser=_parser(parse_size), metavar="SIZE", **options)


def seconds_option(*names: str, **options: Any) -> Any:
    """An option that takes 90, 15m or 7d."""
    return typer.Option(*names, parser=_parser(parse_seconds), metavar="SECONDS", **options)


def _parser(parse: Callable[[str], float]) -> Callable[[object], float]:
    def convert(value: object) -> float:
        try:
            return parse(str(value))
        except ValueError as error:
            raise typer.BadParameter(str(error)) from error

    return convert


def setting(name: str, meaning: str, kind: Any = typer.Option, **options: Any) -> Any:
    """A server's option --NAME, which LRCSTORE_NAME also sets."""
    variable = "LRCSTORE_" + name.upper().replace("-", "_")
    return kind(f"--{name}", envvar=variable, show_envvar=False, help=meaning, **options)


def with_options(command: Command, run: Command, options: Mapping[str, object]) -> Command:
    """Presents `run` to Typer as `command`, with `options` in place of its first parameter."""
    _, *own = inspect.signature(command).parameters.values()
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in options.items()
    ]
    run.__doc__ = command.__doc__
    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return run


class Location(NamedTuple):
    """BUCKET/KEY. Everything after the first slash is the key, exactly."""

    bucket: str
    key: str

    @classmethod
    def parse(cls, text: str) -> "Location":
        bucket, _, key = text.partition("/")
        if not bucket:
            raise typer.BadParameter(f"{text!r} names no bucket; write BUCKET/KEY")
        return cls(bucket, key)

    @classmethod
    def of_object(cls, text: str) -> "Location":
        location = cls.parse(text)
        if not location.key:
            raise typer.BadParameter(f"{text!r} names no object; write BUCKET/KEY")
        return location

    def as_folder(self) -> "Location":
        """So that `photos` takes in `photos/a` but not `photos-old/a`."""
        return self if self.key[-1:] in ("", "/") else self._replace(key=f"{self.key}/")

    def __str__(self) -> str:
        return f"{self.bucket}/{self.key}"
