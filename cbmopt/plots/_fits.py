"""A fitted law over the records that it came from."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy import special

from cbmopt.plots import _canvas as canvas
from cbmopt.wear import Fit, GammaFit, MarkovFit, PoissonFit, WeibullFit

_BAND = (0.05, 0.95)
_MOST_HISTORIES = 200
_MOST_MOVES = 30
_MOST_MARKS = 2000

Entries = list[tuple[Any, str]]


def fit_over_data(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The records, and what the fitted law says that they should look like.

    Gamma: each unit's wear in the band that should hold 90% of readings. Weibull: survival beside
    the Kaplan-Meier estimate. Markov: moves between grades, seen and expected. Poisson: events
    against exposure.

    Args:
        fit: What `fit_gamma`, `fit_weibull`, `fit_markov` or `fit_poisson` returns.
        ax: Where to draw; by default a new figure.
    """
    remedy = "what fit_gamma, fit_weibull, fit_markov or fit_poisson returns"
    canvas.expect("fit", fit, tuple(_DRAWERS), remedy)
    moves = min(len(fit.intervals), _MOST_MOVES) if isinstance(fit, MarkovFit) else 0
    ax = canvas.one_panel(ax, (canvas.WIDTH, 1.3 + 0.3 * moves if moves else 4.2))
    draw = next(draw for kind, draw in _DRAWERS.items() if isinstance(fit, kind))
    canvas.legend_above(ax, draw(ax, fit))
    return ax


def _gamma(ax: Axes, fit: GammaFit) -> Entries:
    data = fit.data
    readings = data[["time", "value"]].to_numpy(dtype=float)
    rows = [own for own in data.groupby(["unit", "history"]).indices.values() if len(own) > 1]
    shown = [rows[i] for i in _sample(len(rows), _MOST_HISTORIES)]
    paths = [readings[own] - readings[own[0]] for own in shown]
    alpha = float(np.clip(3 / np.sqrt(len(paths)), 0.2, 0.8))
    units = LineCollection(paths, colors=canvas.GREY, linewidths=0.8, alpha=alpha)
    ax.add_collection(units)
    times = np.linspace(0, max(path[-1, 0] for path in paths), 200)
    low, high = (np.append(0, special.gammaincinv(fit.shape * times[1:], p)) for p in _BAND)
    band = ax.fill_between(
        times, low / fit.rate, high / fit.rate, color=canvas.SKY, alpha=0.3, lw=0
    )
    (mean,) = ax.plot(times, fit.shape * times / fit.rate, color=canvas.BLUE, linewidth=2)
    label = "Records" if len(shown) == len(rows) else f"{len(shown)} of {len(rows):,} records"
    entries = [(units, label), (mean, "Fitted mean"), (band, "Fitted 90% band")]
    from_new = not any(readings[own[0], 1] for own in rows)
    if fit.law is not None and from_new:
        limit = ax.axhline(fit.law.failure_level, color=canvas.RED, linestyle="--", linewidth=1)
        entries.append((limit, "Failure level"))
    ax.set(xlim=(0, times[-1]), ylim=(0, None))
    if from_new:
        canvas.finish(ax, "Time since new", "Wear")
    else:
        canvas.finish(ax, "Time since the first reading", "Wear gained")
    return entries


def _weibull(ax: Axes, fit: WeibullFit) -> Entries:
    data, survival = fit.data, fit.kaplan_meier()
    # Records that begin late say nothing of earlier ages, so both curves start from the first.
    first, last = data["entry"].min(), data["time"].max()
    ages = np.concatenate([[first], survival.index, [last]])
    shares = np.concatenate([[1], survival, survival.iloc[-1:]])
    (steps,) = ax.step(ages, shares, where="post", color=canvas.foreground(), linewidth=1.1)
    grid = np.linspace(first, last, 300)
    fitted = np.exp((first / fit.scale) ** fit.shape - (grid / fit.scale) ** fit.shape)
    (curve,) = ax.plot(grid, fitted, color=canvas.BLUE, linewidth=2)
    law = f"Weibull, shape {canvas.number(fit.shape, 3)}, scale {canvas.number(fit.scale)}"
    estimate = "Turnbull" if "last_working" in data else "Kaplan-Meier"
    entries = [(steps, f"Records ({estimate})"), (curve, law)]
    working = np.unique(data["time"][~data["event"]])
    if working.size:
        working = working[_sample(working.size, _MOST_MARKS)]
        heights = shares[np.searchsorted(ages, working, side="right") - 1]
        (marks,) = ax.plot(working, heights, "|", color=canvas.ORANGE, markersize=7, zorder=1.9)
        entries.append((marks, "Still working"))
    ax.set_xlim(left=0)
    ax.set_ylim(max(ax.get_ylim()[0], 0), 1 + 0.03 * (1 - min(shares.min(), fitted.min())))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")
    canvas.amount_ticks(ax.xaxis)
    given = f", of those reaching {canvas.number(first)}" if first else ""
    canvas.finish(ax, "Age", f"Share surviving{given}")
    return entries


def _markov(ax: Axes, fit: MarkovFit) -> Entries:
    moves = fit.intervals
    count = len(moves)
    moves = moves.loc[moves[["observed", "expected"]].max(axis=1).nlargest(_MOST_MOVES).index]
    moves = moves.sort_index()
    rows = np.arange(len(moves))
    seen = ax.barh(rows, moves["observed"], 0.62, color=canvas.SKY)
    (expected,) = ax.plot(moves["expected"], rows, "D", color=canvas.foreground(), markersize=5)
    pairs = zip(moves["from"], moves["to"], strict=True)
    canvas.name_rows(ax, [" \u2192 ".join(canvas.literal(s, 20) for s in pair) for pair in pairs])
    canvas.whole_ticks(ax.xaxis)
    part = f" (the commonest {len(moves)} of {count} moves)" if count > len(moves) else ""
    canvas.finish(ax, f"Intervals between readings{part}", "Move between grades", grid="x")
    return [(seen, "Records"), (expected, "Expected by the fit")]


def _poisson(ax: Axes, fit: PoissonFit) -> Entries:
    data = fit.data
    shown = data.iloc[_sample(len(data), _MOST_MARKS)]
    exposure = np.linspace(0, 1.05 * data["exposure"].max(), 400)
    means = fit.rate * exposure
    low, high = (np.append(0, np.ceil(special.pdtrik(p, means[1:]))) for p in _BAND)
    band = ax.fill_between(exposure, low, high, color=canvas.SKY, alpha=0.3, linewidth=0)
    (mean,) = ax.plot(exposure, means, color=canvas.BLUE, linewidth=2)
    style: dict[str, Any] = {"color": canvas.foreground(), "markersize": 4, "alpha": 0.55}
    (units,) = ax.plot(shown["exposure"], shown["count"], "o", **canvas.UNCLIPPED, **style)
    ax.set(xlim=(0, exposure[-1]), ylim=(0, None))
    canvas.whole_ticks(ax.yaxis)
    canvas.finish(ax, "Exposure (time observed)", "Events")
    label = "Records" if len(shown) == len(data) else f"{len(shown):,} of {len(data):,} records"
    return [(units, label), (mean, "Fitted mean"), (band, "Fitted 90% band")]


def _sample(count: int, most: int) -> Any:
    """At most `most` positions, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


_DRAWERS: dict[type, Any] = {
    GammaFit: _gamma,
    WeibullFit: _weibull,
    MarkovFit: _markov,
    PoissonFit: _poisson,
}
