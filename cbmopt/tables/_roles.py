"""Which column means what. Every reader of records decides that here.

1. A column that the user names has that role.
2. Otherwise a column must hold what the role needs, and the closest name wins: the role's own,
   then a usual alias, then a name that resembles these, then content that speaks for itself.
3. Two equally close names are an error. A rival further off, or a guess, draws a warning.
4. An unused column of dates, flags, counts or mixed units draws a warning.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from cbmopt._core.words import listed
from cbmopt.errors import InputError
from cbmopt.tables._cells import as_text, bare, folded, words_in
from cbmopt.tables._content import Content, contents_of
from cbmopt.tables._options import option
from cbmopt.tables._table import Table

Kind = Literal["flags", "counts", "dates", "several units of measure", "whole numbers", "numbers"]

# Begins a pattern for readings, so that "wear limit" is not taken for the wear.
NO_LIMIT = r"^(?!.*\b(limit|threshold|alarm|nominal|target|allow\w*|min\w*|max\w*|previous)\b).*\b"
COUNT_NAMES = r"^(count|quantity|qty|freq|frequency|n|number|units|number (in state|of units))$"


class Closeness(IntEnum):
    """How well a column's name suits a role, best first."""

    EXACT = 0
    OWN = 1
    OWN_WITH_UNIT = 2
    ALIAS = 3
    RESEMBLES = 4
    CONTENT = 5
    NONE = 6


@dataclass(frozen=True)
class Role:
    """What a column can be to a reader.

    Attributes:
        aliases: Other usual names.
        resembles: A pattern of whole words to look for in a name.
        fits: Whether a column's content can serve.
        evident: Whether the content serves whatever the column is called.
        optional: Whether the reader can do without it, so that taking a column for it is a guess.
        labels: Whether it only tells rows apart, so that a coarser column adds nothing.
        hints: A pattern in names for which a column is not taken, but pointed out.
        kinds: The kinds of unused column for which to suggest this role.
    """

    name: str
    aliases: Sequence[str] = ()
    resembles: str = ""
    fits: Callable[[Content], bool] = lambda _: True
    evident: Callable[[Content], bool] = lambda _: False
    optional: bool = False
    labels: bool = False
    hints: str = ""
    kinds: Collection[Kind] = ()

    def closeness(self, column: str) -> Closeness:
        """How well a name suits."""
        if column == self.name:
            return Closeness.EXACT
        if folded(column) == folded(self.name):
            return Closeness.OWN
        if bare(column) == folded(self.name):
            return Closeness.OWN_WITH_UNIT
        if not {folded(column), bare(column)}.isdisjoint(map(folded, self.aliases)):
            return Closeness.ALIAS
        if self.resembles and re.search(rf"\b(?:{self.resembles})\b", " ".join(words_in(column))):
            return Closeness.RESEMBLES
        return Closeness.NONE


def names_of(roles: Sequence[Role]) -> list[str]:
    """The names by which to find the header and the sheet."""
    return [name for role in roles for name in (role.name, *role.aliases)]


class Columns:
    """The column that serves in each role.

    Attributes:
        chosen: By role, the name of its column.
        content: By column, what it holds.
    """

    def __init__(
        self, table: Table, roles: Sequence[Role], given: Mapping[str, str] | None = None
    ) -> None:
        """`given` has the user's names by role. It is None where the user cannot give any."""
        self._table, self._has_options = table, given is not None
        self._roles = {role.name: role for role in roles}
        self._guessed: dict[str, Closeness] = {}
        self.content = contents_of(table)
        self.chosen = {role: table.require(name) for role, name in (given or {}).items()}
        self._named = set(self.chosen)
        if len(set(self.chosen.values())) < len(self.chosen):
            raise InputError(
                f"one column is given for two of {', '.join(self.chosen)}; name one each"
            )
        for closeness in list(Closeness)[:-1]:
            for role in roles:
                self._take(role, closeness, role.fits)
        # A well-named column of the wrong content is taken, so that its cell gets the error.
        for closeness in list(Closeness)[: Closeness.RESEMBLES]:
            for role in roles:
                self._take(role, closeness, lambda held: not held.units)

    @property
    def unused(self) -> list[str]:
        """The columns that have no role."""
        return [name for name in self._table.columns if name not in self.chosen.values()]

    def is_named(self, role: str) -> bool:
        """Whether the user named the column of a role."""
        return role in self._named

    def is_guessed(self, role: str) -> bool:
        """Whether a role has a column that was found for it."""
        return role in self._guessed

    def assign(self, role: str, column: str | None) -> None:
        """Give a role this column, or none. The column loses any other role."""
        for other in [name for name, own in self.chosen.items() if name == role or own == column]:
            del self.chosen[other]
            self._guessed.pop(other, None)
        if column is not None:
            self.chosen[role] = column

    def require(self, role: str, hint: str = "") -> str:
        """The column of a role that the reader cannot do without."""
        if role not in self.chosen:
            fitting = [name for name in self.unused if self._roles[role].fits(self.content[name])]
            remedy = self._naming(role, fitting[0] if len(fitting) == 1 else "NAME")
            raise InputError(
                f"{self._table.name}: has no column {role!r}, only "
                f"{listed(map(repr, self._table.columns), 8)}; {hint}to say which it is, {remedy}"
            )
        return self.chosen[role]

    def doubts(self, matters: Collection[Kind], harmless: Collection[str] = ()) -> list[str]:
        """What could have been read otherwise, each with its remedy.

        Args:
            matters: The kinds of unused column that could change the answer.
            harmless: Unused columns that the reader has accounted for.
        """
        notes, others = [], [name for name in self.unused if name not in harmless]
        for name, closeness in self._guessed.items():
            role, column = self._roles[name], self.chosen[name]
            rivals = [other for other in others if self._is_rival(role, other)]
            if rivals or (role.optional and closeness >= Closeness.RESEMBLES):
                instead = f", and not {listed(map(repr, rivals), 3)}" if rivals else ""
                confirm = (
                    f"Confirm it with {option(name, column)}; if" if self._has_options else "If"
                )
                remedy = self._naming(name, rivals[0]) if rivals else self._ignoring(column)
                notes.append(
                    f"The column {column!r} was taken as {name}{instead}. "
                    f"{confirm} that is wrong, {remedy}."
                )
                others = [other for other in others if other not in rivals]
        return [*notes, *filter(None, (self._overlooked(column, matters) for column in others))]

    def _take(self, role: Role, closeness: Closeness, fits: Callable[[Content], bool]) -> None:
        if role.name in self.chosen:
            return
        if closeness == Closeness.CONTENT:
            found = [name for name in self.unused if role.evident(self.content[name])]
        else:
            named = (name for name in self.unused if role.closeness(name) == closeness)
            found = [name for name in named if fits(self.content[name])]
        if not found:
            return
        if not all(self._agree(role, found[0], other) for other in found[1:]):
            if role.optional and closeness >= Closeness.RESEMBLES:
                return  # they are reported as unused
            raise InputError(
                f"{self._table.name}: the columns {' and '.join(map(repr, found[:5]))} could each "
                f"be {role.name!r}; to choose, {self._naming(role.name, found[0])}"
            )
        self.chosen[role.name], self._guessed[role.name] = found[0], closeness

    def _agree(self, role: Role, one: str, other: str) -> bool:
        a, b = self.content[one], self.content[other]
        if role.labels:
            return a.follows_from(b) and b.follows_from(a)
        return list(map(as_text, a.cells)) == list(map(as_text, b.cells))

    def _is_rival(self, role: Role, column: str) -> bool:
        held, own = self.content[column], self.content[self.chosen[role.name]]
        named, closeness = role.closeness(column), self._guessed[role.name]
        if held.numbering or held.units or not held.values:
            return False
        if not role.fits(held):
            return named < min(closeness, Closeness.RESEMBLES)
        # Where the name was only a likeness, any column of the same kind could be meant.
        alike = (held.dates, held.numbers) == (own.dates, own.numbers)
        if named > Closeness.RESEMBLES and (
            closeness < Closeness.RESEMBLES or role.optional or not alike
        ):
            return False
        if role.labels:
            return not held.follows_from(own)
        return not self._agree(role, self.chosen[role.name], column)

    def _overlooked(self, column: str, matters: Collection[Kind]) -> str | None:
        """The warning about an unused column, if it could change the answer."""
        held, words = self.content[column], " ".join(words_in(column))
        if any(held.cells == self.content[own].cells for own in self.chosen.values()):
            return None
        kind = _kind_of(held, words)
        serves = (r for r in self._roles.values() if r.closeness(column) <= Closeness.RESEMBLES)
        if kind == "whole numbers" and any(self.is_named(role.name) for role in serves):
            return None  # the user preferred another column for the same role
        vacant = [r for r in self._roles.values() if r.name not in self.chosen and r.fits(held)]
        hinted = [role for role in vacant if role.hints and re.search(role.hints, words)]
        if not self._has_options:
            hinted = []
        if kind not in matters and not hinted:
            return None
        serving = hinted or [role for role in vacant if self._has_options and kind in role.kinds]
        remedy = "If it bears on the answer, make the other columns show that"
        if serving:
            remedy = f"If it holds the {serving[0].name}, {self._naming(serving[0].name, column)}"
        holds = f", though it holds {kind}" if kind in matters else ""
        otherwise = self._ignoring(column)
        return f"The column {column!r} was not used{holds}. {remedy}; if not, {otherwise}."

    def _naming(self, role: str, column: str) -> str:
        if self._has_options:
            return f"give {option(role, column)}"
        return f"make {'it' if column == 'NAME' else repr(column)} the only column called {role!r}"

    def _ignoring(self, column: str) -> str:
        return f"give {option('ignore', [column])}" if self._has_options else "remove it"


def _kind_of(held: Content, words: str) -> Kind | None:
    if held.numbers and re.search(COUNT_NAMES, words):
        return None if set(map(as_text, held.values)) == {"1"} else "counts"
    if "failed" in held.statuses or (held.varies and (held.flags or held.statuses)):
        return "flags"
    if held.varies and held.dates:
        return "dates"
    if held.units and len({as_text(cell).casefold() for cell in held.values}) > 1:
        return "several units of measure"
    if held.varies and held.numbers and not (held.years or held.numbering):
        return "whole numbers" if held.counts else "numbers"
    return None
