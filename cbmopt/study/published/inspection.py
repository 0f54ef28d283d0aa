"""The figures of doi:10.5829/ije.2020.33.04a.12, recomputed."""

from cbmopt._core.paths import shipped
from cbmopt.files import load
from cbmopt.inspection import InspectionProblem

_KNOWN_DEMANDS = ("nominal", "optimistic", "average", "pessimistic")
_STATES = range(5)
_LOST_SALE_COSTS = range(5, 65, 5)


def compute() -> dict[str, float | str]:
    """Our value for each figure in data/published/inspection.csv."""
    files = {name: f"inspection_{name}.toml" for name in _KNOWN_DEMANDS}
    files["uncertain"] = "inspection.toml"
    problems = {name: load(shipped("models") / file) for name, file in files.items()}
    plans = {name: p.solve(measures=False).start_states["plan"] for name, p in problems.items()}
    figures: dict[str, float | str] = {
        f"Calendar for {name} demand from state {state}": " ".join(plans[name][state])
        for name in problems
        for state in _STATES
    }
    # The source's percentages come from the marginal recursion; its calendars from either.
    marginal = problems["uncertain"].replace(continuation="marginal")
    for state in _STATES:
        problem = marginal.replace(initial_state=state)
        best = problem.solve(measures=False).cost
        for name in _KNOWN_DEMANDS:
            cost = problem.evaluate(plans[name][state]).cost
            label = f"Percent saved on the {name} calendar from state {state} (marginal)"
            figures[label] = 100 * (cost - best) / cost
    return figures | _timing(problems["nominal"]) | _sensitivity(marginal)


def _timing(nominal: InspectionProblem) -> dict[str, float]:
    """As the source counts: 1 is an overhaul at once, and 2 is one a period later."""
    rules = nominal.evaluate("110110").policy.to_frame().set_index(["period", "state"])
    overhauls = rules["overhaul_period"].to_dict()
    return {
        f"Overhaul timing for nominal demand in period {period} and state {state}": float(
            overhauls[period, state] - period + 1
        )
        for period, state in ((1, 2), (4, 1))
    }


def _sensitivity(problem: InspectionProblem) -> dict[str, float]:
    results = {
        (cost, state): problem.replace(lost_sale_cost=cost, initial_state=state).solve()
        for cost in _LOST_SALE_COSTS
        for state in _STATES
    }
    vss = {key: result.vss_percent or 0.0 for key, result in results.items()}
    cost, state = max(vss, key=vss.__getitem__)
    return {
        "Peak VSS in percent (marginal)": vss[cost, state],
        "Lost-sale cost at the peak VSS (marginal)": cost,
        "State at the peak VSS (marginal)": state,
        "Peak EVPI in percent (marginal)": max(r.evpi_percent or 0.0 for r in results.values()),
        "VSS in percent at a high lost-sale cost (marginal)": max(vss[60, s] for s in _STATES),
    }
