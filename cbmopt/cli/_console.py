"""Printing to a console that may be closed, full, or unable to show a name."""

import codecs
import io
import os
import sys
from contextlib import suppress
from typing import TextIO

from cbmopt.errors import CbmoptError

_ESCAPES = "cbmopt.escapes"


def prepare_console() -> None:
    """Show as an escape whatever the console's encoding lacks."""
    codecs.register_error(_ESCAPES, _escaped)
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_ESCAPES)


def say(text: object) -> None:
    """Print an answer. A reader that has seen enough, such as `head`, is no error."""
    try:
        print(text, flush=True)
    except OSError as error:
        _abandon(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise CbmoptError(
                f"cannot print the answer: {error.strerror or error}; send it somewhere else"
            ) from None


def remark(text: str) -> None:
    """Print a warning or an error. Failing to do so must not stop the work."""
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


def _abandon(stream: TextIO) -> None:
    """Python flushes the stream again on exit, which would fail again."""
    with suppress(OSError):
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)


def _escaped(error: UnicodeError) -> tuple[str, int]:
    """The escapes of TOML, so that a printed line can still be pasted into a model file."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    points = map(ord, error.object[error.start : error.end])
    return "".join(f"\\u{p:04x}" if p < 0x10000 else f"\\U{p:08x}" for p in points), error.end
