"""Structures as text, such as `series(valve, k_of_n(2, pump))`. Nothing here is run as code."""

import re
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar, cast, get_args

from cbmopt._core.schema import unknown
from cbmopt.errors import InputError, TooLargeError
from cbmopt.structure._blocks import Block, Input, Kind, Network

T = TypeVar("T")

MAX_NESTING = 100
KINDS = get_args(Kind)

_WORD = r"""[^\s(),'"]+"""
_TOKEN = re.compile(rf"""(?P<word>{_WORD})|(?P<quoted>'(?:[^']|'')*'|"(?:[^"]|"")*")|\S""")


class _Token(NamedTuple):
    kind: str  # "word", "quoted", "end", or the mark itself
    text: str
    at: int


def parse(
    text: str, everything: Sequence[str], make: Callable[[Kind, Sequence[str | T], int | None], T]
) -> T:
    """What `make(kind, blocks, k)` builds from `text`.

    An outermost block that names nothing, such as `parallel` or `k_of_n(2)`, holds `everything`.
    """
    if text.strip() in KINDS:
        text += "()"
    parser = _Parser(text, everything, make)
    block = parser.block(0)
    parser.take("end", wanted="the end of the structure")
    return make("series", [block], None) if isinstance(block, str) else block


class _Parser(Generic[T]):
    def __init__(
        self,
        text: str,
        everything: Sequence[str],
        make: Callable[[Kind, Sequence[str | T], int | None], T],
    ) -> None:
        self._text, self._everything, self._make = text, everything, make
        self._tokens = (_Token(m.lastgroup or m[0], m[0], m.start()) for m in _TOKEN.finditer(text))
        self._end = _Token("end", "", len(text))
        self._next = next(self._tokens, self._end)

    def take(self, *kinds: str, wanted: str) -> _Token:
        token = self._next
        if token.kind not in kinds:
            raise self._error(token, wanted)
        self._next = next(self._tokens, self._end)
        return token

    def block(self, depth: int) -> str | T:
        token = self.take("word", "quoted", wanted="a name or a block")
        if token.kind == "quoted":
            quote = token.text[0]
            return token.text[1:-1].replace(2 * quote, quote)
        if self._next.kind != "(":
            return token.text
        if token.text not in KINDS:
            raise unknown("block", token.text, KINDS)
        if depth >= MAX_NESTING:
            raise TooLargeError(
                f"blocks are nested more than {MAX_NESTING} deep; "
                "write series(a, b, c) in place of series(a, series(b, c))"
            )
        self.take("(", wanted="'('")
        k = self._k() if token.text == "k_of_n" else None
        blocks = []
        while self._next.kind != ")":
            blocks.append(self.block(depth + 1))
            self._separator()
        self.take(")", wanted="')'")
        return self._make(cast(Kind, token.text), blocks or ([] if depth else self._everything), k)

    def _k(self) -> int:
        wanted = "k, a whole number from 1 up as in k_of_n(2, a, b, c),"
        token = self.take("word", wanted=wanted)
        if not re.fullmatch("[1-9][0-9]{0,8}", token.text):
            raise self._error(token, wanted)
        self._separator()
        return int(token.text)

    def _separator(self) -> None:
        if self._next.kind != ")":
            self.take(",", wanted="',' or ')'")

    def _error(self, token: _Token, wanted: str) -> InputError:
        found = {"end": "the text ends", "'": "a quote is left open", '"': "a quote is left open"}
        what = found.get(token.kind, f"found {token.text[:30]!r}")
        near = self._text[max(0, token.at - 40) : token.at + 20]
        return InputError(
            f"expected {wanted} at character {token.at + 1}, but {what}, in {near!r}. Write as in "
            "series(valve, parallel('pump A', 'pump B')), quoting names with spaces or punctuation."
        )


def written(blocks: Sequence[Block], limit: int) -> str:
    """The last of `blocks` as text, cut short with an ellipsis past `limit` characters."""
    text = ""
    pending: list[tuple[Input | None, str]] = [(len(blocks) - 1, "")]
    while pending and len(text) <= limit:
        item, before = pending.pop()
        text += before
        if isinstance(item, str):
            text += item if re.fullmatch(_WORD, item) else "'" + item.replace("'", "''") + "'"
        elif item is not None:
            block = blocks[item]
            if isinstance(block, Network):
                ends = f"from {block.nodes[block.source][0]} to {block.nodes[block.target][0]}"
                text += f"network of {len(block.nodes)} nodes and {len(block.links)} links {ends}"
                continue
            text += f"{block.kind}(" if block.k is None else f"k_of_n({block.k}, "
            pending.append((None, ")"))
            pending += [(later, ", ") for later in block.inputs[:0:-1]] + [(block.inputs[0], "")]
    return text if len(text) <= limit else text[:limit] + "..."
