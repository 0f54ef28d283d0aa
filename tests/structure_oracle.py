"""Every answer about a small structure, by listing its states and applying the definitions."""

import itertools

import numpy as np
import pytest


def minimal(sets):
    return {s for s in sets if not any(other < s for other in sets)}


def check_against_enumeration(diagram, works, rng):
    """`works` tells from the set of working names whether the system is up."""
    names = diagram.components
    everything = frozenset(names)
    states = np.array(list(itertools.product([False, True], repeat=len(names))))
    sets = [frozenset(itertools.compress(names, state)) for state in states]
    up = np.array([works(s) for s in sets])
    assert (diagram.is_up(states) == up).all()

    paths = minimal({s for s, is_up in zip(sets, up, strict=True) if is_up})
    cuts = minimal({everything - s for s, is_up in zip(sets, up, strict=True) if not is_up})
    for found, expected in (
        (diagram.minimal_path_sets(), paths),
        (diagram.minimal_cut_sets(), cuts),
    ):
        sizes = sorted(map(len, expected))
        assert set(found) == expected
        assert [len(s) for s in found] == sizes
        assert found.count == len(sizes)
        assert found.count_by_order == {size: sizes.count(size) for size in sizes}
        assert {s for s in sets if s in found} == expected

    running = [[any(name in p and p <= s for p in paths) for name in names] for s in sets]
    assert diagram.is_running(states).tolist() == running
    is_up = dict(zip(sets, up, strict=True))
    some = sets[rng.integers(len(sets))]
    critical = tuple(n for n in names if is_up[some] and not is_up[some - {n}])
    assert diagram.critical_components(everything - some) == critical
    for a, b in itertools.combinations(names, 2):
        swap = {a: b, b: a}
        same = all(is_up[s] == is_up[frozenset(swap.get(n, n) for n in s)] for s in sets)
        assert diagram.interchangeable(a, b) == same

    p = rng.uniform(0.05, 0.95, len(names))
    weight = np.where(states, p, 1 - p).prod(axis=1)
    down = weight[~up].sum()
    given = dict(zip(names, p, strict=True))
    assert diagram.reliability(given) == pytest.approx(1 - down, rel=1e-9)
    assert diagram.unreliability(reliability=given) == pytest.approx(down, rel=1e-12)
    table = diagram.importance(given)
    bound = diagram.importance(given, fussell_vesely="rare-event")["fussell_vesely"]
    for name in names:
        decides = np.array([is_up[s | {name}] != is_up[s - {name}] for s in sets])
        culprit = decides & np.array([name not in s for s in sets])
        own = [cut for cut in cuts if name in cut]
        carried = np.array([any(not cut & s for cut in own) for s in sets])
        expected = [
            decides.mean(),
            weight @ decides,
            weight @ culprit / down,
            weight @ carried / down,
        ]
        assert table.loc[name].tolist() == pytest.approx(expected, rel=1e-9)
        total = sum(np.prod([1 - given[n] for n in cut]) for cut in own)
        assert bound[name] == pytest.approx(total / down, rel=1e-9)
