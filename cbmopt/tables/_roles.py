"""Which column means what. Every reader of records decides that here.

1. A column that the user names has that role.
2. So has one with the role's own name, or else a usual one. Content decides between such names.
3. Only a role that the reader needs is guessed, and only if no other column could serve.
4. An unused column that could change the answer draws a warning.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from cbmopt._core.words import listed
from cbmopt.errors import InputError
from cbmopt.tables._cells import as_text, bare, folded, words_in
from cbmopt.tables._content import Content, contents_of
from cbmopt.tables._options import option
from cbmopt.tables._table import Table

# Begins a pattern for readings, so that "wear limit" is not taken for the wear.
NO_LIMIT = r"^(?!.*\b(limit|threshold|alarm|nominal|target|allow\w*|min\w*|max\w*|previous)\b).*\b"

# Columns with these names only describe a record, so leaving them unused needs no warning.
_DESCRIPTIVE = re.compile(r"site|location|inspector|manufacturer|serial(no|number)?|cost|price")
_RANKS = range(4)


@dataclass(frozen=True)
class Role:
    """What a column can be to a reader.

    Attributes:
        aliases: Other usual names.
        fits: Whether a column's content can serve.
        resembles: A pattern of whole words. A column with them in its name is pointed out.
        likely: Whether such a column may be guessed, should the reader need the role.
        evident: Whether a column may be guessed whatever it is called.
        labels: Whether it only tells rows apart, so that a coarser column adds nothing.
    """

    name: str
    aliases: Sequence[str] = ()
    fits: Callable[[Content], bool] = lambda _: True
    resembles: str = ""
    likely: Callable[[Content], bool] = lambda _: False
    evident: Callable[[Content], bool] = lambda _: False
    labels: bool = False

    def rank(self, column: str) -> int | None:
        """From 0 for the role's very name to 3 for a usual one; None for any other."""
        own, usual = folded(self.name), map(folded, self.aliases)
        is_usual = not {folded(column), bare(column)}.isdisjoint(usual)
        tests = [column == self.name, folded(column) == own, bare(column) == own, is_usual]
        return tests.index(True) if any(tests) else None

    def suits(self, column: str) -> bool:
        """Whether a name is one of the role's, or resembles them."""
        words = " ".join(words_in(column))
        alike = self.resembles and re.search(rf"\b(?:{self.resembles})\b", words)
        return bool(alike) or self.rank(column) is not None


def names_of(roles: Sequence[Role]) -> list[str]:
    """The names by which to find the header and the sheet."""
    return [name for role in roles for name in (role.name, *role.aliases)]


class Columns:
    """The column that serves in each role.

    Attributes:
        chosen: By role, the name of its column.
        named: The roles whose column the user named.
        guessed: The roles whose column has none of their names.
        content: By column, what it holds.
    """

    def __init__(
        self, table: Table, roles: Sequence[Role], given: Mapping[str, str] | None = None
    ) -> None:
        """`given` has the user's names by role. It is None where the user cannot give any."""
        self._table, self._has_options = table, given is not None
        self._roles = {role.name: role for role in roles}
        self.content = contents_of(table)
        self.chosen = {role: table.require(name) for role, name in (given or {}).items()}
        self.named, self.guessed = set(self.chosen), set[str]()
        if len(set(self.chosen.values())) < len(self.chosen):
            raise InputError(
                f"one column is given for two of {', '.join(self.chosen)}; name one each"
            )
        for fitting in (True, False):
            for rank in _RANKS:
                for role in (role for role in roles if role.name not in self.chosen):
                    found = [c for c in self.unused if role.rank(c) == rank]
                    self._take(role, [c for c in found if self._serves(role, c, fitting)])

    @property
    def unused(self) -> list[str]:
        """The columns that have no role."""
        return [name for name in self._table.columns if name not in self.chosen.values()]

    def assign(self, role: str, column: str | None) -> None:
        """Give a role this column, or none. The column loses any other role."""
        for other in [name for name, own in self.chosen.items() if name == role or own == column]:
            del self.chosen[other]
        if column is not None:
            self.chosen[role] = column

    def guess(self, name: str) -> str | None:
        """The column of a role that the reader needs. A guess must have no rival."""
        if name not in self.chosen:
            role, content = self._roles[name], self.content
            free = [c for c in self.unused if role.likely(content[c]) and not self._owed(c, role)]
            found = [c for c in free if role.suits(c)]
            if found := found or [c for c in free if role.evident(content[c])]:
                rivals = [c for c in free if c not in found and self._rivals(role, c, found[0])]
                self._take(role, found + rivals)
                self.guessed.add(name)
        return self.chosen.get(name)

    def require(self, role: str, hint: str = "") -> str:
        """As `guess`, but no column is an error."""
        if column := self.guess(role):
            return column
        fitting = [name for name in self.unused if self._roles[role].likely(self.content[name])]
        remedy = self._naming(role, fitting[0] if len(fitting) == 1 else None)
        raise InputError(
            f"{self._table.name}: has no column {role!r}, only "
            f"{listed(map(repr, self._table.columns), 8)}; {hint}to say which it is, {remedy}"
        )

    def offer(self, column: str, *roles: str) -> str:
        """How to give an unused column one of these roles; "" if none of them is vacant."""
        vacant = [role for role in roles if role in self._roles and role not in self.chosen]
        return ". ".join(f"If it holds the {r}, {self._naming(r, column)}" for r in vacant)

    def doubts(
        self, advice: Callable[[str, Content], str | None], harmless: Collection[str] = ()
    ) -> list[str]:
        """A warning for each unused column that could change the answer.

        Args:
            advice: What to do if a column matters to this reader; else None or "".
            harmless: Unused columns that the reader has accounted for.
        """
        notes = []
        for column in self.unused:
            held = self.content[column]
            if column in harmless or not held.values or _DESCRIPTIVE.fullmatch(bare(column)):
                continue
            if any(held.cells == self.content[own].cells for own in self.chosen.values()):
                continue
            suited = [r for r in self._roles.values() if r.suits(column) and r.fits(held)]
            hinted = [r.name for r in suited if not (r.labels or held.numbering)]
            remedy = advice(column, held) or self.offer(column, *hinted)
            if not remedy and (contested := self._contested(column, suited)):
                notes.append(contested)
            elif remedy or held.kind:
                holds = f", though it holds {held.kind}" if held.kind else ""
                remedy = remedy or "If it bears on the answer, make the other columns show that"
                drop = f"give {option('ignore', [column])}" if self._has_options else "remove it"
                notes.append(
                    f"The column {column!r} was not used{holds}. {remedy}; if not, {drop}."
                )
        return notes

    def _serves(self, role: Role, column: str, fitting: bool) -> bool:
        """Failing all else, a name serves without the content, so that a cell gets the error."""
        held = self.content[column]
        if fitting:
            return role.fits(held)
        if role.labels and not held.repeats:  # it may only number the rows
            return not any(role.suits(c) and role.likely(self.content[c]) for c in self.unused)
        return not (held.units or self._owed(column, role))

    def _owed(self, column: str, role: Role) -> bool:
        """Whether a column is the better guess for another role. Of two, the earlier has it."""
        vacant = (r for r in self._roles.values() if r.name not in self.chosen)
        first = next(
            (r for r in vacant if r.suits(column) and r.likely(self.content[column])), role
        )
        return first is not role

    def _take(self, role: Role, found: list[str]) -> None:
        differs = partial(self._differs, role)
        if any(differs(column, found[0]) or differs(found[0], column) for column in found[1:]):
            raise InputError(
                f"{self._table.name}: the columns {' and '.join(map(repr, found[:5]))} could each "
                f"be {role.name!r}; to choose, {self._naming(role.name, None)}"
            )
        if found:
            self.chosen[role.name] = found[0]

    def _differs(self, role: Role, column: str, own: str) -> bool:
        """Whether a column says something in a role that `own` does not."""
        a, b = self.content[column], self.content[own]
        if role.labels:
            return not a.follows_from(b)
        return any(as_text(x) != as_text(y) for x, y in zip(a.cells, b.cells, strict=True))

    def _rivals(self, role: Role, column: str, own: str) -> bool:
        """Whether a column could be meant, though its name does not say so."""
        a, b = self.content[column], self.content[own]
        if a.numbering or a.flags or (not role.labels and _DESCRIPTIVE.fullmatch(bare(column))):
            return False
        return (a.dates, a.numbers) == (b.dates, b.numbers) and self._differs(role, column, own)

    def _contested(self, column: str, suited: list[Role]) -> str | None:
        """The warning that a column suits a role for which another was found."""
        for role in suited:
            own = self.chosen.get(role.name)
            if own is None or role.name in self.named or self.content[column].numbering:
                continue
            if self.content[column].varies and self._differs(role, column, own):
                confirm = f"Confirm it with {option(role.name, own)}; if"
                return (
                    f"The column {own!r} was taken as {role.name}, and not {column!r}. "
                    f"{confirm if self._has_options else 'If'} that is wrong, "
                    f"{self._naming(role.name, column)}."
                )
        return None

    def _naming(self, role: str, column: str | None) -> str:
        if self._has_options:
            return f"give {option(role, column or 'NAME')}"
        return f"make {repr(column) if column else 'it'} the only column called {role!r}"
