"""The figures of the six-component predictive example, recomputed."""

import warnings

from cbmopt._core.paths import shipped
from cbmopt.errors import CbmoptWarning
from cbmopt.files import load
from cbmopt.predictive import PredictiveProblem

# The optimal (replace factor, order factor, interval) that the source gives for each variant.
_VARIANTS: dict[str, dict[float, tuple[float, float, float]]] = {
    "holding_rate": {
        0: (1.69, 3.81, 46),
        0.008: (1.51, 3.45, 45),
        0.012: (1.33, 3.45, 44),
        0.016: (1.33, 3.10, 44),
        0.02: (1.33, 3.10, 43),
    },
    "setup_cost": {
        0: (1.33, 2.92, 46),
        20: (1.33, 3.28, 45),
        40: (1.51, 3.63, 45),
        60: (1.69, 3.81, 45),
        80: (1.86, 3.81, 45),
        100: (1.86, 3.98, 44),
    },
}


def compute() -> dict[str, float | str]:
    """Each figure of data/published/predictive.csv, by its label."""
    problem: PredictiveProblem = load(shipped("models") / "predictive_published.toml")
    published = problem.evaluate()
    figures: dict[str, float | str] = {"cost of the published policy": published.cost}
    for name, limits in published.limits.iterrows():
        figures[f"replace threshold of {name}"] = float(limits["replace_threshold"])
        figures[f"order threshold of {name}"] = float(limits["order_threshold"])

    for key, policies in _VARIANTS.items():
        for value, (replace, order, interval) in policies.items():
            policy = {"replace_factor": replace, "order_factor": order, "interval": interval}
            cost = problem.replace(**{key: value}).evaluate(policy).cost
            figures[f"cost of the published policy for {key} {value:g}"] = cost

    best = problem.solve(method="search")
    figures["least cost"] = best.cost
    figures |= {f"best {key}": value for key, value in best.policy.to_dict().items()}

    fixed = problem.replace(interval_range=None)
    saving = fixed.compare().by_interval["saving"].iloc[0]
    figures["saving of joint over separate planning at interval 45"] = float(saving)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CbmoptWarning)  # a winner on a bound still shows the trend
        short, long = (
            problem.replace(lead_time=lead_time).solve(method="search", effort=0.4).cost
            for lead_time in (1, 21)
        )
    figures["least cost as lead time goes from 1 to 21"] = "rises" if long > short else "falls"
    return figures
