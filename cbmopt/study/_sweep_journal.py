"""The file in which a sweep saves rows as they arrive: a header, then a line of JSON for each."""

import dataclasses
import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from pydantic import BaseModel

import cbmopt
from cbmopt._core.paths import StrPath, declare_output, writing_to
from cbmopt._core.schema import blaming
from cbmopt.errors import InputError
from cbmopt.study._sweep_solve import Row, Task

_HEADER = b'{"cbmopt": "sweep journal", "format": 1}'
# Other outcomes may be the machine's doing, such as a missing licence, and deserve another try.
_LASTING = ("solved", "infeasible")
_SYNC_SECONDS = 1.0


class Journal:
    """Rows by the key of their case. Lines are only ever added, so a crash can tear only one."""

    def __init__(self, file: BinaryIO, path: StrPath) -> None:
        self._file, self._path = file, path
        self._synced = time.monotonic()
        self._rows: dict[str, Row] = {}
        file.seek(0)
        line = file.readline(len(_HEADER) + 2)
        if not line:
            self._append(_HEADER + b"\n")
            return
        if line.rstrip() != _HEADER:
            raise InputError(
                f"{path} exists and is not the journal of a sweep, so it was left alone; "
                "name a new file"
            )
        for line in file:
            self._recall(line)
        if not line.endswith(b"\n"):
            self._append(b"\n")

    def get(self, key: str) -> Row | None:
        """The saved row of a case, if there is one."""
        return self._rows.get(key)

    def add(self, rows: Mapping[str, Row]) -> None:
        """Save `rows`, given by key."""
        lines = (
            json.dumps([k, row]) + "\n" for k, row in rows.items() if row["status"] in _LASTING
        )
        self._append("".join(lines).encode())

    def _recall(self, line: bytes) -> None:
        try:
            key, row = json.loads(line)
            if row["status"] in _LASTING and isinstance(row["warnings"], list):
                self._rows[key] = row
        except (ValueError, TypeError, KeyError, RecursionError):
            return  # a torn line; its case is solved again

    def _append(self, data: bytes) -> None:
        with writing_to(f"the journal {self._path}"):
            self._file.write(data)
            self._file.flush()
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()


@contextmanager
def open_journal(path: StrPath) -> Iterator[Journal]:
    """The journal at `path`, which is made if it does not exist."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"journal is {path!r}; give the path of a file")
    with blaming("journal"):
        declare_output(path)
    with writing_to(f"the journal {path}"):
        file = Path(path).expanduser().open("ab+")
    try:
        yield Journal(file, path)
    finally:
        with writing_to(f"the journal {path}"), file:
            os.fsync(file.fileno())


def key_of(task: Task) -> str:
    """A digest of all that decides the answer, the content of any files included."""
    content = json.dumps([cbmopt.__version__, task], default=_content, sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:32]


def _content(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return [type(value).__name__, dict(value)]
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return [type(value).__name__, fields]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else repr(value)
