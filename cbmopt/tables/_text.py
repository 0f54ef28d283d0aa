"""From a file to text, whichever way it was saved."""

import codecs
import re
import warnings
from pathlib import Path

from cbmopt._core.paths import declare_input
from cbmopt.errors import CbmoptWarning, InputError, TooLargeError
from cbmopt.tables._options import or_give

# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western text has its accents one or two at a time, and none that together spell UTF-8.
_NOT_WESTERN = re.compile(
    rb"[\xa1-\xff]{3}|[\x81-\x9f][\x40-\xff][\x81-\x8f]|[\xc2\xc3][\x80-\xbf]"
)


def read_text(path: Path, *, max_bytes: int) -> str:
    """The text of a file in any common encoding, with every line ended by a line feed.

    Args:
        path: The file.
        max_bytes: The size past which it is refused.
    """
    return decode(read_bytes(path, max_bytes), str(path))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The content of a file, or an error that says what to do."""
    declare_input(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file inside it")
        with path.open("rb") as file:
            # A pipe or a device reports no size, so the read is limited as well.
            data = None if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check its name and folder") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({reason}); check its name and permissions, "
            "and close it in other programs"
        ) from None
    if data is None or len(data) > max_bytes:
        raise TooLargeError(
            f"{path}: is larger than the limit of {max_bytes / 1e6:g} MB; keep only what is needed"
        )
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Decode by the byte-order mark, else as told, else as UTF-8, else as Windows-1252."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    declared = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; give one such as 'cp1252'") from None
    except UnicodeError as error:
        if declared or b"\0" in data:
            raise InputError(
                f"{name}: is not {declared or 'UTF-8'} text; save it again in the encoding UTF-8"
            ) from None
        text = _as_code_page(data, name, getattr(error, "start", 0))
    # Joining files leaves marks in the middle, and old programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}, line {line}: holds a NUL character; save it as plain UTF-8 text")
    return re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_code_page(data: bytes, name: str, start: int) -> str:
    """Digits and separators are the same in every code page, so only letters can come out wrong."""
    line = data.count(b"\n", 0, start) + 1
    text = data.decode("cp1252", errors="replace")
    if "\ufffd" in text or _NOT_WESTERN.search(data):
        offer = or_give("encoding", "cp1251")
        raise InputError(
            f"{name}, line {line}: is in a text encoding that cannot be told for certain; save "
            f"the file as UTF-8{offer and offer + ' or whichever it is'}"
        )
    sample = text[max(text.rfind("\n", 0, start) + 1, start - 12) : start + 12].splitlines()[0]
    warnings.warn(
        f"{name} is not UTF-8, so it was read as Windows-1252: line {line} has {sample!r}. "
        "If that is misspelt, save the file as UTF-8.",
        CbmoptWarning,
        stacklevel=2,
    )
    return text
