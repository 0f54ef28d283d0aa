"""Reading Open-PSA model exchange files: what they define, and the probabilities that they give."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from cbmopt._core.schema import unknown
from cbmopt._core.words import listed
from cbmopt.errors import CbmoptWarning, InputError, TooLargeError
from cbmopt.tables import read_bytes

MAX_BYTES = 50_000_000
MAX_NESTING = 100

EVENTS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_REMARKS = ("label", "attributes")
_WITHOUT_EFFECT = (*_REMARKS, "define-event-tree", "define-initiating-event", "define-rule")
_REMEDIES = {
    "define-CCF-group": "enter each common cause as a basic event under the gates it affects",
    "include": "remove it and give all the files together",
}
_FORMULAS: dict[str, Any] = {
    "add": lambda *terms: math.fsum(terms),
    "mul": lambda *terms: math.prod(terms),
    "sub": lambda first, *others: first - math.fsum(others),
    "div": lambda first, *others: first / math.prod(others),
    "exponential": lambda rate, time: -math.expm1(-rate * time),
    "Weibull": lambda scale, shape, start, time: (
        -math.expm1(-math.pow(max(time - start, 0) / scale, shape))
    ),
}


@dataclass(frozen=True, eq=False)
class Definition:
    """A gate, event or parameter. A private one's `name` starts with its `scope`."""

    kind: str
    name: str
    scope: str
    file: Path
    body: tuple[Element, ...]

    def error(self, problem: str) -> InputError:
        """The error for a `problem` with this definition."""
        return InputError(f"{self.file}: {self.kind.replace('-', ' ')} {self.name!r}: {problem}")


class _UnreadError(Exception):
    """A probability is given in a way that is valid but is not evaluated here."""


class Model:
    """The definitions in a set of files."""

    def __init__(self, files: Iterable[Path], mission_time: float | None) -> None:
        self.definitions: list[Definition] = []
        self._events: dict[str, Definition] = {}
        self._parameters: dict[str, Definition] = {}
        self._values: dict[Definition, float] = {}
        self._mission_time = mission_time
        for file in files:
            self._collect(_parsed(file), file, "", private=False, depth=0)

    def _collect(self, parent: Element, file: Path, scope: str, private: bool, depth: int) -> None:
        if depth > MAX_NESTING:
            raise TooLargeError(f"{file}: containers nest over {MAX_NESTING} deep; flatten them")
        for element in parent:
            tag, name = element.tag, element.get("name", "").strip()
            kind = tag.removeprefix("define-")
            hidden = element.get("role", "private" if private else "public") == "private"
            if tag in _CONTAINERS:
                self._collect(
                    element, file, f"{scope}{name}." if name else scope, hidden, depth + 1
                )
            elif tag != kind and kind in (*EVENTS, "parameter"):
                if not name:
                    raise InputError(f"{file}: a <{tag}> has no name; give it one")
                body = tuple(child for child in element if child.tag not in _REMARKS)
                entry = Definition(kind, scope + name if hidden else name, scope, file, body)
                self._register(entry, scope + name)
            elif tag not in _WITHOUT_EFFECT:
                remedy = _REMEDIES.get(tag, "remove it, or express it by gates and basic events")
                raise InputError(f"{file}: <{tag}> is not supported here; {remedy}")

    def _register(self, entry: Definition, path: str) -> None:
        known = self._parameters if entry.kind == "parameter" else self._events
        for key in (entry.name, path):
            if known.setdefault(key, entry) is not entry:
                raise entry.error(f"is already defined in {known[key].file}; keep one definition")
        if len(entry.body) > 1:
            raise entry.error(f"holds {len(entry.body)} formulas; give it one")
        self.definitions.append(entry)

    def find(self, reference: Element, user: Definition) -> Definition:
        """What `reference`, which appears in the definition `user`, names."""
        name = reference.get("name", "").strip()
        kind = reference.get("type", "event") if reference.tag == "event" else reference.tag
        known = self._parameters if kind == "parameter" else self._events
        found = known.get(user.scope + name) or known.get(name)
        if found is None:
            choices = [d.name for d in self.definitions if kind in (d.kind, "event")]
            problem = unknown(kind.replace("-", " "), name, choices)
            raise user.error(f"{problem} Define it, or add the file that does.")
        if kind not in ("event", found.kind):
            raise user.error(f"refers to {name!r} by <{kind}>; write <{found.kind}>")
        return found

    def probabilities(self, events: Sequence[Definition]) -> dict[str, float]:
        """The probability of each of `events` that has one."""
        found, unread = {}, dict[str, list[str]]()
        for event in (event for event in events if event.body):
            try:
                found[event.name] = chance = self._value(event.body[0], event, 0)
            except _UnreadError as reason:
                unread.setdefault(str(reason), []).append(event.name)
                continue
            if not 0 <= chance <= 1:
                raise event.error(f"has the probability {chance:g}; give one from 0 to 1")
        for why, names in unread.items():
            message = f"no probability was read for {listed(map(repr, names))}: {why}"
            warnings.warn(message, CbmoptWarning, stacklevel=4)
        return found

    def _value(self, element: Element, user: Definition, depth: int) -> float:
        tag = element.tag
        if depth > MAX_NESTING:
            raise user.error(f"refers to itself or nests over {MAX_NESTING} deep; give a number")
        if tag in ("float", "int"):
            try:
                return float(element.get("value", ""))
            except ValueError:
                raise user.error(f"has the value {element.get('value')!r}; give a number") from None
        if tag == "system-mission-time":
            if self._mission_time is None:
                raise _UnreadError("it depends on the mission time, so give mission_time")
            return self._mission_time
        if tag == "parameter":
            parameter = self.find(element, user)
            if not parameter.body:
                raise parameter.error('has no value; add one such as <float value="0.01"/>')
            if parameter not in self._values:
                self._values[parameter] = self._value(parameter.body[0], parameter, depth + 1)
            return self._values[parameter]
        if tag not in _FORMULAS:
            raise _UnreadError(f"<{tag}> is not evaluated, so give a number")
        arguments = [self._value(child, user, depth + 1) for child in element]
        try:
            return float(_FORMULAS[tag](*arguments))
        except (ArithmeticError, TypeError, ValueError):
            raise user.error(f"<{tag}> of {arguments} has no value; check its arguments") from None


def _parsed(file: Path) -> Element:
    data = read_bytes(file, MAX_BYTES)
    try:
        root: Element = ElementTree.fromstring(data)
    except DefusedXmlException:
        raise InputError(
            f"{file}: declares XML entities, which can expand without bound or read other files; "
            "remove the DOCTYPE and write their text in place"
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{file}: is not valid XML ({error}); correct it there") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "opsa-mef":
        raise InputError(f"{file}: starts with <{root.tag}>; give an Open-PSA file, <opsa-mef>")
    return root
