"""The predictive simulation, search and advice, beside a simulation on a time grid."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import measure, print_table

import cbmopt as cbm

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

PATHS = [("c1", "c3", "c6"), ("c2", "c3", "c6"), ("c1", "c4", "c5", "c6"), ("c2", "c4", "c5", "c6")]
READINGS = {"c1": 16, "c2": 5, "c3": 20, "c4": 16, "c5": 30, "c6": 25}
SOLVE = "import sys; from cbmopt.cli import main; sys.exit(main())"


def example():
    return cbm.load(ROOT / "models" / "predictive_published.toml")


def by_events(cycles, threads):
    result = example().simulate(cycles=cycles, threads=threads)
    return result.cost, result.standard_error, result.cycles


def on_a_grid(cycles, steps):
    from predictive_oracle import simulate

    problem, warm_up, copies = example(), cycles // 2, 200
    limits = problem.simulate(cycles=64).policy.to_frame()
    cost, error, _ = simulate(
        problem, PATHS, limits, steps=steps, cycles=cycles, warm_up=warm_up, copies=copies
    )
    return cost, error, (cycles + warm_up) * copies


def redundant(count, cycles):
    problem = example()
    problem = problem.replace(
        components=[problem.components[5].replace(count=count)],
        structure=f"k_of_n({count * 4 // 5})",
    )
    factor = 0.5 / problem.diagram.structural_importance().max()
    policy = {"replace_factor": factor, "order_factor": 1.9 * factor, "interval": 45}
    result = problem.simulate(policy, cycles=cycles, threads=1)
    return problem.diagram.minimal_path_sets().count, result.cycles


def advice(runs):
    return len(example().advise(READINGS, on_hand=1, runs=runs).alternatives)


def simulation_table():
    runs = {
        "events, 1 thread": measure(by_events, 2_000_000, 1, warm_up=(64, 1), repeats=2),
        "events, 2 threads": measure(by_events, 2_000_000, 2, warm_up=(64, 2), repeats=2),
        "numpy time grid, step 1 (baseline)": measure(on_a_grid, 400, 45, warm_up=(2, 45)),
    }
    rows = []
    for name, run in runs.items():
        cost, error, cycles = run.answer
        assert abs(cost - 21.633) < 4 * error + (0.06 if "grid" in name else 0.004), (name, cost)
        rates = [f"{cycles / seconds:,.0f}" for seconds in (run.seconds, run.cpu_seconds)]
        rows.append([name, f"{cost:.3f} ± {error:.3f}", *rates, f"{run.peak_mb:.0f}"])
    header = ["Published policy", "Cost ± s.e.", "Cycles/s", "Cycles/CPU s", "Peak MB"]
    print_table(header, rows)


def search_table():
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        for seed, name in enumerate(["first run, compiling", "compiled", "compiled"]):
            arguments = ["solve", ROOT / "models" / "predictive.toml", "--json", f"--seed={seed}"]
            start, cpu = time.perf_counter(), sum(os.times()[2:4])
            done = subprocess.run(
                [sys.executable, "-c", SOLVE, *arguments],
                env={**os.environ, "NUMBA_CACHE_DIR": cache},
                capture_output=True,
                check=True,
            )
            seconds = [time.perf_counter() - start, sum(os.times()[2:4]) - cpu]
            cost = json.loads(done.stdout)["cost"]
            assert cost <= 20.95, cost
            rows.append([name, seed, f"{cost:.3f}", *(f"{value:.1f}" for value in seconds)])
    print_table(["cbmopt solve predictive.toml", "Seed", "Cost", "Seconds", "CPU seconds"], rows)


def size_table():
    rows = []
    for count in (5, 20, 100):
        run = measure(redundant, count, 2_000_000 // count, warm_up=(5, 64))
        paths, cycles = run.answer
        assert paths == math.comb(count, count * 4 // 5)
        rate = f"{cycles / run.cpu_seconds:,.0f}"
        rows.append([f"{count * 4 // 5} of {count}", f"{paths:.3g}", rate, f"{run.peak_mb:.0f}"])
    print_table(["Structure", "Minimal path sets", "Cycles/CPU s", "Peak MB"], rows)


def advice_table():
    run = measure(advice, None, warm_up=(2,))
    row = [run.answer, f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}"]
    print_table(["Alternatives priced by advise", "Seconds", "CPU seconds"], [row])


if __name__ == "__main__":
    simulation_table()
    search_table()
    size_table()
    advice_table()
