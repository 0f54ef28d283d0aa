import tomllib

import pytest

from cbmopt._core.paths import relative_to, shipped
from cbmopt._core.schema import checked
from cbmopt.errors import InputError
from cbmopt.wear import Life, Wear

EXAMPLES = shipped("data") / "examples"
CASES = {
    "gamma": (
        "brake_wear",
        {"period_length": 30, "failure_level": 8},
        {"shape": 0.05, "rate": 2.5},
    ),
    "markov": ("pump_grades", {"period_length": 0.25, "time_unit": "year"}, {"1 -> 2": 0.5}),
    "weibull": ("seal_lives", {}, {"shape": 2.5, "scale": 4000}),
    "poisson": ("filter_changes", {"period_length": 7, "failure_level": 4}, {"rate": 0.006}),
}


@pytest.mark.parametrize("kind", CASES)
def test_the_printed_line_and_the_records_form_give_one_law(cli, kind):
    name, options, truth = CASES[kind]
    file = f"synthetic_{name}.csv"
    flags = [f"--{option.replace('_', '-')}={value}" for option, value in options.items()]
    run = cli("fit", kind, EXAMPLES / file, *flags)
    assert (run.status, run.err) == (0, "")
    line = run.out.splitlines()[-1]
    ((key, pasted),) = tomllib.loads(line).items()
    field = {"wear": Wear, "life": Life}[key]
    with relative_to(EXAMPLES):
        named = checked(key, {"kind": kind, "records": file, **options}, field)
    assert checked(key, pasted, field) == named

    data = cli("fit", kind, EXAMPLES / file, *flags, "--json").json()
    assert data["model_line"] == line
    estimates = {**data, "1 -> 2": data["generator"][0][1]} if kind == "markov" else data
    for parameter, value in truth.items():
        assert abs(estimates[parameter] - value) < 2.5 * data["standard_errors"][parameter]


def test_a_missing_failure_level_is_pointed_out(cli):
    path = EXAMPLES / "synthetic_brake_wear.csv"
    assert "--failure-level" in cli("fit", "gamma", path).out
    with pytest.raises(InputError, match="give failure_level"):
        checked("wear", {"kind": "gamma", "records": path}, Wear)
    with pytest.raises(InputError, match="Did you mean 'period_length'"):
        checked("wear", {"kind": "gamma", "records": path, "period_len": 2}, Wear)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gama"], "Did you mean 'gamma'"),
        (["weibull", "--levels=3"], "--levels does not apply"),
        (["markov", "--cuts=1,x"], "cuts[1]"),
        (["markov"], "time_unit"),
    ],
)
def test_mistakes_exit_with_status_2(cli, arguments, message):
    run = cli("fit", *arguments, EXAMPLES / "synthetic_pump_grades.csv")
    assert (run.status, run.out) == (2, "")
    assert message in run.err
