"""What one cell can hold."""

import re
import reprlib
import unicodedata
from datetime import datetime

# Text from a file stays text until a caller asks for numbers or dates. An empty cell is "".
Cell = str | float | int | datetime

# How people and programs write "no value" among numbers or dates. Among names these are names.
MISSING = frozenset(
    ["", "-", "--", "\u2013", "\u2014", ".", "?", "\\n", "na", "n/a", "n.a.", "#n/a", "<na>"]
) | {"nan", "nat", "none", "null"}

_SPACES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None})
_FORMULA = re.compile("'*[=+\\-@\uff1d\uff0b\uff0d\uff20]")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')
_UNIT = re.compile(
    r"(?i)([\u00b5\u03bcunmck]?m[23\u00b2\u00b3]?|in|inch|mils?|thou|ft|mi|miles|[mk]?g|t|tons?|tonnes?"
    r"|lbs?|m?l|s|sec|min|h|hrs?|hours?|d|days?|wks?|weeks?|mo|months?|y|yrs?|years?|cycles?|pcs"
    r"|ppm|m?bar|psi|[km]?pa|[mk]?v|ma|[km]?wh?|db|hz|rpm|\u00b0[cf]?|[%$\u20ac\u00a3])(/\w+)?\.?"
)
_TRAILING_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


class Percentage(float):
    """A number that a workbook shows with a percent sign: this 0.05 was shown as 5%."""


class CellError(Exception):
    """A cell cannot be read. The table adds the file, line and value."""

    def __init__(self, cell: Cell, problem: str) -> None:
        super().__init__(problem)
        self.cell = cell


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it: 7 and not 7.0."""
    if isinstance(cell, str):
        return (
            cell
            if cell.isascii()
            else unicodedata.normalize("NFC", cell).translate(_SPACES).strip()
        )
    if isinstance(cell, datetime):
        return cell.isoformat(sep=" ").removesuffix(" 00:00:00")
    return str(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """A cell for a message: short, and free of control characters."""
    return reprlib.repr(as_text(cell))


def guarded(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """The reverse of `guarded`. Also reads ="007", which exports use to keep leading zeros."""
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    match = _QUOTED_FORMULA.fullmatch(text)
    return match[1] if match else text


def folded(name: str) -> str:
    """A column's name without regard to letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()) or name


def words_in(name: str) -> list[str]:
    """The words and numbers of a name, folded: "AssetID 2" and "asset_id2" have the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200]))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of measure, such as mm or hours."""
    return bool(_UNIT.fullmatch(text))


def is_empty(cell: Cell) -> bool:
    """Whether a cell among numbers or dates holds no value."""
    return isinstance(cell, str) and len(cell) < 5 and cell.casefold() in MISSING


def bare(name: str) -> str:
    """The folded name without a unit in brackets, so that "Time (h)" is "time"."""
    return folded(_TRAILING_UNIT.sub("", name[:200]))
