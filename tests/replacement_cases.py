"""The two sources' base cases, and random plants that mix every feature."""

from contextlib import suppress

import numpy as np

import cbmopt as cbm


def pump(rate=0.2, name="pump", count=1, scale=1.0):
    return cbm.Component(
        name=name,
        count=count,
        wear=cbm.PoissonWear(rate=rate, failure_level=4),
        operating_cost=[0, 0, 0, 0, 100 * scale],
        replacement_cost=5 * scale,
    )


def shared_spares(count=2, max_position=2, rate=0.2, rates=None, scale=1.0, **spares):
    components = [pump(rate, count=count, scale=scale)]
    if rates is not None:
        components = [pump(rate, f"p{i}") for i, rate in enumerate(rates)]
    spares = {"lead_time": 3, "holding_cost": 0.5 * scale, "max_position": max_position, **spares}
    return cbm.ReplacementProblem(components=components, spares=spares)


def load_sharing(count=2, factor=0.0, setup_cost=4, trials=None, corrective_cost=11, **changes):
    wear = cbm.PoissonWear(rate=0.7, failure_level=5)
    if trials:
        wear = cbm.BinomialWear(rate=0.7, trials=trials, failure_level=5)
    part = cbm.Component(
        name="pump", count=count, wear=wear, replacement_cost=5, corrective_cost=corrective_cost
    )
    fields = {"structure": "parallel", "downtime_cost": 300, **changes}
    return cbm.ReplacementProblem(
        components=[part], setup_cost=setup_cost, load_sharing=factor, **fields
    )


def pumps_and_valve(pumps=None, valve=None, pump_pool=None, **fields):
    """Two redundant pumps behind a valve, each kind with its own pool; the arguments add keys."""
    pumps = {
        "name": "pump",
        "count": 2,
        "wear": cbm.PoissonWear(rate=0.2, failure_level=3),
        "replacement_cost": 5,
        "corrective_cost": 11,
        **(pumps or {}),
    }
    valve = {
        "name": "valve",
        "wear": [[0.95, 0.05, 0], [0, 0.9, 0.1], [0, 0, 1]],
        "operating_cost": [0, 1, 0],
        "replacement_cost": 3,
        **(valve or {}),
    }
    pools = [
        {
            "name": "pump",
            "lead_time": 2,
            "holding_cost": 0.5,
            "max_position": 2,
            **(pump_pool or {}),
        },
        {"name": "valve", "lead_time": 1, "holding_cost": 0.1, "max_position": 1},
    ]
    plant = {"structure": "series(valve, parallel(pump))", "setup_cost": 4, "downtime_cost": 300}
    return cbm.ReplacementProblem(components=[pumps, valve], **{"spares": pools, **plant, **fields})


def _random_wear(rng, scalable):
    top = int(rng.integers(1, 4))
    kind = rng.integers(4 if scalable else 5)
    if kind == 0:
        return cbm.PoissonWear(rate=rng.uniform(0.05, 0.8), failure_level=top)
    if kind == 1:
        trials = int(rng.integers(1, 4))
        return cbm.BinomialWear(rate=rng.uniform(0.1, 0.9), trials=trials, failure_level=top)
    if kind == 2:
        return cbm.GammaWear(shape=rng.uniform(0.5, 2), rate=1.5, failure_level=4, levels=top)
    rates = rng.uniform(0, 0.3, (top + 1, top + 1)) * (1 - np.eye(top + 1))
    rates[-1] = 0
    if rng.random() < 0.5:
        rates = np.triu(rates)
    generator = rates - np.diag(rates.sum(axis=1))
    if kind == 3:
        return cbm.MarkovWear(generator=generator)
    return cbm.MarkovWear(matrix=np.eye(top + 1) + generator)


def random_plant(seed):
    """A problem, and its structure as a plain function of which members work."""
    rng = np.random.default_rng(seed)
    counts = [[1], [2], [3], [1, 1], [2, 1], [1, 2], [1, 1, 1], [2, 2]][rng.integers(8)]
    sharing = rng.choice([0, 0, 0.5, 1.2])
    components = []
    for name, count in zip("abc", counts, strict=False):
        wear = _random_wear(rng, scalable=sharing > 0)
        levels = len(wear.transition_matrix())
        components.append(
            cbm.Component(
                name=name,
                count=count,
                wear=wear,
                operating_cost=np.sort(rng.uniform(0, 3, levels) ** 3),
                replacement_cost=rng.uniform(1, 8, levels),
            )
        )
    names = [member for part in components for member in part.members]
    k = int(rng.integers(1, len(names) + 1))
    structure, is_up = f"k_of_n({k})", lambda works: sum(works) >= k
    if len(names) > 2 and rng.random() < 0.5:
        structure = f"series({names[0]}, parallel({', '.join(names[1:])}))"
        is_up = lambda works: works[0] and any(works[1:])  # noqa: E731
    spares = None
    if rng.random() < 0.7:
        spares = cbm.Spares(
            lead_time=int(rng.integers(1, 4 if len(names) < 4 else 2)),
            holding_cost=rng.choice([0.1, 0.7, 9]),
            order_cost=rng.choice([0, 2]),
            max_position=int(rng.integers(1, 4 if len(names) < 3 else 3)),
        )
    problem = cbm.ReplacementProblem(
        components=components,
        structure=structure,
        setup_cost=rng.choice([0, 4]),
        downtime_cost=rng.choice([0, 40]),
        load_sharing=sharing,
        spares=spares,
    )
    return problem, is_up


def _random_repair(rng, name, top, pools):
    levels = top + 1
    at = sorted(rng.choice(levels, rng.integers(1, levels + 1), replace=False).tolist())
    chances = rng.uniform(0, 1, (levels, levels)) ** 3 * (rng.random((levels, levels)) < 0.7)
    chances[:, 0] += 0.5
    outcome = [
        {"to_level": int(rng.integers(top))},
        {"improves_by": int(rng.integers(1, 3))},
        {"matrix": chances / chances.sum(axis=1, keepdims=True)},
    ][rng.integers(3)]
    return {
        "name": name,
        "cost": rng.integers(1, 9, levels) / 2,
        "time": int(rng.choice([0, 0, 1, 2])),
        "at": at if top == 1 or rng.random() < 0.6 else None,
        "part": str(rng.choice(pools)) if pools and rng.random() < 0.3 else None,
        **outcome,
    }


def _random_pool(rng, name):
    lead_time = [1, 2, {1: 0.3, 2: 0.7}, {1: 0.5, 3: 0.5}, {2: 0.4, 3: 0.6}][rng.integers(5)]
    return {
        "name": name,
        "lead_time": lead_time,
        "holding_cost": rng.choice([0.1, 0.7]),
        "order_cost": rng.choice([0, 2]),
        "max_position": int(rng.choice([0, 1, 1, 1, 2, 2])),
        "emergency_cost": [None, None, 6][rng.integers(3)],
        "on_hand": int(rng.choice([0, 0, 1, 2])),
    }


def _random_component(rng, name, count, pools, sharing):
    wear = _random_wear(rng, scalable=sharing > 0)
    if rng.random() < 0.2:
        wear = cbm.WeibullWear(scale=4, shape=rng.uniform(0.8, 3), max_age=int(rng.integers(3)))
    top, timed = len(wear.transition_matrix()) - 1, rng.random() < 0.5
    repairs = [_random_repair(rng, own, top, pools) for own in ("mend", "tune")]
    return {
        "name": name,
        "count": count,
        "wear": wear,
        "operating_cost": np.sort(rng.uniform(0, 3, top + 1) ** 3),
        "replacement_cost": rng.integers(2, 16, top + 1) / 2,
        "replacement_time": int(rng.choice([0, 1, 1, 2])) * timed,
        "corrective_time": [None, 0, 1, 3][rng.integers(4)] if timed else None,
        "must_repair": bool(rng.random() < 0.35),
        "start": rng.integers(top + 1, size=count),
        "part": str(rng.choice(pools)) if pools and rng.random() < 0.8 else None,
        "repairs": repairs[: rng.choice([0, 1, 1, 2])],
    }


def _random_mix(rng):
    counts = [[1], [2], [3], [1, 1], [2, 1], [1, 1, 1], [2, 2], [2, 2], [2, 2, 1]][rng.integers(9)]
    pools, sharing = ["p", "q"][: rng.integers(3)], rng.choice([0, 0, 0.7])
    components = [
        _random_component(rng, *own, pools, sharing) for own in zip("abc", counts, strict=False)
    ]
    k = int(rng.integers(1, sum(counts) + 1))
    structure, is_up = f"k_of_n({k})", lambda works: sum(works) >= k
    if counts[:2] == [2, 2]:
        structure = (
            f"series(parallel(series(a_1, b_1), series(a_2, b_2)){', c' * (len(counts) > 2)})"
        )
        is_up = lambda w: ((w[0] and w[2]) or (w[1] and w[3])) and all(w[4:])  # noqa: E731
    problem = cbm.ReplacementProblem(
        components=components,
        structure=structure,
        setup_cost=rng.choice([0, 4]),
        downtime_cost=rng.choice([0, 40, 40]),
        load_sharing=sharing,
        spares=[_random_pool(rng, name) for name in pools],
        max_jobs=[None, 1, 2][rng.integers(3)],
        budget=[None, None, 6, 9.5][rng.integers(4)],
    )
    return problem, is_up


def random_real_plant(seed):
    """As `random_plant`, with any mix of pools, repairs, times, limits, starts and trains."""
    rng = np.random.default_rng(seed)
    while True:
        with suppress(cbm.InputError):  # a pool that nothing uses, or too small a budget
            problem, is_up = _random_mix(rng)
            size = problem.size()
            if (
                size.unreduced_states <= 450
                and size.pairs * size.unreduced_states < 8000 * size.states
            ):
                return problem, is_up
