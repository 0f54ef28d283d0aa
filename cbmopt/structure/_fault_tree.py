"""From a fault tree, which says when a system fails, to blocks, which say when it works."""

import difflib
import graphlib
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from cbmopt._core.schema import unknown
from cbmopt._core.words import listed
from cbmopt.errors import CbmoptWarning, InputError
from cbmopt.structure._blocks import Block, Gate, Input, pruned
from cbmopt.structure._open_psa import EVENTS, Definition, Model
from cbmopt.structure._open_psa_values import probabilities

_REFERENCES = (*EVENTS, "event")
_NON_COHERENT = ("not", "nand", "nor", "xor", "iff", "imply", "cardinality")
# Over house events alone these are constants, and leave the tree coherent.
_SETTLED: dict[str, Callable[[list[bool]], bool]] = {
    "not": lambda occur: not any(occur),
    "nor": lambda occur: not any(occur),
    "nand": lambda occur: not all(occur),
    "xor": lambda occur: sum(occur) % 2 == 1,
    "iff": lambda occur: len(set(occur)) == 1,
    "imply": lambda occur: not occur[0] or occur[-1],
}


class _Certain:
    """An event that house events have settled."""


_ALWAYS, _NEVER = _Certain(), _Certain()
_Outcome = Input | _Certain


def read_fault_tree(
    files: Sequence[Path], top: str | None, mission_time: float | None
) -> tuple[tuple[str, ...], tuple[Block, ...], dict[str, float]]:
    """The basic events under the top gate, the blocks, and the probabilities of the events."""
    model = Model(files)
    where = ", ".join(map(str, files))
    below = {
        gate: [
            model.find(element, gate)
            for formula in gate.body
            for element in formula.iter()
            if element.tag in _REFERENCES
        ]
        for gate in model.definitions
        if gate.kind == "gate"
    }
    try:
        bottom_up = list(graphlib.TopologicalSorter(below).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        path = " -> ".join(gate.name for gate in cycle[:12]) + (" ..." if len(cycle) > 12 else "")
        raise cycle[0].error(f"is part of a cycle of gates, {path}; break the cycle") from None

    summit = _top_gate(below, top, where)
    needed = {summit}
    for entry in reversed(bottom_up):
        if entry in needed:
            needed.update(below.get(entry, ()))
    translator = _Translator(model)
    for entry in bottom_up:
        if entry in needed:
            translator.add(entry)
    outcome = translator.outcomes[summit]
    if isinstance(outcome, _Certain):
        raise summit.error(
            f"{'always' if outcome is _ALWAYS else 'never'} occurs, whatever fails; "
            "check the house events and constants under it"
        )
    if isinstance(outcome, str):
        blocks: tuple[Block, ...] = (Gate("series", (outcome,), label=summit.name),)
    else:
        blocks = pruned(translator.blocks[: outcome + 1])
    events = [d for d in model.definitions if d.kind == "basic-event" and d in needed]
    if undeclared := [event for event in model.undeclared if event in needed]:
        _warn_of_undeclared(undeclared, model)
    names = tuple(event.name for event in (*events, *undeclared))
    return names, blocks, probabilities(model, events, mission_time)


def _warn_of_undeclared(events: list[Definition], model: Model) -> None:
    declared = [entry.name for entry in model.definitions if entry.kind in EVENTS]
    nearest = difflib.get_close_matches(events[0].name, declared, n=1)
    warnings.warn(
        f"{events[0].file}: not defined, so taken as basic events with no probability: "
        f"{listed(repr(event.name) for event in events)}."
        + (f" Did you mean {nearest[0]!r}?" if nearest else "")
        + " Define them, add the file that does, or give their reliability.",
        CbmoptWarning,
        stacklevel=4,
    )


def _top_gate(below: dict[Definition, list[Definition]], top: str | None, where: str) -> Definition:
    if top is not None:
        named = {gate.name: gate for gate in below}
        if top not in named:
            raise InputError(f"{where}: {unknown('top gate', top, named)}")
        return named[top]
    used = {entry for entries in below.values() for entry in entries}
    tops = [gate for gate in below if gate not in used]
    if not tops:
        raise InputError(f"{where}: no gate is defined; add the file that holds the fault tree")
    if len(tops) > 1:
        raise InputError(
            f"{where}: there are several top gates, {listed(repr(gate.name) for gate in tops)}; "
            "choose one with top (--top on the command line)"
        )
    return tops[0]


class _Translator:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.blocks: list[Block] = []
        self.outcomes: dict[Definition, _Outcome] = {}

    def add(self, entry: Definition) -> None:
        """Translate `entry`, once everything that it refers to has been."""
        if entry.kind == "basic-event":
            self.outcomes[entry] = entry.name
        elif entry.body:
            done: dict[Element, _Outcome] = {}
            for element in reversed(list(entry.body[0].iter())):
                done[element] = self._formula(element, [done[child] for child in element], entry)
            self.outcomes[entry] = done[entry.body[0]]
        elif entry.kind == "house-event":
            self.outcomes[entry] = _NEVER
        else:
            raise entry.error("is empty; give it an <and>, <or> or <atleast>")

    def _formula(self, element: Element, inputs: list[_Outcome], owner: Definition) -> _Outcome:
        tag = element.tag
        if tag == "constant" or owner.kind == "house-event":
            if element.get("value") not in ("true", "false"):
                raise owner.error('needs <constant value="true"/> or <constant value="false"/>')
            return _ALWAYS if element.get("value") == "true" else _NEVER
        if tag in _REFERENCES:
            return self.outcomes[self._model.find(element, owner)]
        if tag in _SETTLED and inputs and all(isinstance(item, _Certain) for item in inputs):
            return _ALWAYS if _SETTLED[tag]([item is _ALWAYS for item in inputs]) else _NEVER
        if tag in _NON_COHERENT:
            raise owner.error(
                f"<{tag}> makes the tree non-coherent, so that a failure could repair the system; "
                "use only <and>, <or> and <atleast>"
            )
        if tag not in ("and", "or", "atleast"):
            raise owner.error(str(unknown("formula", tag, ["and", "or", "atleast", *_REFERENCES])))
        if not inputs:
            raise owner.error(f"<{tag}> has no inputs; give it at least one")

        failures = {"and": len(inputs), "or": 1}.get(tag) or _least(element, owner)
        failures -= inputs.count(_ALWAYS)
        open_inputs = tuple(item for item in inputs if not isinstance(item, _Certain))
        if not 0 < failures <= len(open_inputs):
            return _ALWAYS if failures <= 0 else _NEVER
        if tag == "atleast":
            gate = Gate("k_of_n", open_inputs, len(open_inputs) - failures + 1, owner.name)
        else:
            gate = Gate("series" if tag == "or" else "parallel", open_inputs, label=owner.name)
        self.blocks.append(gate)
        return len(self.blocks) - 1


def _least(element: Element, owner: Definition) -> int:
    text = element.get("min", "").strip()
    if not (re.fullmatch("[0-9]{1,9}", text) and 1 <= int(text) <= len(element)):
        raise owner.error(f"<atleast> has min={text!r}; give a number from 1 to {len(element)}")
    names = [child.get("name") for child in element if child.tag in _REFERENCES]
    if len(set(names)) < len(names):
        raise owner.error(
            "<atleast> lists an input twice, which would count it twice; list it once"
        )
    return int(text)
