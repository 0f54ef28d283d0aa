"""Fits from file to result, beside the plain way: pandas and a general optimiser from scipy.

Run: python benchmarks/fitting.py
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measure import measure, print_table
from scipy import linalg, optimize, stats

import cbmopt as cbm

DATA = Path(os.environ.get("CBMOPT_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data"))
CUTS = [80, 70, 60]

warnings.simplefilter("ignore", cbm.CbmoptWarning)


def markov(path):
    fit = cbm.fit_markov(path, state="bci", cuts=CUTS, missing=0, improvements="restart")
    return fit.log_likelihood


def gamma(path):
    return cbm.fit_gamma(path).log_likelihood


def weibull(path):
    return cbm.fit_weibull(path).log_likelihood


def maximum(log_likelihood, guess, rows):
    found = optimize.minimize(lambda x: -log_likelihood(np.exp(x)) / rows, np.log(guess))
    return -found.fun * rows


def plain_markov(path):
    """One matrix exponential per distinct interval, and numerical gradients."""
    records = pd.read_csv(path).query("bci > 0").sort_values(["unit", "year"])
    records["state"] = np.digitize(records["bci"], CUTS)
    steps = records.groupby("unit")[["year", "state"]].diff().query("state >= 0")
    end = records["state"][steps.index].to_numpy()
    start = end - steps["state"].to_numpy(int)
    spans, which = np.unique(steps["year"], return_inverse=True)

    def log_likelihood(rates):
        generator = np.diag(rates, 1) - np.diag([*rates, 0])
        return np.log(linalg.expm(generator * spans[:, None, None])[which, start, end]).sum()

    return maximum(log_likelihood, [0.1] * 3, len(steps))


def plain_gamma(path):
    steps = pd.read_csv(path).sort_values(["unit", "time"]).groupby("unit").diff().dropna()
    span, gain = steps.to_numpy().T
    return maximum(
        lambda p: stats.gamma.logpdf(gain, p[0] * span, scale=1 / p[1]).sum(), [0.02, 10], len(gain)
    )


def plain_weibull(path):
    time, event, entry = pd.read_csv(path).to_numpy().T

    def log_likelihood(parameters):
        law = stats.weibull_min(parameters[0], scale=parameters[1])
        return (np.where(event, law.logpdf(time), law.logsf(time)) - law.logsf(entry)).sum()

    return maximum(log_likelihood, [3, 70], len(time))


def plain_intervals(path):
    lower, upper, entry = pd.read_csv(path).fillna(np.inf).to_numpy().T

    def log_likelihood(parameters):
        law = stats.weibull_min(parameters[0], scale=parameters[1])
        return (np.log(law.sf(lower) - law.sf(upper)) - law.logsf(entry)).sum()

    return maximum(log_likelihood, [3, 70], len(lower))


def inspected(records):
    """Synthetic: each failure is known only to the five years in which it fell."""
    failed, band = records["event"] == 1, records["time"] // 5 * 5
    lower = np.where(failed, np.maximum(band, records["entry"]), records["time"])
    upper = np.where(failed, band + 5, np.nan)
    return pd.DataFrame({"lower": lower, "upper": upper, "entry": records["entry"].to_numpy()})


def copies(name, count):
    """The records `count` times over, as further units."""
    records = pd.read_csv(DATA / "degradation" / f"{name}.csv")
    if "unit" not in records:
        return pd.concat([records] * count)
    return pd.concat([records.assign(unit=records["unit"] + i * 10**4) for i in range(count)])


def scattered(records):
    """Synthetic: each inspection moves to a random moment in the first half of its year."""
    return records.assign(year=records["year"] + np.random.default_rng(0).random(len(records)) / 2)


def main():
    if not DATA.is_dir():
        sys.exit("the third-party reference data is absent; set CBMOPT_REFERENCE_DATA")
    bridges, many = copies("ontario_bridges", 1), copies("ontario_bridges", 10)
    transformers = copies("power_transformer", 100)
    cases = {
        "Markov, bridges": (markov, plain_markov, bridges),
        "Markov, bridges x 10": (markov, plain_markov, many),
        "Markov, bridges, no two intervals alike": (markov, plain_markov, scattered(bridges)),
        "Markov, bridges x 10, no two intervals alike": (markov, None, scattered(many)),
        "Gamma, lasers x 500": (gamma, plain_gamma, copies("gaas_laser", 500)),
        "Weibull, transformers x 100": (weibull, plain_weibull, transformers),
        "Weibull, the same in intervals": (weibull, plain_intervals, inspected(transformers)),
    }
    rows, times = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "records.csv"
        for name, (ours, plain, records) in cases.items():
            records.to_csv(path, index=False)
            found = measure(ours, path, repeats=4)
            baseline = measure(plain, path, timeout=60) if plain else None
            if baseline and not np.isclose(found.answer, baseline.answer, rtol=1e-6):
                sys.exit(f"{name}: log-likelihoods differ, {found.answer} and {baseline.answer}")
            times.append(found.cpu_seconds)
            figures = [f"{len(records):,}", f"{found.cpu_seconds:.3f}", f"{found.peak_mb:.0f}"]
            rows.append([name, *figures, f"{baseline.cpu_seconds:.2f}" if baseline else "-"])
    print_table(["Fit", "Rows", "CPU s", "Peak MB", "Baseline CPU s (estimates only)"], rows)
    print_table(
        ["Target", "Limit", "Measured"],
        [
            ["17,467 bridge inspections", "2 s", f"{times[0]:.3f} s"],
            ["Ten times as many", "12 times as long", f"{times[1] / times[0]:.1f} times"],
        ],
    )


if __name__ == "__main__":
    main()
