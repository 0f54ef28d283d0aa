"""Which rows are failures: from flags of either sense, usual words, or the user's own."""

import re
from collections.abc import Mapping

import numpy as np

from cbmopt._core.arrays import Floats
from cbmopt._core.words import listed
from cbmopt.errors import InputError
from cbmopt.tables import Status, flag_of, is_empty, option, status_of, words_in
from cbmopt.wear._columns import ROLES
from cbmopt.wear._grades import is_number, key
from cbmopt.wear._records import Mask, Records, Words, texts_of

Meanings = dict[str, Status]

_BLANKS = ("", "-")
_OTHER: dict[Status, Status] = {"failed": "survived", "survived": "failed"}
# Minitab writes 0 for a censored life under this name, and JMP 1.
_EITHER_SENSE = re.compile(r"\bcens(or|oring)?\b")
# Flags under a name that is wholly one of these can be about nothing but the end of a life.
_CENSORING = re.compile(
    r"(is )?(not )?((right )?cens(or|ored|oring)?|suspended|survived|failed)"
    r"|still (running|working|in service)"
)


def read_events(records: Records, failed: Words, survived: Words) -> tuple[Floats, Mask]:
    """1 for a failure, 0 for none and NaN if unknown; and which failures are left-censored."""
    stated = _stated(failed, survived)
    cells = records.table.text(records.column("event"), allow_empty=True)
    words = list(dict.fromkeys(cells))
    meanings = {word: stated[key(word)] for word in words if key(word) in stated}
    unstated = [word for word in words if word not in meanings and not is_empty(word)]
    # F is "false" beside T, and "failed" anywhere else.
    flagged = any(word.casefold() in ("t", "true") for word in words)
    flags = [w for w in unstated if flag_of(w) is not None and (flagged or w.casefold() != "f")]
    if not (meanings and len(words) == 2):  # beside the user's word, a flag is the other side
        meanings |= _of_flags(records, flags, stated)
    meanings |= {w: status for w in unstated if w not in flags and (status := status_of(w))}
    if strange := [word for word in unstated if word not in meanings]:
        meanings |= _of_strange_words(records, cells, strange, stated)
    meanings |= _of_removals(records, meanings)
    meanings |= _of_blanks(records, cells, meanings)
    if len(meanings) > 1 and set(meanings.values()) == {"survived"}:
        raise InputError(
            f"{records.table.name}: none of {listed(map(repr, meanings), 8)} under "
            f"{records.column('event')!r} is known to mean a failure; if one does, give it as "
            f"{option('failed', ['WORD'])}"
        )
    values = {word: float(status != "survived") for word, status in meanings.items()}
    events = np.fromiter(map((dict.fromkeys(words, np.nan) | values).__getitem__, cells), float)
    earlier = [word for word, status in meanings.items() if status == "failed earlier"]
    return events, np.isin(cells, earlier) if earlier else np.zeros(len(cells), bool)


def find_censoring(records: Records) -> None:
    """Where no column is called like an event, one called censored holds the events."""
    roles = records.roles
    flags = (name for name in roles.unused if roles.content[name].flags)
    found = [name for name in flags if _CENSORING.fullmatch(" ".join(words_in(name)))]
    if "event" not in roles.chosen and len(found) == 1:
        roles.assign("event", found[0])


def find_events(records: Records, failed: Words, survived: Words) -> None:
    """The user's words for failure or survival show which column holds the events."""
    stated = _stated(failed, survived)
    roles = records.roles
    if not stated or "event" in roles.named:
        return
    guessed = [
        roles.chosen[r] for r in ("event", "count") if r in roles.chosen.keys() - roles.named
    ]
    holding = [
        name
        for name in (*guessed, *roles.unused)
        if not stated.keys().isdisjoint(map(key, roles.content[name].values))
    ]
    event = roles.chosen.get("event")
    # A number could be in any column, so it does not outweigh one that is named like an event.
    if event in holding or (len(holding) == 1 and not (event and any(map(is_number, stated)))):
        roles.assign("event", event if event in holding else holding[0])
    roles.require("event")


def _stated(failed: Words, survived: Words) -> Meanings:
    failing, surviving = (
        set(map(key, texts_of(*pair))) for pair in (("failed", failed), ("survived", survived))
    )
    if both := failing & surviving:
        raise InputError(f"{both.pop()!r} is in both failed and survived; keep it in one")
    stated: Meanings = dict.fromkeys(failing, "failed")
    return stated | dict.fromkeys(surviving, "survived")


def _of_flags(records: Records, flags: list[str], stated: Mapping[str, Status]) -> Meanings:
    """Yes means what the user says, or else what the column's name does."""
    codes = {word: s for word, s in stated.items() if is_number(word) or flag_of(word) is not None}
    if codes or not flags:
        alike = {flag_of(word): status for word, status in codes.items()}
        return {word: alike[flag_of(word)] for word in flags if flag_of(word) in alike}
    column = records.column("event")
    yes = next((word for word in flags if flag_of(word)), "1")
    either = _EITHER_SENSE.search(" ".join(words_in(column)))
    means: Status = "survived" if status_of(column) == "survived" else "failed"
    if either and "event" not in records.roles.named:
        raise InputError(
            f"{records.table.name}: under {column!r}, some programs write {yes} for a failure "
            f"and some for a survivor; say which with {option('failed', [yes])} or "
            f"{option('survived', [yes])}"
        )
    if ROLES["event"].rank(column) is None and status_of(column) != "failed":
        records.notes.append(
            f"Under {column!r}, {yes} was taken to mean that the unit {means}. "
            f"{_confirm_or_reverse(means, [yes])}"
        )
    return {word: means if flag_of(word) else _OTHER[means] for word in flags}


def _of_strange_words(
    records: Records, cells: list[str], strange: list[str], stated: Mapping[str, Status]
) -> Meanings:
    """Where the user lists the words of one side, the rest are of the other."""
    sides = set(stated.values())
    if len(sides) != 1:
        word = strange[:1] if len(strange) == 1 else ["WORD", "WORD"]
        remedy = f"if it is a failure, give {option('failed', word)}, and if not, "
        if len(strange) > 1:
            remedy = (
                f"sort {listed(map(repr, strange), 8)} into the failures, as "
                f"{option('failed', word)}, and the others, as "
            )
        remedy += option("survived", word)
        if "" in cells and not stated:
            remedy += f". If only empty cells are survivors, give {option('survived', [''])}"
        column = records.column("event")
        raise records.table.error(
            cells.index(strange[0]), column, f"is not a known event; {remedy}"
        )
    rest = _OTHER[sides.pop()]
    if len(set(cells)) > 2 or stated.keys().isdisjoint(map(key, set(cells))):
        records.notes.append(
            f"{listed(map(repr, strange), 8)}: not listed, so taken to mean that the unit {rest}. "
            f"Confirm it with {option(rest, strange[:8])}."
        )
    return dict.fromkeys(strange, rest)


def _of_removals(records: Records, meanings: Meanings) -> Meanings:
    """Beside "failed", "replaced" is a unit taken out in time. Alone, it is the failure."""
    removals = [word for word, status in meanings.items() if status == "removed"]
    means: Status = "survived" if "failed" in meanings.values() else "failed"
    if removals:
        reading = "taken out before they failed" if means == "survived" else "failures"
        records.notes.append(
            f"Units marked {listed(map(repr, removals))} were read as {reading}. "
            f"{_confirm_or_reverse(means, removals)}"
        )
    return dict.fromkeys(removals, means)


def _of_blanks(records: Records, cells: list[str], meanings: Meanings) -> Meanings:
    """Where only one side is marked, an empty cell is the other."""
    sides = {status == "survived" for status in meanings.values()}
    blanks = [blank for blank in _BLANKS if blank not in meanings and blank in cells]
    if len(sides) != 1 or not blanks:
        return {}
    means: Status = "failed" if sides.pop() else "survived"
    records.tally(
        np.flatnonzero(np.isin(cells, blanks)),
        f"taken to have {means}, the event being empty",
        f"Confirm it with {option(means, blanks)}.",
    )
    return dict.fromkeys(blanks, means)


def _confirm_or_reverse(means: Status, words: list[str]) -> str:
    confirm, reverse = option(means, words), option(_OTHER[means], words)
    return f"Confirm it with {confirm}, or reverse it with {reverse}."
