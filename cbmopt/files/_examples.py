"""The model files that ship with the package."""

import os
import re
from pathlib import Path
from typing import Any

from cbmopt._core.paths import StrPath, atomic_write, declare_input, declare_output, shipped
from cbmopt._core.schema import unknown
from cbmopt.errors import InputError
from cbmopt.files._models import load

# How a shipped model names a data file, in a key or in a command among its comments.
_DATA_FILE = re.compile(r"\.\./data/examples/([\w-]+\.\w+)")


def example(name: str) -> Any:
    """The problem in a model file that ships with cbmopt. `cbmopt example` lists them.

    Args:
        name: The file's name, such as "pump_station" or "spares".
    """
    return load(_file(name))


def summaries() -> dict[str, str]:
    """Each example's name, with the comment on its first line."""
    return {
        name: file.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        for name, file in _files().items()
    }


def copy_example(name: str, destination: StrPath, *, force: bool) -> list[Path]:
    """Copy an example with its data files beside it, and return their paths, the model's first.

    A `destination` that does not end in .toml is a folder.
    """
    source, model = _file(name), Path(destination).expanduser()
    if model.suffix.lower() != ".toml" or model.is_dir():
        model /= source.name
    declare_input(source)
    text = source.read_text(encoding="utf-8")
    contents = {model: _DATA_FILE.sub(r"\1", text).encode()}
    for file in _DATA_FILE.findall(text):
        contents[model.with_name(file)] = (shipped("data") / "examples" / file).read_bytes()
    try:
        due = {path: data for path, data in contents.items() if not _holds(path, data)}
        taken = [str(path) for path in due if os.path.lexists(path)]
        if taken and not force:
            raise InputError(
                f"this would overwrite {' and '.join(taken)}; "
                "name another destination, or add --force"
            )
        model.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write to {model.parent}: {error.strerror}; name another destination"
        ) from None
    for path in due:
        declare_output(path)
    for path, data in reversed(due.items()):  # the model last, so that it never lacks its data
        with atomic_write(path) as scratch:
            scratch.write_bytes(data)
    return list(contents)


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data


def _files() -> dict[str, Path]:
    return {file.stem: file for file in sorted(shipped("models").glob("*.toml"))}


def _file(name: str) -> Path:
    files = _files()
    if file := files.get(str(name).removesuffix(".toml")):
        return file
    raise InputError(f"{unknown('example', name, files)} The command cbmopt example lists all.")
