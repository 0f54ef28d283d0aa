"""The published figures in data/published, beside what cbmopt computes for them today."""

import importlib
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cbmopt._core.paths import shipped
from cbmopt._core.progress import progress_bar
from cbmopt._core.results import MAX_ROWS_SHOWN, Report, Reported
from cbmopt._core.schema import checked, unknown
from cbmopt.errors import InputError
from cbmopt.tables import read_table

STUDIES = ("spares", "load_sharing", "inspection", "predictive", "fleet")

_COLUMNS = ("figure", "published", "expected", "explanation", "source")
_REPORTED = ("study", "figure", "published", "computed", "verdict", "tolerance", *_COLUMNS[2:])
_PASSING = ("agrees", "known discrepancy")
_AT_LEAST = "at least "
_ROUNDING = 1e-9  # a difference of exactly the tolerance passes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Reproduction(Reported):
    """Published figures beside the computed ones.

    Attributes:
        passed: Whether every figure agrees or is a known discrepancy.
        table: A row per figure: `study`, `figure`, `published`, `computed`, `verdict`,
            `tolerance`, `expected`, `explanation` and `source`. The verdict is "agrees" or "known
            discrepancy", or else a failure: "differs" from the published value, has "moved" from
            the `expected` value of a known discrepancy, is "missing" from the computation, or is
            "unlisted" in the published table.
    """

    passed: bool
    table: pd.DataFrame
    _printed: "pd.Series[str]"  # the published figures with their trailing zeros

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of the table that fail."""
        return self.table[~self.table["verdict"].isin(_PASSING)]

    def _report(self) -> Report:
        table = self.table
        facts = {"result": "passed" if self.passed else "FAILED"}
        for study, verdicts in table.groupby("study", sort=False)["verdict"]:
            agree, known = (int((verdicts == verdict).sum()) for verdict in _PASSING)
            failed = len(verdicts) - agree - known
            facts[str(study)] = f"agree: {agree}, known discrepancies: {known}, failed: {failed}"
        explanations = list(dict.fromkeys(filter(None, table["explanation"])))
        notes = [f"[{number}] {text}" for number, text in enumerate(explanations, 1)]
        tables = {caption: _shown(rows, explanations) for caption, rows in self._parts()}
        return Report("Published figures, recomputed", facts, tables, notes)

    def _parts(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """The rows by study and source, in pieces that a report shows whole."""
        table = self.table.assign(published=self._printed)
        for (study, source), rows in table.groupby(["study", "source"], sort=False):
            for start in range(0, len(rows), MAX_ROWS_SHOWN):
                caption = f"{study}: {source or 'no source'}"
                more = f" (from row {start + 1})" if start else ""
                yield caption + more, rows.iloc[start : start + MAX_ROWS_SHOWN]


def reproduce(
    studies: str | Iterable[str] | None = None, *, progress: bool = False
) -> Reproduction:
    """Recompute the figures of the published studies, and give a verdict on each.

    Args:
        studies: One or more of "spares", "load_sharing", "inspection", "predictive" and "fleet".
            By default all.
        progress: Whether to show a progress bar.
    """
    names = _names(studies)
    rows: list[dict[str, Any]] = []
    with progress_bar("Reproducing", total=len(names), show=progress) as bar:
        for name in names:
            bar.set_postfix_str(name, refresh=False)
            rows += ({"study": name, **row} for row in _judged(_listed(name), _computed(name)))
            bar.update()
    table = pd.DataFrame(rows, columns=list(_REPORTED), dtype=object).astype({"tolerance": float})
    printed = table["published"].copy()
    for column in ("published", "expected"):
        table[column] = pd.Series([_value(cell) for cell in table[column]], dtype=object)
    passed = bool(table["verdict"].isin(_PASSING).all())
    return Reproduction(passed=passed, table=table, _printed=printed)


def _names(studies: str | Iterable[str] | None) -> list[str]:
    if studies is None:
        return list(STUDIES)
    names = [studies] if isinstance(studies, str) else checked("studies", studies, list[str])
    if not names:
        raise InputError(f"studies is empty; leave it out, or choose from: {', '.join(STUDIES)}")
    for name in names:
        if name not in STUDIES:
            raise unknown("study", name, STUDIES)
    return list(dict.fromkeys(names))


def _computed(study: str) -> dict[str, float | str]:
    return dict(importlib.import_module(f"cbmopt.study.published.{study}").compute())


def _listed(study: str) -> list[dict[str, Any]]:
    table = read_table(shipped("data") / "published" / f"{study}.csv", decimal=".")
    columns = {name: table.text(name, allow_empty=True) for name in _COLUMNS}
    rows: list[dict[str, Any]] = [
        {name: cells[row] for name, cells in columns.items()} | {"tolerance": tolerance}
        for row, tolerance in enumerate(table.numbers("tolerance").tolist())
    ]
    for number, row in enumerate(rows):
        if bool(row["expected"]) != bool(row["explanation"]):
            raise table.error(number, "figure", "needs both expected and explanation, or neither")
    return rows


def _judged(
    listed: list[dict[str, Any]], computed: Mapping[str, float | str]
) -> Iterator[dict[str, Any]]:
    labels = {row["figure"] for row in listed}
    blank = dict.fromkeys(_COLUMNS, "") | {"tolerance": math.nan}
    for row in [*listed, *(blank | {"figure": key} for key in computed if key not in labels)]:
        value = computed.get(row["figure"])
        if value is None:
            verdict = "missing"
        elif row["figure"] not in labels:
            verdict = "unlisted"
        elif row["expected"]:
            held = _matches(value, row["expected"], row["tolerance"])
            verdict = "known discrepancy" if held else "moved"
        else:
            verdict = "agrees" if _matches(value, row["published"], row["tolerance"]) else "differs"
        yield row | {"computed": value, "verdict": verdict}


def _matches(computed: float | str, wanted: str, tolerance: float) -> bool:
    target = _value(wanted.removeprefix(_AT_LEAST))
    if isinstance(computed, str) or not isinstance(target, float):
        return computed == wanted
    if wanted.startswith(_AT_LEAST):
        return computed >= target
    return abs(computed - target) <= tolerance + _ROUNDING


def _value(cell: str) -> float | str | None:
    try:
        return float(cell)
    except ValueError:
        return cell or None


def _shown(rows: pd.DataFrame, explanations: list[str]) -> pd.DataFrame:
    def verdict(row: Any) -> str:
        words = row.verdict if row.verdict in _PASSING else f"FAILED: {row.verdict}"
        if row.verdict == "moved":
            words += f" from {row.expected}"
        return f"{words} [{explanations.index(row.explanation) + 1}]" if row.explanation else words

    return pd.DataFrame(
        {
            "figure": rows["figure"],
            "published": rows["published"].replace("", "-"),
            "computed": rows["computed"],
            "tolerance": rows["tolerance"].map("{:g}".format, na_action="ignore"),
            "verdict": [verdict(row) for row in rows.itertuples()],
        }
    )
