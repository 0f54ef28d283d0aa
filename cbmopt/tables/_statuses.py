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
_STATUSES: dict[Status, str] = {
    "failed earlier": r"^lc?$|^left( censored)?$",
    "failed": r"^f$|^down$|fail\w*|broken?|breakdowns?|defect\w*|corrective|dead",
    "survived": r"^(s|c|rc|right|up|active)$|(?<!left )censored|suspen\w+|surviv\w+|running|working"
    r"|operati(ng|onal)|in (service|use)|ok|alive|preventa?t?ive|pm|planned|scheduled",
    "removed": r"replace\w*|remov\w+|retired|renewed|overhauled|(ex)?changed|scrapped",
}
_NEGATION = r"(?:not?|non|never|without|before|prior to) (?:yet )?"
_OPPOSITES: dict[Status, Status] = {"failed": "survived", "removed": "survived"}


def flag_of(text: str) -> bool | None:
    """Whether `text` says yes or no; None if it says neither."""
    return _FLAGS.get(re.sub(r"[.,]0+$", "", text.casefold()))


def status_of(text: str) -> Status | None:
    """What a cell, or the name of a column of flags, says of a unit; None if it is unknown."""
    phrase = " ".join(words_in(text))
    found: set[Status | None] = set()
    for status, words in _STATUSES.items():
        if match := re.search(rf"\b({_NEGATION})?(?:{words})\b", phrase):
            negated: Status | None = (
                "failed" if re.search("working|censored|ok", match[0]) else None
            )
            found.add((_OPPOSITES.get(status) or negated) if match[1] else status)
    if len(found) > 1:
        found.discard("removed")  # "preventive removal" says why
    return found.pop() if len(found) == 1 else None
