"""Reading Open-PSA model exchange files: the gates, events and parameters in them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from cbmopt._core.schema import unknown
from cbmopt.errors import InputError, TooLargeError
from cbmopt.tables import read_bytes, refuse_other_formats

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


@dataclass(frozen=True, eq=False)
class Definition:
    """A gate, event or parameter. A private one's `name` starts with its `scope`."""

    kind: str
    name: str
    scope: str
    file: Path
    body: tuple[Element, ...]
    unit: str = ""

    def error(self, problem: str) -> InputError:
        """The error for a `problem` with this definition."""
        return InputError(f"{self.file}: {self.kind.replace('-', ' ')} {self.name!r}: {problem}")


class Model:
    """The definitions in a set of files.

    Attributes:
        undeclared: The basic events that `find` has met without a definition.
    """

    def __init__(self, files: Iterable[Path]) -> None:
        self.definitions: list[Definition] = []
        self._events: dict[str, Definition] = {}
        self._parameters: dict[str, Definition] = {}
        self.undeclared: list[Definition] = []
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
                entry = Definition(
                    kind,
                    scope + name if hidden else name,
                    scope,
                    file,
                    body,
                    element.get("unit", ""),
                )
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
        if found is None and name and kind in ("basic-event", "event"):
            # The format lets a basic event go undeclared. It then has no probability.
            found = Definition("basic-event", name, "", user.file, ())
            self._events[name] = found
            self.undeclared.append(found)
        if found is None:
            choices = [d.name for d in self.definitions if kind in (d.kind, "event")]
            problem = unknown(kind.replace("-", " "), name, choices)
            raise user.error(f"{problem} Define it, or add the file that does.")
        if kind not in ("event", found.kind):
            raise user.error(f"refers to {name!r} by <{kind}>; write <{found.kind}>")
        return found


def _parsed(file: Path) -> Element:
    data = read_bytes(file, MAX_BYTES)
    refuse_other_formats(data, str(file), xml=True)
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
