"""The probabilities that an Open-PSA model gives its basic events."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from cbmopt._core.words import listed
from cbmopt.errors import CbmoptWarning
from cbmopt.structure._open_psa import MAX_NESTING, Definition, Model
from cbmopt.structure._open_psa_functions import (
    FUNCTIONS,
    LIKE_TERMS,
    OTHER_UNITS,
    TIME_UNITS,
    is_conversion,
    power_of,
)

_MISSION_TIME = "system-mission-time"


class _Quantity(NamedTuple):
    """The value of an expression.

    Attributes:
        value: With every declared unit converted to the model's.
        as_written: With no unit converted.
        has_unit: Whether it rests on a value with a declared unit.
        converts: Whether the expression seems to convert such a value itself.
        power: 1 for a time and -1 for a rate, as far as declared units show.
    """

    value: float
    as_written: float
    has_unit: bool = False
    converts: bool = False
    power: float = 0


class _UnreadError(Exception):
    """A probability is given in a way that is valid but is not evaluated here."""


def probabilities(
    model: Model, events: Sequence[Definition], mission_time: float | None
) -> dict[str, float]:
    """The probability of each of `events` that has one."""
    evaluator = _Evaluator(model, mission_time)
    found, remarks = {}, dict[str, list[str]]()
    for event in (event for event in events if event.body):
        try:
            quantity = evaluator.evaluate(event.body[0], event, 0)
        except _UnreadError as reason:
            remarks.setdefault(f"no probability was read for {{}}: {reason}", []).append(event.name)
            continue
        chance = quantity.as_written if quantity.converts else quantity.value
        if chance != quantity.value and chance == chance:
            remarks.setdefault(_CONVERTS_ITSELF, []).append(event.name)
        if not 0 <= chance <= 1:
            raise event.error(f"has the probability {chance:g}; give one from 0 to 1")
        found[event.name] = chance
    messages = [text.replace("{}", listed(map(repr, names)), 1) for text, names in remarks.items()]
    for message in (*messages, *evaluator.remarks):
        warnings.warn(message, CbmoptWarning, stacklevel=4)
    return found


_CONVERTS_ITSELF = (
    "the expression for {} seems to convert units itself, so the declared ones were not applied; "
    "if it does not, put that factor in a parameter with a unit"
)


class _Evaluator:
    def __init__(self, model: Model, mission_time: float | None) -> None:
        self._model, self._mission_time = model, mission_time
        self._parameters: dict[Definition, _Quantity] = {}
        self.remarks: dict[str, None] = {}
        uses = [
            (entry, element.tag, unit)
            for entry in model.definitions
            if entry.kind != "gate"
            for element in (part for formula in entry.body for part in formula.iter())
            if (unit := element.get("unit"))
        ]
        units = {entry.unit for entry in model.definitions} | {unit for _, _, unit in uses}
        # A model in years alone stays in years.
        in_years = all(unit.startswith("years") for unit in units if unit in TIME_UNITS)
        self._bare_unit = "years" if in_years else "hours"
        self._mentions_years = any(unit.startswith("years") for unit in units)
        missions = {unit: entry for entry, tag, unit in uses if tag == _MISSION_TIME}
        if len(missions) > 1:
            raise [*missions.values()][-1].error(
                f"the mission time is in {' and in '.join(missions)}; give it one unit throughout"
            )
        self._mission_unit = next(iter(missions), "")

    def evaluate(self, element: Element, user: Definition, depth: int) -> _Quantity:
        """The value of `element`, which stands in the definition `user`."""
        tag = element.tag
        if depth > MAX_NESTING:
            raise user.error(f"refers to itself or nests over {MAX_NESTING} deep; give a number")
        if tag in ("float", "int"):
            try:
                number = float(element.get("value", ""))
            except ValueError:
                raise user.error(f"has the value {element.get('value')!r}; give a number") from None
            return self._in_unit(_Quantity(number, number), element.get("unit", ""))
        if tag == _MISSION_TIME:
            return self._mission()
        if tag == "parameter":
            parameter = self._model.find(element, user)
            if not parameter.body:
                raise parameter.error('has no value; add one such as <float value="0.01"/>')
            if parameter not in self._parameters:
                self._parameters[parameter] = self.evaluate(parameter.body[0], parameter, depth + 1)
            return self._in_unit(
                self._parameters[parameter], parameter.unit or element.get("unit", "")
            )
        if tag not in FUNCTIONS:
            raise _UnreadError(f"<{tag}> is not evaluated, so give a number")
        parts = (part for child in element for part in (child if child.tag == "bin" else [child]))
        return self._apply(tag, [self.evaluate(part, user, depth + 1) for part in parts], user)

    def _apply(self, tag: str, arguments: list[_Quantity], user: Definition) -> _Quantity:
        if tag in LIKE_TERMS:
            arguments = self._alike(arguments, user.unit)
        written = [argument.as_written for argument in arguments]
        try:
            value = float(FUNCTIONS[tag](*(argument.value for argument in arguments)))
            as_written = float(FUNCTIONS[tag](*written))
        except (ArithmeticError, TypeError, ValueError):
            raise user.error(f"<{tag}> of {written} has no value; check its arguments") from None
        has_unit = any(argument.has_unit for argument in arguments)
        converts = any(argument.converts for argument in arguments)
        if tag in ("mul", "div") and has_unit:
            converts |= any(is_conversion(a.value) for a in arguments if not a.has_unit)
        if tag == "exponential" and arguments[0].has_unit != arguments[1].has_unit:
            self._remark_on_bare_times()
        power = power_of(tag, [argument.power for argument in arguments], written)
        return _Quantity(value, as_written, has_unit, converts, power)

    def _alike(self, terms: list[_Quantity], unit: str) -> list[_Quantity]:
        """Beside a time or a rate, a bare term goes by the `unit` of its parameter."""
        power = max((term.power for term in terms), key=abs, default=0)
        if unit in TIME_UNITS:
            return [self._raised(term, power, unit) for term in terms]
        if any(term.power != power for term in terms):
            self._remark_on_bare_times()
        return terms

    def _raised(self, quantity: _Quantity, power: float, unit: str) -> _Quantity:
        """What declared units leave of this `power` lies in bare numbers, which go by `unit`."""
        hours = TIME_UNITS[unit][1] / TIME_UNITS[self._bare_unit][1]
        value = quantity.value * hours ** (power - quantity.power)
        return quantity._replace(value=value, power=power)

    def _mission(self) -> _Quantity:
        if self._mission_time is None:
            raise _UnreadError("it depends on the mission time, so give mission_time")
        if not self._mission_unit:
            self._remark_on_bare_times()
        return self._in_unit(_Quantity(self._mission_time, self._mission_time), self._mission_unit)

    def _remark_on_bare_times(self) -> None:
        if self._mentions_years:
            self.remarks[
                f"times and rates without a unit were taken to be in {self._bare_unit}; to be "
                'sure, declare it, as in <system-mission-time unit="hours"/>'
            ] = None

    def _in_unit(self, quantity: _Quantity, unit: str) -> _Quantity:
        if unit in TIME_UNITS:
            return self._raised(quantity, TIME_UNITS[unit][0], unit)._replace(has_unit=True)
        if unit and unit not in OTHER_UNITS:
            known = ", ".join(TIME_UNITS)
            self.remarks[f"the unit {unit!r} is not converted; use one of {known}"] = None
        return quantity
