"""What all pictures share: their axes, colours and legends, and users' words kept as text."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from cbmopt._core.schema import checked, unknown
from cbmopt.errors import InputError

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
GREY, PALE, INK = "#8C8C8C", "#EDEDED", "#222222"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, YELLOW, GREY, INK)

WIDTH = 7.5  # inches
# For marks that sit on an edge of their axes.
UNCLIPPED: dict[str, Any] = {"clip_on": False, "in_layout": False, "zorder": 3}
SLANTED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}

Panels = NDArray[Any]
GivenPanels = Axes | Sequence[Axes] | Panels | None
Size = tuple[float, float]

_detached: ContextVar[bool] = ContextVar("detached", default=False)


@contextmanager
def detached() -> Iterator[None]:
    """Within this block pyplot knows nothing of new figures, so no backend is started."""
    token = _detached.set(True)
    try:
        yield
    finally:
        _detached.reset(token)


def _figure(size: Size) -> Figure:
    if _detached.get():
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def one_panel(ax: Axes | None, size: Size = (WIDTH, 4.0)) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        return _figure(size).add_subplot()
    expect("ax", ax, Axes, "one matplotlib Axes, or leave it out")
    return ax


def panels(axes: GivenPanels, count: int, size: Size, columns: int = 1, **grid: Any) -> Panels:
    """`count` of the caller's axes, or those of a new figure, in a flat array."""
    if axes is None:
        made = _figure(size).subplots(math.ceil(count / columns), columns, squeeze=False, **grid)
        for spare in made.flat[count:]:
            spare.remove()
        return np.asarray(made.flat[:count])
    given = np.ravel(np.array(axes, dtype=object))
    for ax in given:
        expect("axes", ax, Axes, "matplotlib Axes, as plt.subplots returns them")
    if len(given) < count:
        raise InputError(
            f"axes holds {len(given)}, but this picture has {count} panels; "
            f"pass {count}, or leave it out"
        )
    return given[:count]


def expect(name: str, value: object, kind: Any, remedy: str) -> None:
    """Refuse an argument that is not of `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is of type {type(value).__name__}; pass {remedy}")


def chosen(components: Sequence[str], names: Sequence[str]) -> list[str]:
    """The components that the caller picked from `names`: one, or several."""
    given = [components] if isinstance(components, str) else components
    picked: list[str] = checked("components", given, list[str])
    for name in picked:
        if name not in names:
            raise unknown("component", name, names)
    if not picked or len(set(picked)) < len(picked):
        raise InputError(f"components is {picked}; name at least one, and none twice")
    return picked


def shortened(name: object, most: int) -> str:
    """One printable line. It keeps both ends, since like names often differ only in the last."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    tail = most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}\u2026{text[-tail:]}"


def escaped(text: str) -> str:
    """Text in which matplotlib finds no mathematics."""
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def literal(name: object, most: int = 40) -> str:
    """A user's name, fit for a label."""
    return escaped(shortened(name, most))


def words(key: object) -> str:
    """One of our own keys, such as lost_sales, as a label."""
    return str(key).replace("_", " ").capitalize()


def number(value: float, digits: int = 4) -> str:
    """A number short enough for a label or a sentence."""
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0:,.{digits}g}"


def percent(share: float) -> str:
    """A share, with enough decimals to tell it from 100%."""
    shortfall = 1 - share
    decimals = 0 if shortfall < 1e-11 else max(1, -1 - math.floor(math.log10(shortfall)))
    return f"{share:.{decimals}%}"


def ink_on(colour: Any) -> str:
    """The colour of text that can be read on `colour`."""
    return INK if np.dot(to_rgb(colour), (0.3, 0.59, 0.11)) > 0.56 else "white"


def foreground() -> Any:
    """The colour of lines that must show on the user's background, light or dark."""
    return mpl.rcParams["text.color"]


def finish(ax: Axes, x: str, y: str, grid: Any = "y") -> Axes:
    """Label the axes, and quieten the frame."""
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(False)
    if grid:
        ax.grid(True, axis=grid, color=GREY, alpha=0.25, linewidth=0.7)
    return ax


def heading(ax: Axes, text: str) -> None:
    """A panel's title."""
    ax.set_title(text, fontsize="medium")


def whole_ticks(axis: Any) -> None:
    """Ticks for something counted."""
    axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def amount_ticks(axis: Any) -> None:
    """Ticks written in full, with no offset or power of ten in a corner."""
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(lambda value, _: f"{value + 0:,.12g}")


def name_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Row i, counted from the top, is `labels[i]`."""
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def label_at(ax: Axes, x: float, row: float, text: str) -> None:
    """Text just past the end of a bar."""
    ax.annotate(text, (x, row), (5, 0), textcoords="offset points", va="center", fontsize="small")


def legend(owner: Any, entries: Iterable[tuple[Any, str]], **options: Any) -> None:
    """A legend of (artist, label) pairs: by default beside the axes, where it hides nothing."""
    handles, labels = zip(*entries, strict=True)
    if "loc" not in options:
        options |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    # matplotlib may drop a label that begins with an underscore, so the labels are set afterwards.
    made = owner.legend(handles, ["-"] * len(handles), frameon=False, fontsize="small", **options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)


def legend_above(ax: Axes, entries: Sequence[tuple[Any, str]], columns: int = 4) -> None:
    """A legend in rows over the axes, for a picture that needs its width."""
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1.01), "borderaxespad": 0}
    legend(ax, entries, ncols=min(columns, len(entries)), columnspacing=1.4, **place)
