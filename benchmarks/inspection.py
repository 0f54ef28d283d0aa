"""Labels and the MILP beside enumeration of every calendar, on the published example's machine.

Run from the root of a checkout: python benchmarks/inspection.py
"""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
from measure import measure, print_table

import cbmopt

EXAMPLE = Path(__file__).parents[1] / "models" / "inspection.toml"
LONGEST_MILP = 12
LONGEST_ENUMERATION = 16


def problem(kind, periods):
    season = 350 + 150 * np.sin(2 * np.pi * np.arange(periods) / 12)
    steps = [[0.7, 0.3, 0], [0.15, 0.7, 0.15], [0, 0.3, 0.7]]
    demand = {
        "seasonal": season,
        "chain": {"levels": [0.7, 1, 1.3], "matrix": steps, "initial_level": 1, "profile": season},
        "lattice": {"start": 300, "up": 1.1, "down": 0.9, "periods": periods},
    }
    return cbmopt.load(EXAMPLE).replace(demand=demand[kind])


def solve(kind, periods, method, measures=False):
    result = problem(kind, periods).solve(method=method, measures=measures)
    assert result.accuracy == "exact"
    return result.cost


def enumerate_calendars(kind, periods):
    """The same recursion with no dominance: all 2^(K-1) calendars, sharing their tails."""
    from cbmopt.inspection._instance import Instance

    instance = Instance.of(problem(kind, periods))
    horizon = instance.costs
    onward, starts = horizon.final()[None], np.array([periods])
    for period, intervals in horizon.backward(instance.calendars):
        values = np.concatenate([step.least(onward[starts == step.end]) for step in intervals])
        if period:
            onward = horizon.carry_back(period, values, onward)
            starts = np.concatenate([np.full(len(values), period), starts])
    assert len(values) == 2 ** (periods - 1)
    return float(values[:, 0, 0].min())


def solve_with_cap(periods, cap):
    result = problem("lattice", periods).replace(max_lost_sales=cap).solve(measures=False)
    assert result.lost_sales <= cap * (1 + 1e-6)
    return result.method, result.cost, result.lower_bound


def command():
    code = "import sys; from cbmopt.cli import main; sys.exit(main())"
    subprocess.run([sys.executable, "-c", code, "solve", EXAMPLE], check=True, capture_output=True)


def cell(run):
    return "-" if run is None else f"{run.cpu_seconds:.3f} s, {run.peak_mb:.0f} MB"


def row(kind, periods):
    labels = measure(solve, kind, periods, "dp", warm_up=(kind, 2, "dp"), repeats=2)
    full = measure(solve, kind, periods, "dp", True, warm_up=(kind, 2, "dp"))
    milp = listed = None
    if periods <= LONGEST_MILP:
        milp = measure(solve, kind, periods, "milp", warm_up=(kind, 2, "milp"))
    if periods <= LONGEST_ENUMERATION + 4 * (kind == "lattice"):
        listed = measure(enumerate_calendars, kind, periods, warm_up=(kind, 2))
    runs = labels, full, milp, listed
    assert all(math.isclose(run.answer, labels.answer, rel_tol=1e-6) for run in runs if run)
    return kind, periods, f"{labels.answer:,.2f}", *map(cell, runs)


def capped_row(periods, cap):
    run = measure(solve_with_cap, periods, cap, warm_up=(3, 1000))
    method, cost, bound = run.answer
    return periods, cap, method, f"{cost:,.2f}", f"{1 - bound / cost:.2%}", cell(run)


def main():
    cases = [(kind, periods) for kind in ("seasonal", "chain") for periods in (12, 52)]
    cases += [("lattice", periods) for periods in (12, 16, 20, 52, 104)]
    print("CPU time and peak memory, building included. Every cost is proven optimal.\n")
    print_table(
        ["Demand", "Periods", "Cost", "Labels", "Labels, VSS and EVPI", "MILP", "Enumeration"],
        [row(*case) for case in cases],
    )
    print("The lattice with a cap on expected lost sales that binds.\n")
    print_table(
        ["Periods", "Cap", "Method", "Cost", "Gap to the bound", "Time and memory"],
        [capped_row(*case) for case in ((24, 245), (52, 885))],
    )
    cold = measure(command, repeats=3)
    print(f"`cbmopt solve models/inspection.toml` in a new process: {cold.seconds:.2f} s elapsed.")


if __name__ == "__main__":
    main()
