"""Words for yes and no, and for failure and survival."""

import re
from typing import Literal

from cbmopt.tables._cells import words_in

# A unit that was "removed" may have failed, or have been taken out before it could.
Status = Literal["failed", "survived", "removed", "failed earlier"]

_FLAGS = dict.fromkeys(
    ["1", "true", "yes", "y", "t", "x", "✓", "wahr", "ja", "j", "vrai", "oui", "si", "sí"], True
)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "f", "falsch", "nein", "faux", "non"], False)
_FAILED = r"fail(ed|ures?|s)?|broken?|breakdowns?|defect(ive)?|corrective|dead|down"
_WORKING = r"(right )?censored|running|working|ok"
_STATUSES: dict[Status, str] = {
    "failed earlier": r"lc?|left( censored)?",
    "failed": rf"f|{_FAILED}|not (censored|working|ok)",
    "survived": rf"s|c|rc|right|up|active|{_WORKING}|suspen(ded|sions?)|surviv(ed|ors?|ing)|alive"
    rf"|operati(ng|onal)|in (service|use)|preventa?t?ive|pm|planned|scheduled|not? ({_FAILED})",
    "removed": r"replace(d|ment)|remov(ed|al)|retired|renewed|overhauled|(ex)?changed|scrapped",
}


def flag_of(text: str) -> bool | None:
    """Whether `text` says yes or no; None if it says neither."""
    return _FLAGS.get(re.sub(r"[.,]0+$", "", text.casefold()))


def status_of(text: str) -> Status | None:
    """What a cell, or the name of a column of flags, says of a unit; None if it is unknown.

    All of it must be known, since one more word can reverse it, as in "failure prevented".
    """
    phrase = re.sub(r"^(is |still )+", "", " ".join(words_in(text)))
    return next((s for s, words in _STATUSES.items() if re.fullmatch(words, phrase)), None)
