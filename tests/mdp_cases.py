"""Small MDPs whose constrained optima are awkward."""

import pyomo.environ as pyo

import cbmopt as cbm

JOBS = {"repair": {2: 120, 3: 600}, "replace": {3: 1500, 4: 1500}, "wait": {}}


def bridge_table(pace=1.0, overhead=0.0):
    """Five levels. A job takes the whole period, and there is no wear in it."""
    table = {}
    for level, (cost, falls) in enumerate(
        zip((1, 2, 5, 25, 300), (0.06, 0.05, 0.07, 0.1, 0), strict=True)
    ):
        after = {level: 1 - pace * falls, level + 1: pace * falls} if falls else {level: 1}
        table[level] = {"wait": (cost + overhead, after)}
    outcomes = {("repair", 2): {1: 0.7, 2: 0.3}, ("repair", 3): {1: 0.8, 2: 0.2}}
    for job, prices in JOBS.items():
        for level, price in prices.items():
            table[level][job] = (
                table[level]["wait"][0] + price,
                outcomes.get((job, level), {0: 1}),
            )
    return table


def spend(level, job):
    return JOBS[job].get(level, 0)


def bridge_lp(budget, **changes):
    lp = cbm.MDP(bridge_table(**changes)).to_lp()
    lp.model.budget = pyo.Constraint(expr=lp.measure("spend", spend) <= budget)
    return lp
