"""Pools, repairs, job times and crews, against values from an unreduced brute force."""

import pytest
from replacement_cases import pumps_and_valve, shared_spares

import cbmopt as cbm


def costs(problem, expected):
    best = problem.solve()
    assert best.accuracy == "exact"
    assert (best.cost, best.lower_bound) == pytest.approx((expected, expected), rel=3e-7, abs=6e-7)


def test_a_pool_for_each_part(engine):
    costs(pumps_and_valve(), 2.520581)


def test_a_pool_with_a_name_is_the_same_pool():
    costs(shared_spares(name="pump"), 1.570041)


def test_a_random_lead_time(engine):
    costs(shared_spares(lead_time={2: 0.5, 3: 0.25, 5: 0.25}), 1.658408)


def test_emergency_supply(engine):
    costs(shared_spares(emergency_cost=8), 1.490431)


def with_repair(**repair):
    problem = shared_spares()
    pump = problem.components[0].replace(repairs=[{"name": "overhaul", **repair}])
    return problem.replace(components=[pump])


def test_a_sure_repair(engine):
    costs(with_repair(cost=2, improves_by=1), 0.884259)


@pytest.mark.parametrize("every_level", [False, True])
def test_a_repair_left_to_chance(engine, every_level):
    rows = [[0.6, 0.4, 0, 0, 0], [0.3, 0.5, 0.2, 0, 0], [0.1, 0.4, 0.3, 0.2, 0]]
    if every_level:
        rows = [[1, 0, 0, 0, 0], *rows, [0, 0, 0, 0, 0]]
    costs(with_repair(cost=2.5, matrix=rows), 1.413014)


TIMED = {"replacement_time": 1, "corrective_time": 2}
OVERHAUL = {"name": "overhaul", "cost": 2, "to_level": 1, "time": 1}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"max_jobs": 1}, 2.602559),
        ({"budget": 11}, 2.535601),
        ({"pumps": TIMED}, 2.539039),
        ({"pumps": TIMED, "max_jobs": 1}, 2.685624),
        (
            {
                "pumps": {**TIMED, "repairs": [OVERHAUL]},
                "pump_pool": {"lead_time": {1: 0.3, 3: 0.7}, "emergency_cost": 20},
                "valve": {"must_repair": True},
                "max_jobs": 1,
            },
            2.682783,
        ),
    ],
    ids=["crew", "budget", "times", "times and crew", "everything"],
)
def test_job_times_and_limits(engine, keys, expected):
    costs(pumps_and_valve(**keys), expected)


def machine(rows, **keys):
    wear = [*rows, [0] * len(rows) + [1]]
    part = cbm.Component(name="machine", wear=wear, replacement_time=1, must_repair=True, **keys)
    return cbm.ReplacementProblem(components=[part])


def test_the_machine_of_hillier_and_lieberman(engine):
    problem = machine(
        [[0, 7 / 8, 1 / 16, 1 / 16], [0, 3 / 4, 1 / 8, 1 / 8], [0, 0, 1 / 2, 1 / 2]],
        operating_cost=[0, 1000, 3000, 2000],
        replacement_cost=4000,
        repairs=[cbm.Repair(name="overhaul", cost=2000, to_level=1, time=1, at=[2])],
    )
    costs(problem, 5000 / 3)
    actions = [str(problem.solve().policy.action([level])) for level in range(4)]
    assert actions == ["do nothing", "do nothing", "overhaul machine", "replace machine"]


def test_the_machine_of_tijms(engine):
    rows = [[0.9, 0.1, 0, 0, 0], [0, 0.8, 0.1, 0.05, 0.05], [0, 0, 0.7, 0.1, 0.2]]
    rows.append([0, 0, 0, 0.5, 0.5])
    costs(machine(rows, replacement_cost=[7, 7, 7, 5, 10], corrective_time=2), 0.433790)
