"""Random mixes of every key, on both engines, against a naive model of the same plant."""

import os
from functools import cache

import numpy as np
import pandas as pd
import pytest
from replacement_cases import random_real_plant
from replacement_oracle import BruteForce

import cbmopt as cbm
from cbmopt.mdp.process import Process
from cbmopt.replacement._exact.process import PlantProcess
from cbmopt.replacement._lp import first_space

pytestmark = pytest.mark.filterwarnings("ignore:with levels =")

SEEDS = range(int(os.environ.get("CBMOPT_RANDOM_PLANTS", "30")))


@cache
def case(seed):
    problem, is_up = random_real_plant(seed)
    return problem, BruteForce(problem, is_up)


def assert_measures(result, truth):
    assert result.measures[list(truth)].to_dict() == pytest.approx(truth, rel=1e-6, abs=1e-7)
    assert result.breakdown.sum() == pytest.approx(result.cost)


def rows(table):
    return list(table.itertuples(index=False, name=None))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_and_its_table_are_those_of_brute_force(seed, engine):
    problem, oracle = case(seed)
    best, (cost, _) = problem.solve(), oracle.optimum()
    assert best.cost == pytest.approx(cost, rel=1e-6)
    assert best.lower_bound <= cost * (1 + 1e-7)
    assert best.accuracy == "exact" or engine == "factored"
    table = best.policy.to_frame()
    assert_measures(best, oracle.evaluate(table))
    assert problem.evaluate(best.policy.to_frame(compact=True)).cost == pytest.approx(best.cost)


@pytest.mark.parametrize("seed", SEEDS)
def test_exactly_the_pairs_of_brute_force_are_allowed(seed):
    problem, oracle = case(seed)
    pairs = problem.to_lp(lump=False).pairs
    assert sorted(rows(pairs)) == sorted(oracle.pairs)
    assert problem.size().unreduced_states == len(oracle.states)


@pytest.mark.parametrize("engine", ["factored"], indirect=True)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_compiled_sweep_is_the_listed_one_at_any_values_and_prices(seed, engine):
    rng, process = np.random.default_rng(seed), PlantProcess(first_space(case(seed)[0]))
    assert process.pairs.state.size <= process.size.pairs
    assert process.transitions.nnz <= process.size.transitions
    for share in (0.3, 1):
        weights = {name: rng.normal() for name in process.names if rng.random() < share}
        values = rng.normal(0, 10, process.n_states)
        listed, compiled = Process.sweeper(process, weights), process.sweeper(weights)
        expected = listed(values, False).change
        assert compiled(values, False).change == pytest.approx(expected, abs=1e-9)
        chosen = process.pairs.action == compiled(values, True).actions[process.pairs.state]
        assert listed.scores(values)[chosen] - values == pytest.approx(expected, abs=1e-9)
    mass = rng.random(process.n_posts)
    assert process.expect(values) == pytest.approx(process.transitions @ values)
    assert process.spread(mass) == pytest.approx(mass @ process.transitions)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_table_is_evaluated_exactly_and_any_other_row_is_refused(seed, engine, tmp_path):
    problem, oracle = case(seed)
    rng = np.random.default_rng(seed)
    pairs = pd.DataFrame(oracle.pairs, columns=problem.solve().policy.to_frame().columns[:-1])
    table = pairs.groupby(oracle.owner).sample(1, random_state=rng).assign(probability=1.0)
    cbm.write_table(table, tmp_path / "policy.csv")
    assert_measures(problem.evaluate(tmp_path / "policy.csv"), oracle.evaluate(table))
    width, allowed = len(oracle.states[0]), set(oracle.pairs)
    for here, there in rng.integers(len(table), size=(6, 2)):
        edited = table.copy()
        edited.iloc[here, width:] = table.iloc[there, width:]
        if rows(edited)[here][:-1] not in allowed:
            with pytest.raises(cbm.InputError, match="the policy"):
                problem.read_policy(edited)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_simulation_agrees(seed):
    problem, _ = case(seed)
    best = problem.solve()
    run = problem.simulate(best, seed=seed, periods=500)
    assert run.cost == pytest.approx(best.cost, abs=4 * run.standard_error + 0.01 * best.cost)
    assert run.measures.to_dict() == pytest.approx(best.measures.to_dict(), rel=0.1, abs=0.05)
    assert set(rows(run.path.iloc[:, :-1])) <= set(rows(best.policy.to_frame().iloc[:, :-1]))


@pytest.mark.parametrize("seed", SEEDS[1::3])
def test_every_rule_compared_is_a_policy_of_the_plant(seed):
    problem, oracle = case(seed)
    comparison = problem.compare()
    for result in comparison.results.values():
        assert result.cost >= comparison.results["optimal"].cost * (1 - 1e-6)
        if result.max_position == comparison.results["optimal"].max_position:
            assert result.cost == pytest.approx(oracle.evaluate(result.policy.to_frame())["cost"])
