"""Writing a model as an LP or MPS file, for a solver that is elsewhere."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from cbmopt._core.paths import StrPath, atomic_write
from cbmopt.errors import InputError

_FORMATS = {".lp": "lp", ".mps": "mps"}
_LONGEST_NAME = 80  # CBC drops every name if one passes 100 characters


def export_format(path: StrPath) -> str:
    """The format that a file's ending asks for."""
    ending = Path(path).suffix.lower()
    if ending not in _FORMATS:
        raise InputError(f"cannot tell the format of {path}; end its name in .lp or .mps")
    return _FORMATS[ending]


def write_model(model: Any, path: StrPath) -> None:
    """Write a linear model, with its own names as far as the formats allow."""
    from cbmopt.solvers._matrix import compile_model

    kind, minimises = export_format(path), compile_model(model).sense > 0
    options: dict[str, Any] = {"labeler": _Names()}
    if kind == "mps":
        options["skip_objective_sense"] = minimises  # not every reader knows that section
    with atomic_write(path) as scratch:
        model.write(str(scratch), format=kind, io_options=options)


class _Names:
    """Distinct names that no reader can take for a number, a keyword or an operator."""

    _RESERVED = re.compile(
        r"\d|e\d|e$|(inf|nan)|(min|max)(imi[sz]e|imum)?$|(st|subject|such|bounds?|free|end|sos)$"
        r"|(bin|binary|binaries|gen|generals?|int|integers?|semis?|rhs|marker|one_var_constant)$",
        re.IGNORECASE,
    )

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, item: Any) -> str:
        plain = unicodedata.normalize("NFKD", item.name).encode("ascii", "ignore").decode()
        plain = plain.translate(str.maketrans("[]", "()", "'\""))
        stem = re.sub(r"[^\w()]", "_", plain)[:_LONGEST_NAME]
        if not stem[:1].isalpha() or self._RESERVED.match(stem):
            stem = f"x_{stem}"
        name = stem
        while name in self._taken:
            name = f"{stem}_{len(self._taken)}" if name == stem else f"{name}_"
        self._taken.add(name)
        return name
