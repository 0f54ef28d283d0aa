"""The published example, and an independent recomputation of what its source does not print."""

import numpy as np
import pytest

import cbmopt

GENERATOR = [
    [-0.0241, 0.0134, 0.0086, 0.0011, 0.0010],
    [0, -0.0200, 0.0105, 0.0051, 0.0044],
    [0, 0, -0.0144, 0.0144, 0],
    [0, 0, 0, -0.0133, 0.0133],
    [0, 0, 0, 0, 0],
]


def from_each_state(problem, **options):
    return [problem.replace(initial_state=state).solve(**options) for state in range(5)]


def timings(problem, plan):
    """By period and demand, five digits: 0 for no overhaul, 1 for one at once, and so on."""
    rules = problem.evaluate(plan).policy.to_frame()
    rules["action"] = (rules["overhaul_period"] - rules["period"] + 1).fillna(0).astype(str)
    rows = rules.groupby(["period", "demand", "node"])["action"].agg("".join)
    return [(period, round(demand), digits) for (period, demand, _), digits in rows.items()]


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        ("nominal", [3572.10, 4294.86, 4594.86, 5094.86, 5794.86]),
        ("optimistic", [1471.20, 1806.76, 1960.56, 2531.90, 3131.90]),
        ("average", [1976.18, 2269.95, 2423.75, 3007.30, 3607.30]),
        ("pessimistic", [2603.38, 2881.28, 3035.08, 3686.59, 4286.59]),
    ],
)
def test_costs_under_known_demand(models, name, costs):
    problem = cbmopt.load(models / f"inspection_{name}.toml")
    result = problem.solve(method="milp")
    assert list(result.start_states["cost"]) == pytest.approx(costs, abs=0.005)
    assert (
        result.cost
        == result.wait_and_see
        == result.mean_value_cost
        == pytest.approx(costs[0], abs=0.005)
    )
    rates = problem.replace(wear={"kind": "markov", "generator": GENERATOR}).solve()
    assert list(rates.start_states["plan"]) == list(result.start_states["plan"])
    assert rates.cost == pytest.approx(result.cost, rel=0.01)


def test_costs_under_uncertain_demand(example):
    results = from_each_state(example)
    for name, costs in {
        "here_and_now": [2061.45, 2372.34, 2526.14, 3094.34, 3694.34],
        "mean_value_cost": [2061.45, 2377.53, 2531.33, 3094.34, 3694.34],
        "wait_and_see": [1979.73, 2280.40, 2434.20, 3038.55, 3638.55],
        "adaptive_cost": [1990.00, 2267.90, 2421.70, 3028.43, 3628.43],
        "vss_percent": [0, 0.22, 0.21, 0, 0],
    }.items():
        assert [getattr(result, name) for result in results] == pytest.approx(costs, abs=0.005), (
            name
        )
    assert results[0].evpi_percent == pytest.approx(3.96, abs=0.005)
    assert results[1].vss == pytest.approx(2377.53 - 2372.34, abs=0.01)


def test_marginal_costs_by_both_routes(example):
    marginal = example.replace(continuation="marginal", initial_state=1)
    result = marginal.solve(method="milp")
    costs = [2061.45, 2370.91, 2524.71, 3094.34, 3694.34]
    assert list(result.start_states["cost"]) == pytest.approx(costs, abs=0.005)
    assert (result.cost, result.mean_value_cost) == pytest.approx((2370.91, 2377.53), abs=0.005)
    assert "marginal" in result.notes[0]


@pytest.mark.parametrize(
    ("plans", "savings"),
    [
        (["101010"] + ["110110"] * 4, [1.57, 9.10, 10.07, 3.88, 3.27]),
        (["100000"] * 3 + ["110000"] * 2, [11.08, 14.96, 17.31, 6.27, 5.30]),
        (["101010"] * 3 + ["110110"] * 2, [1.57, 0, 0, 3.88, 3.27]),
    ],
)
def test_table_9_under_the_correct_recursion(example, plans, savings):
    best = example.solve(measures=False).start_states["cost"]
    costs = np.array(
        [example.replace(initial_state=s).evaluate(p).cost for s, p in enumerate(plans)]
    )
    assert list(100 * (costs - best) / costs) == pytest.approx(savings, abs=0.005)


@pytest.mark.parametrize(
    ("continuation", "vss"),
    [("conditional", [3.05, 2.76, 2.59, 8.95, 7.79]), ("marginal", [2.48, 2.24, 2.05, 7.80, 6.78])],
)
def test_vss_peaks_and_then_vanishes(example, continuation, vss):
    problem = example.replace(continuation=continuation)
    peak = from_each_state(problem.replace(lost_sale_cost=35))
    assert [result.vss_percent for result in peak] == pytest.approx(vss, abs=0.005)
    dear = from_each_state(problem.replace(lost_sale_cost=1000))
    assert [result.vss for result in dear] == [0] * 5
    evpi = max(result.evpi_percent for result in dear)
    assert evpi == pytest.approx(2.6 if continuation == "marginal" else 0, abs=0.05)


@pytest.mark.parametrize(
    ("name", "plan", "expected"),
    [
        ("nominal", "101010", "22111 22111 21111"),
        ("nominal", "110110", "01111 22111 01111 21111"),
        ("optimistic", "100000", "32211"),
        ("optimistic", "110000", "00011 22211"),
        ("average", "100100", "32211 22211"),
        ("average", "110100", "00011 22211 22211"),
        ("pessimistic", "101010", "22211 22111 22111"),
        ("pessimistic", "110110", "01111 22211 01111 22111"),
    ],
)
def test_table_7(models, name, plan, expected):
    problem = cbmopt.load(models / f"inspection_{name}.toml")
    assert [digits for *_, digits in timings(problem, plan)] == expected.split()


@pytest.mark.parametrize("continuation", ["conditional", "marginal"])
def test_table_8(example, continuation):
    def expand(period, by_digits):
        return {(period, z, digits) for digits, demands in by_digits.items() for z in demands}

    problem = example.replace(continuation=continuation)
    last = expand(3, {"00011": [173, 211], "22211": [259, 317], "22111": [389, 475]})
    assert set(timings(problem, "100100")) == {(0, 300, "32211")} | last
    second = expand(1, {"22211": [240, 360]})
    assert set(timings(problem, "110100")) == {(0, 300, "00111")} | second | last
    assert set(timings(problem, "101010")) == (
        {(0, 300, "22211")}
        | expand(2, {"22211": [192, 288], "22111": [432]})
        | expand(4, {"00010": [156], "00011": [190, 232, 233, 285], "00111": [348, 350]})
        | expand(4, {"22111": [428], "21111": [523]})
    )


@pytest.mark.parametrize(
    ("periods", "seasonal", "chain", "lattice"),
    [
        (6, (2424.36, 2322.65), (2664.64, 2559.08), (2032.76, 2012.22)),
        (12, (4747.43, 4558.74), (5018.31, 4806.66), (4671.59, 4544.34)),
        (24, (10197.27, 9713.14), (10776.56, 10221.29), (10256.15, 9814.22)),
        (52, (23224.51, 22097.36), (24598.33, 23275.15), (25341.95, 23835.95)),
        (104, (46653.76, 44209.13), (49379.83, 46551.03), (60267.77, 56120.78)),
    ],
)
def test_long_horizons(example, periods, seasonal, chain, lattice):
    season = 350 + 150 * np.sin(2 * np.pi * np.arange(periods) / 12)
    steps = [[0.7, 0.3, 0], [0.15, 0.7, 0.15], [0, 0.3, 0.7]]
    for demand, expected in [
        (season, seasonal),
        ({"levels": [0.7, 1, 1.3], "matrix": steps, "initial_level": 1, "profile": season}, chain),
        ({"start": 300, "up": 1.1, "down": 0.9, "periods": periods}, lattice),
    ]:
        result = example.replace(demand=demand).solve(measures=False)
        assert (result.cost, result.adaptive_cost) == pytest.approx(expected, abs=0.005)
        assert result.accuracy == "exact"
