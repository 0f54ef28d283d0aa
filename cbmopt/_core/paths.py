"""Where files are found, and how they are written without loss."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from cbmopt.errors import InputError

StrPath = str | os.PathLike[str]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass
class _Ledger:
    """The files that one command has read, and those that it means to write."""

    inputs: set[object] = field(default_factory=set)
    outputs: set[object] = field(default_factory=set)


_base: ContextVar[Path] = ContextVar("base", default=Path())
_ledger: ContextVar[_Ledger | None] = ContextVar("ledger", default=None)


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
def protecting_inputs() -> Iterator[None]:
    """Within this block, no file is both read and written, in either order."""
    token = _ledger.set(_Ledger())
    try:
        yield
    finally:
        _ledger.reset(token)


def declare_input(path: Path) -> None:
    """Note that `path` is about to be read."""
    if ledger := _ledger.get():
        ledger.inputs.add(identity := identity_of(path))
        if identity in ledger.outputs:
            raise _clash(path)


def declare_output(path: StrPath) -> None:
    """Note that `path` is to be written, or refuse it if it may not be."""
    target = Path(path).expanduser()
    if ledger := _ledger.get():
        ledger.outputs.add(identity := identity_of(target))
        if identity in ledger.inputs:
            raise _clash(path)
    with writing_to(path):
        if not target.exists():
            return
        if not target.is_file():
            raise InputError(f"cannot write {path}: it is a folder or a device; name a file")
        # Replacing a file needs no right to it, and a superuser has every right.
        if not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
            raise InputError(
                f"cannot write {path}: it is read-only; name another file, or allow writing to it"
            )


def identity_of(path: Path) -> object:
    """What is equal for two paths to one file, through links and other spellings too."""
    with suppress(OSError, ValueError):
        status = path.expanduser().stat()
        if status.st_ino:  # some network drives number no file
            return status.st_dev, status.st_ino
    with suppress(OSError, ValueError):
        return os.path.normcase(os.path.realpath(path.expanduser()))
    return path


@contextmanager
def writing_to(name: StrPath) -> Iterator[None]:
    """Turn the system's errors in this block into one that says what to do."""
    try:
        yield
    except OSError as error:
        remedy = (
            "Make room on the disk."
            if error.errno in _NO_ROOM
            else "Check that the folder exists and that the file is not open in another program."
        )
        raise InputError(f"cannot write {name}: {error.strerror or error}. {remedy}") from None


@contextmanager
def atomic_write(path: StrPath) -> Iterator[Path]:
    """A scratch path to write to, which replaces `path` only if the block succeeds.

    A file that is replaced keeps its mode and, as far as the system allows, its owner.
    """
    declare_output(path)
    target = Path(os.path.realpath(Path(path).expanduser()))
    scratch = target.with_name(f".cbmopt-{secrets.token_hex(4)}{target.suffix}")
    try:
        with writing_to(path):
            old = target.stat() if target.exists() else None
            scratch.touch(0o600 if old else 0o666, exist_ok=False)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if old:
                _inherit(scratch, old)
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _inherit(scratch: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(scratch, owner, group)
    with suppress(PermissionError):  # some drives have no modes
        scratch.chmod(stat.S_IMODE(old.st_mode))


def _clash(path: StrPath) -> InputError:
    return InputError(
        f"{path} is an input of this command, whose output would overwrite it; "
        "name another file for the output"
    )
