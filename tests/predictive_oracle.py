"""A plain simulation on a time grid, from listed path sets, that shares no code with the package.

It is the tests' second opinion and the benchmark's baseline.
"""

import numpy as np

NONE, STOCK, FIRST, SECOND = range(4)


def simulate(problem, paths, limits, *, steps, cycles, warm_up, copies, seed=0):
    """Mean cost per unit of uptime, its standard error, and availability, over `copies` plants."""
    rng = np.random.default_rng(seed)
    parts = [c for c in problem.components for _ in range(c.count)]
    shape, rate, level = np.transpose(
        [(c.wear.shape, c.wear.rate, c.wear.failure_level) for c in parts]
    )
    price, planned, unplanned = np.transpose(
        [(c.price, c.replacement_cost, c.corrective_cost) for c in parts]
    )
    member = np.array([[name in path for name in limits["component"]] for path in paths], float)
    order_at, replace_at = limits["order_at"].to_numpy(), limits["replace_at"].to_numpy()
    step = limits["interval"].iloc[0] / steps
    lead = round(problem.lead_time / step)

    wear = np.zeros((copies, len(parts)))
    spare = np.full(wear.shape, NONE)
    marked = np.zeros(wear.shape, dtype=bool)
    cost, uptime = np.zeros((2, copies))

    def whole_paths(broken):
        return broken @ member.T == 0

    def works(broken):
        return whole_paths(broken).any(axis=1)

    def intervene(where, bought=False):
        failed = wear >= level
        from_stock = (failed | marked) & (spare == STOCK) & where[:, None]
        done = from_stock | bought
        cost[:] += (done * np.where(failed, unplanned, planned)).sum(axis=1)
        cost[:] += problem.setup_cost * done.any(axis=1)
        wear[done], marked[done], spare[from_stock] = 0, False, NONE

    def inspect():
        spare[spare == SECOND] = STOCK
        seen = (wear < level) & ~marked
        cost[:] += problem.inspection_cost * seen.sum(axis=1)
        marked[seen & (wear >= replace_at)] = True
        intervene(np.ones(copies, dtype=bool))
        first = (spare == NONE) & (marked | (wear >= level))
        second = (spare == NONE) & ~first & (wear >= order_at)
        spare[first], spare[second] = FIRST, SECOND
        ship = problem.shipping
        for count in (first.sum(axis=1), second.sum(axis=1)):
            cost[:] += (count > 0) * ship.base_cost
            cost[:] += ship.extra_part_cost * np.maximum(count - ship.included_parts, 0)
        cost[:] += (first | second) @ price + problem.order_cost * (first | second).any(axis=1)

    for cycle in range(warm_up + cycles):
        if cycle == warm_up:
            cost[:] = uptime[:] = 0
        for tick in range(steps):
            before = wear >= level
            if tick == lead:
                spare[spare == FIRST] = STOCK
                intervene(~works(before) & works(before & (spare != STOCK)))
                before = wear >= level
            whole = whole_paths(before)
            up = whole.any(axis=1)
            uptime += step * up
            cost += step * problem.downtime_cost * ~up
            cost += step * problem.holding_rate * ((spare == STOCK) @ price)
            running = whole @ member > 0
            wear += running * rng.gamma(shape * step, 1 / rate, wear.shape)

            failed = wear >= level
            fell = up & ~works(failed)
            if fell.any():
                at_hand = works(failed & (spare != STOCK))
                coming = (spare == STOCK) | (spare == FIRST)
                coming |= (spare == SECOND) & (tick >= steps - lead)
                urgent = fell & ~works(failed & ~coming)
                bought = failed & ~before & ~coming & urgent[:, None]
                cost += bought @ (price + problem.emergency_cost)
                intervene(fell & (at_hand | urgent), bought)
        inspect()

    mean = cost.sum() / uptime.sum()
    error = (cost - mean * uptime).std(ddof=1) / np.sqrt(copies) / uptime.mean()
    return mean, error, uptime.mean() / (cycles * steps * step)
