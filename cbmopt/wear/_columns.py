"""The roles that a column of records can have: its names, and what it must hold."""

from cbmopt.tables import COUNT_NAMES, NO_LIMIT, Content, Role

_NUMBER_OF = r"^((number|no|n|qty|count|units)( of)? )?"
FAILURE_COUNTS = rf"{_NUMBER_OF}(fail(ed|ures?|s)?|breakdowns|events)( count| qty)?$"
INTERVAL_ENDS = r"stop|end|upper|^to$|^right$"


def _holds_times(held: Content) -> bool:
    return held.dates or held.numbers


def _holds_counts(held: Content) -> bool:
    return held.counts and not held.years


# Where a name resembles two roles, the earlier has it.
ROLES = {
    role.name: role
    for role in (
        Role(
            "start",
            ("installed", "install_date", "start_date", "installation_date", "date_installed"),
            r"install\w*|commission\w*|fitted|^start|^from$|^begin|in service",
            lambda held: _holds_times(held) and not held.flags,
            optional=True,
        ),
        Role(
            "entry",
            ("entry_age", "entry_time"),
            fits=_holds_times,
            optional=True,
            hints="entr|trunc|start",
        ),
        Role(
            "last_working",
            ("lower", "left"),
            r"^lower|last (inspect\w+|(seen |known )?(ok|good|working))",
            lambda held: _holds_times(held) and not held.flags,
            optional=True,
        ),
        Role(
            "event",
            ("failed", "failure", "status"),
            r"event|status|fail\w*|breakdown|cens\w*|suspen\w+|surviv\w+|running|in service",
            lambda held: held.flags or bool(held.statuses),
            evident=lambda held: "failed" in held.statuses,
            optional=True,
            kinds=["flags"],
        ),
        Role(
            "survivor_count",
            ("survivors", "suspensions"),
            rf"{_NUMBER_OF}(surviv\w+|suspen\w+|censored|running)( count| qty)?$",
            _holds_counts,
            optional=True,
        ),
        Role(
            "count",
            ("quantity", "qty"),
            f"{COUNT_NAMES}|{FAILURE_COUNTS}",
            _holds_counts,
            optional=True,
            hints=r"\bcount\b|freq|number of",
            kinds=["counts", "whole numbers"],
        ),
        Role(
            "time",
            ("age", "date", "timestamp", "inspection_date", "year", "hours", "days", "cycles"),
            r"date|time|age|life|lifetime|ttf|duration|interval|hours?|hrs|days?|weeks?|months?|years?|cycles?|km"
            rf"|miles|mileage|odometer|{INTERVAL_ENDS}|^(failed|removed|replaced|retired)$",
            lambda held: _holds_times(held) and held.varies,
            evident=lambda held: held.dates,
        ),
        Role(
            "value",
            ("reading", "measurement", "wear", "degradation"),
            rf"{NO_LIMIT}(value|reading|measure\w*|wear|degradation|thickness|depth|loss)",
            lambda held: held.numbers and held.varies,
        ),
        Role(
            "state",
            ("grade", "condition", "level", "rating"),
            "state|grade|condition|rating|score",
            lambda held: held.varies and not (held.dates or held.units),
        ),
        Role(
            "unit",
            ("id", "unit_id", "asset", "asset_id", "serial", "serial_number", "machine", "item"),
            "unit|id|asset|equipment|component|machine|serial|tag|specimen",
            lambda held: held.varies and held.repeats and not (held.dates or held.units),
            labels=True,
        ),
    )
}
