"""What a family of codes declares, and how a name's parameters reach its constructor."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, get_args

from storage.code import Code
from storage.errors import CodeError
from storage.limits import MAX_SHARDS

__all__ = ["Arguments", "Family", "require_parity"]

Arguments: TypeAlias = dict[str, int | str]


@dataclass(frozen=True)
class Family:
    """A named way to construct codes.

    `build(spec, *, n: int, ...)` receives the canonical name and then the name's parameters. Its
    signature declares them: their order, their types (int or str) and their defaults. Integers
    arrive between 0 and MAX_SHARDS. It raises CodeError with the reason if no such code exists,
    and should do so early, because neighbouring parameters are then tried for suggestions.

    `examples` are parameter lists, the most typical first. The tests try every loss pattern on
    those of up to 16 shards.
    """

    name: str
    summary: str
    build: Callable[..., Code]
    examples: tuple[str, ...]
    aliases: tuple[str, ...] = ()

    @cached_property
    def parameters(self) -> dict[str, inspect.Parameter]:
        declared = inspect.signature(self.build, eval_str=True).parameters
        return {key: p for key, p in declared.items() if p.kind is p.KEYWORD_ONLY}

    @property
    def example_specs(self) -> tuple[str, ...]:
        return tuple(f"{self.name}:{example}" for example in self.examples)

    def bind(self, given: Mapping[str, str]) -> Arguments:
        """Type the parameters, put them in order and fill in the defaults other than None."""
        if unknown := [key for key in given if key not in self.parameters]:
            raise CodeError(f"it takes {', '.join(self.parameters)}, not {unknown[0]}")
        arguments: Arguments = {}
        for key, parameter in self.parameters.items():
            if key in given:
                is_number = int in (parameter.annotation, *get_args(parameter.annotation))
                arguments[key] = _number(key, given[key]) if is_number else given[key]
            elif parameter.default is parameter.empty:
                raise CodeError(f"{key} is missing")
            elif parameter.default is not None:
                arguments[key] = parameter.default
        return arguments

    def spec(self, arguments: Arguments) -> str:
        listed = ",".join(f"{key}={value}" for key, value in arguments.items())
        return f"{self.name}:{listed}" if listed else self.name

    def construct(self, arguments: Arguments) -> Code:
        for key, value in arguments.items():
            if isinstance(value, int) and value > MAX_SHARDS:
                raise CodeError(f"{key} is too large, as a stripe has at most {MAX_SHARDS} shards")
        return self.build(self.spec(arguments), **arguments)


def require_parity(n: int, k: int) -> None:
    if not 1 <= k < n:
        raise CodeError("it needs 1 <= k < n")


def _number(key: str, text: str) -> int:
    if not re.fullmatch(r"[0-9]+", text):
        raise CodeError(f"{key} must be a whole number, not {text!r}")
    return int(text)
