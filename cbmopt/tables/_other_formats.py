"""Telling users what a file is, when it is not what its name says."""

import re

from cbmopt.errors import InputError

_AS_TABLE = "open it in a spreadsheet program and save the table as xlsx or CSV"
_XML = r"(?:<\?xml[^>]*>\s*)?(?:<[?!][^>]*>\s*)*"
_BINARY = {
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format 3": "a SQLite database",
}
# How the text begins, what it is then, and what to do. The first match counts.
_TEXT = (
    (
        r"(?://[^\n]*\s*)*toplevel\s+\S[^\n]*;",
        "a fault tree in the Galileo format",
        "convert it to Open-PSA XML, with and, or and atleast gates only",
    ),
    (rf"{_XML}<opsa-mef", "an Open-PSA fault tree", "give it as one, with a name ending in .xml"),
    (rf"{_XML}<(?:\w+:)?Workbook", "an XML spreadsheet", _AS_TABLE),
    (
        rf"MIME-Version:|{_XML}<(?:html|head|body|meta|style|div|table)[\s>]",
        "a web page (HTML)",
        _AS_TABLE,
    ),
    (r"<\?xml", "an XML document", _AS_TABLE),
    (r'\[?\s*\{\s*"[^"\n]*"\s*:', "a JSON document", "save the table as xlsx or CSV"),
)
_SAMPLE_BYTES = 4000


def refuse_other_formats(data: bytes, name: str, *, xml: bool = False) -> None:
    """Refuse a file of a known format that is no table, or with `xml`, that is not XML."""
    for signature, what in _BINARY.items():
        if data.startswith(signature):
            raise InputError(f"{name}: is {what}; save its content as a plain file, such as CSV")
    # Dropping marks and NULs leaves the ASCII of any Unicode encoding.
    head = data[:_SAMPLE_BYTES].replace(b"\0", b"").decode("ascii", "ignore").lstrip()
    if xml and head.startswith("<"):
        return
    for pattern, what, remedy in _TEXT:
        if re.match(pattern, head, re.IGNORECASE):
            raise InputError(f"{name}: is {what}; {remedy}")
