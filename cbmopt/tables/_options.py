"""The options for reading a table, and how messages offer them only to those who have them."""

import json
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypedDict


class TableOptions(TypedDict, total=False):
    """The options of `read_table`, which every fit passes on."""

    sheet: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    date_order: str | None


_at_hand: ContextVar[tuple[str, ...]] = ContextVar(
    "at_hand", default=tuple(TableOptions.__annotations__)
)


@contextmanager
def offering(*names: str) -> Iterator[None]:
    """Within this block, the user can give only these of the `TableOptions`."""
    token = _at_hand.set(names)
    try:
        yield
    finally:
        _at_hand.reset(token)


def option(name: str, value: str | Sequence[str]) -> str:
    """An option as Python and model files spell it, and as a command does."""
    if isinstance(value, str):
        typed = value
    else:
        typed = ";".join([*value, ""]) if "," in "".join(value) else ",".join(value)
    flag = f"--{name.replace('_', '-')} {shlex.quote(typed)}"
    shown = f"{name}={json.dumps(value, ensure_ascii=False)} ({flag})"
    return "".join(character if character.isprintable() else "?" for character in shown)


def or_give(name: str, *values: str) -> str:
    """The end of a remedy that offers a table option, or nothing if the user lacks it."""
    if name not in _at_hand.get():
        return ""
    return f", or give {' or '.join(option(name, value) for value in values)}"
