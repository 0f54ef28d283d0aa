"""What users get wrong about pools, repairs and limits, and what they are told."""

import pickle

import pytest
from replacement_cases import pumps_and_valve, shared_spares

import cbmopt as cbm


def repair(**keys):
    return {"pumps": {"repairs": [{"name": "overhaul", "cost": 2, **keys}]}}


def pools(*names):
    return {"spares": [{"name": name, "lead_time": 1, "holding_cost": 1} for name in names]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (pools("pumps", "valve"), r"spares\[0\].name: nothing draws on the pool 'pumps'.*part ="),
        (pools("pump", "pump"), "two pools are called 'pump'"),
        (pools("pump", None), r"spares\[1\].name: is missing"),
        ({"valve": {"part": "valv"}}, r"components\[1\], valve: unknown part 'valv'.*'valve'"),
        (repair(to_level=1, part="kit"), 'unknown part.*add .*name = "kit"'),
        ({"pump_pool": {"holding_cost": -1}}, r"spares\[0\].holding_cost"),
        ({"pump_pool": {"lead_time": {1: 0.3, 3: 0.6}}}, r"spares\[0\].lead_time.*sums to 0.9"),
        ({"pump_pool": {"lead_time": {1: 30, 3: 70}}}, "write 30% as 0.3"),
        ({"pump_pool": {"lead_time": {"0": 0.5, "2": 0.5}}}, "emergency_cost"),
        ({"pump_pool": {"lead_time": {"soon": 1}}}, "the entry for soon"),
        ({"pump_pool": {"lead_time": [0.3, 0.7]}}, "1 = 0.3"),
        (repair(), "no outcome; give exactly one of"),
        (repair(to_level=1, improves_by=1), "to_level and improves_by"),
        (repair(to_level=3), "to_level is 3; give a level from 0 .* to 2"),
        (repair(to_level=1, at=[4]), "at has 4, but the levels are 0 to 3"),
        (repair(to_level=1, cost=[1, 2]), r"repairs\[0\].cost of pump has 2 entries"),
        (repair(to_level=1, time=0.5), r"repairs\[0\].time: should be a whole number"),
        (repair(to_level=1, name="replace"), "stands for replacing"),
        (repair(matrix=[[1, 0, 0, 0]]), "matrix has 1 rows; give 4, .* or 2"),
        (repair(matrix=[[1, 0, 0], [1, 0, 0]]), "for level 1 has 3 entries; give 4"),
        (repair(matrix=[[1, 0, 0, 0], [0.5, 0.3, 0, 0]]), "for level 2 sums to 0.8"),
        ({"pumps": {"repairs": [repair(to_level=1)["pumps"]["repairs"][0]] * 2}}, "two repairs"),
        ({"pumps": {"must_repair": True}, "budget": 10}, "budget is 10, .*costs 11; raise budget"),
        ({"pumps": {"start": [1]}}, "start of pump has 1 entries; give one number, or 2"),
        ({"pumps": {"start": 4}}, "start of pump is 4; its levels are 0"),
        ({"max_jobs": 0}, "max_jobs: should be greater than or equal to 1"),
        ({"valve": {"name": "order_pump", "part": "valve"}, "structure": "series"}, "a column"),
        ({"valve": {"wear": {"kind": "weibull", "scale": 9000, "shape": 2}}}, "longer periods"),
    ],
)
def test_bad_input_names_the_field_and_the_remedy(keys, message):
    with pytest.raises(cbm.InputError, match=message):
        pumps_and_valve(**keys)


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (pools(None), "One pool of spares serves pump, valve"),
        ({"budget": 10}, "never pays for replacing pump once it has failed, which costs 11"),
        ({"budget": 11} | repair(to_level=1, cost=12), "never pays for the repair overhaul"),
        (repair(to_level=2), "overhaul of pump improves nothing"),
        ({"pump_pool": {"emergency_cost": 0}}, "The emergency_cost of pump is 0"),
        ({"pumps": {"must_repair": True}, "pump_pool": {"max_position": 0}}, "leaves no part"),
    ],
)
def test_what_is_legal_but_hardly_meant_draws_a_note(keys, note):
    assert note in " ".join(pumps_and_valve(**keys).solve().notes)
    assert not pumps_and_valve().solve().notes


def test_a_budget_is_not_lost_to_rounding(engine):
    parts = [
        cbm.Component(name=name, wear=[[0, 1], [0, 1]], replacement_cost=cost, must_repair=True)
        for name, cost in (("a", 0.1), ("b", 0.2))
    ]
    assert cbm.ReplacementProblem(components=parts, budget=0.3).solve().cost == pytest.approx(0.3)


def test_a_problem_with_a_random_lead_time_is_still_a_value():
    problem = shared_spares(lead_time={"3": 0.5, "2": 0.5})
    assert problem.spares.lead_time == {2: 0.5, 3: 0.5}
    assert len({problem, pickle.loads(pickle.dumps(problem)), problem.replace()}) == 1


@pytest.mark.parametrize(
    ("period", "a_year"), [("month", 12), ("2 Weeks", 365.25 / 14), ("shift", None), ("year", None)]
)
def test_labels_convert_nothing_but_add_a_yearly_figure(period, a_year):
    best = shared_spares().replace(period=period, currency="EUR").solve()
    words = " ".join(str(best).split())
    assert f"cost per {period} 1.5700 EUR" in words
    if a_year:
        assert f"cost per year {a_year * best.cost:.4f} EUR" in words
    else:
        assert words.count("EUR") == 1
