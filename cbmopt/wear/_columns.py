"""The roles that a column of records can have: its names, and what it must hold."""

from collections.abc import Collection
from dataclasses import replace

from cbmopt.tables import NO_LIMIT, Content, Role

_NUMBER_OF = r"^((number|no|n|qty|count|units)( of)? )?"
FAILURE_COUNTS = rf"{_NUMBER_OF}(fail(ed|ures?|s)?|breakdowns|events)( count| qty)?$"
SURVIVOR_COUNTS = rf"{_NUMBER_OF}(surviv\w+|suspen\w+|censored)( count| qty)?$"


def _holds_times(held: Content) -> bool:
    return held.dates or held.numbers


def _holds_names(held: Content) -> bool:
    return held.varies and not (held.dates or held.units)


# Where a name resembles two roles, the earlier has it.
ROLES = {
    role.name: role
    for role in (
        Role(
            "start",
            ("installed", "install_date", "start_date"),
            _holds_times,
            r"install\w*|commission\w*|fitted|^start|^from$|^begin|in service",
            likely=lambda held: held.dates,
        ),
        Role("entry", ("entry_age", "entry_time"), _holds_times, r"entr\w+|trunc\w+|start"),
        Role(
            "last_working",
            (),
            _holds_times,
            r"^lower|^left$|^from$|last (inspect\w+|(seen |known )?(ok|good|working))",
        ),
        Role("event", ("failed", "failure", "status"), lambda held: held.flags or held.statuses),
        Role("survivor_count", (), lambda held: held.numbers, SURVIVOR_COUNTS),
        Role("survivor_time", (), _holds_times),
        Role(
            "count",
            ("quantity", "qty", "number_in_state"),
            lambda held: held.numbers,
            rf"count|freq\w*|number of|^(n|number|units)$|{FAILURE_COUNTS}",
        ),
        Role(
            "time",
            ("age", "date", "timestamp", "inspection_date", "year", "hours", "days", "cycles"),
            _holds_times,
            r"date|time|age|life|lifetime|ttf|duration|interval|period|hours?|hrs|days?|weeks?"
            r"|months?|years?|cycles?|km|miles|mileage|odometer|stop|end|upper|^to$|^right$"
            r"|^(failed|removed|replaced|retired)$",
            likely=lambda held: _holds_times(held) and held.varies and not held.flags,
            evident=lambda held: held.dates,
        ),
        Role(
            "value",
            ("reading", "measurement", "wear", "degradation"),
            lambda held: held.numbers,
            rf"{NO_LIMIT}(value|reading|measure\w*|wear|degradation|thickness|depth|loss)",
            likely=lambda held: held.numbers and held.varies,
        ),
        Role(
            "state",
            ("grade", "condition", "level", "rating"),
            _holds_names,
            "state|grade|condition|rating|score",
            likely=_holds_names,
        ),
        Role(
            "unit",
            ("id", "unit_id", "asset", "asset_id", "serial", "serial_number", "machine", "item"),
            _holds_names,
            "unit|id|asset|equipment|component|machine|serial|tag|specimen",
            likely=lambda held: _holds_names(held) and held.repeats,
            labels=True,
        ),
    )
}


def roles_among(names: Collection[str]) -> list[Role]:
    """The roles of a fit. A unit has several readings, but may have one row in a log."""
    roles = {name: role for name, role in ROLES.items() if name in names}
    if "value" in roles or "state" in roles:
        roles["unit"] = replace(roles["unit"], fits=roles["unit"].likely)
    return list(roles.values())
