"""Where files are found, and how they are written without loss."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from cbmopt.errors import InputError

StrPath = str | os.PathLike[str]

_base: ContextVar[Path] = ContextVar("base", default=Path())


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Within this block, `locate` reads relative paths from `folder`."""
    token = _base.set(folder)
    try:
        yield
    finally:
        _base.reset(token)


def locate(path: StrPath) -> Path:
    """A path as the user meant it: relative to the model file while one is being loaded."""
    return _base.get() / Path(path).expanduser()


def shipped(folder: str) -> Path:
    """The `models` or `data` folder: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_shipped" / folder
    return installed if installed.is_dir() else package.parent / folder


@contextmanager
def atomic_write(path: StrPath) -> Iterator[Path]:
    """A scratch path to write to, which replaces `path` only if the block succeeds."""
    target = Path(path).expanduser().resolve()
    scratch = target.with_name(f".{secrets.token_hex(4)}.{target.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. "
            "Check that the folder exists and that the file is not open in another program."
        ) from None
    finally:
        if scratch.exists():
            scratch.unlink()
