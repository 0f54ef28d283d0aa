"""What a sweep adds to the time of its cases, beside a plain loop and a plain pool."""

import multiprocessing
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from measure import measure, print_table

import cbmopt as cbm

MODEL = Path(__file__).parents[1] / "models" / "fleet.toml"
WORKERS = 2
LISTS = (("corrective", 5000), (None, 200))


def parts_list(count):
    """A synthetic list of parts, all different."""
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "machines": random.integers(1, 40, count),
            "lead_time": random.uniform(100, 500, count),
            "holding_cost": random.uniform(0.05, 0.5, count),
        }
    )


def cost_of(problem):
    return problem.solve().cost


def problems(fleet, parts):
    return (fleet.replace(**row) for row in parts.to_dict("records"))


def plain_loop(fleet, parts, journal):
    return list(map(cost_of, problems(fleet, parts)))


def plain_pool(fleet, parts, journal):
    with ProcessPoolExecutor(WORKERS, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(cost_of, problems(fleet, parts)))


def in_process(fleet, parts, journal):
    return cbm.sweep(fleet, cases=parts, workers=0)["cost"]


def in_workers(fleet, parts, journal):
    return cbm.sweep(fleet, cases=parts, workers=WORKERS, journal=journal)["cost"]


ROUTES = {
    "Plain loop (baseline)": plain_loop,
    f"ProcessPoolExecutor.map, {WORKERS} workers, costs only": plain_pool,
    "sweep in this process": in_process,
    f"sweep, {WORKERS} workers and a journal": in_workers,
    "The same again, from the journal": in_workers,
}


def timed(route, strategy, count, journal):
    """The costs, then seconds and CPU seconds with those of the workers, start-up included."""
    fleet = cbm.load(MODEL).replace(strategy=strategy)
    in_process(fleet, parts_list(1), None)
    wall, cpu = time.perf_counter(), time.process_time()
    costs = route(fleet, parts_list(count), journal)
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = time.process_time() - cpu + children.ru_utime + children.ru_stime
    return np.array(costs), time.perf_counter() - wall, cpu


def main():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the baselines too
    for strategy, count in LISTS:
        with tempfile.TemporaryDirectory() as folder:
            runs = {
                name: measure(timed, route, strategy, count, Path(folder) / "journal")
                for name, route in ROUTES.items()
            }
        expected, baseline, _ = next(iter(runs.values())).answer
        rows = []
        for name, run in runs.items():
            costs, seconds, cpu = run.answer
            np.testing.assert_allclose(costs, expected, rtol=1e-9)
            ratio = baseline / seconds
            rows.append(
                [name, f"{seconds:.2f}", f"{cpu:.2f}", f"{ratio:.1f}", f"{run.peak_mb:.0f}"]
            )
        print(f"{count:,} parts, {strategy or 'every'} strategy.\n")
        print_table(["Route", "Seconds", "CPU seconds", "Speed-up", "Peak MB, main process"], rows)


if __name__ == "__main__":
    main()
