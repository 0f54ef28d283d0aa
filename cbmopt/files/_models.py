"""Reading a model file into a problem."""

import importlib
import tomllib
from pathlib import Path
from typing import Any

from cbmopt._core.paths import StrPath, relative_to
from cbmopt._core.schema import unknown

KINDS = ("replacement", "inspection", "predictive", "fleet")


def load(path: StrPath) -> Any:
    """The problem that the TOML model file at `path` describes."""
    fields = tomllib.loads(Path(path).read_text(encoding="utf-8"))
    fields.pop("format", None)
    kind = fields.pop("kind", None)
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    problem = getattr(importlib.import_module(f"cbmopt.{kind}"), f"{kind.title()}Problem")
    with relative_to(Path(path).parent):
        return problem(**fields)
