"""The replacement cases in this checkout and in another, such as the last release, in turns.

git worktree add ../before <commit>
python benchmarks/between_versions.py ../before [word in the names of the cases to run]
"""

import sys
import time
from pathlib import Path

from measure import measure, print_table

ROUNDS = 3
LEAST_SECONDS = 1.5  # a short case is repeated for this long, and its fastest call counts


def cases():
    """Imported here, once the process knows which version it is to run."""
    import replacement

    import cbmopt as cbm

    def example(name, question):
        def ask():
            answer = getattr(cbm.example(name), question)()
            return (answer.cost if question == "solve" else answer.table["cost"].sum(),)

        return (ask,)

    small = ((2, 2), (3, 2), (4, 3))
    found = {f"{n} unlike": (replacement.ours, replacement.rates_of(n), s) for n, s in small}
    found |= replacement.CASES
    for name in ("pump_station", "bottling_line", "hoist_brakes"):
        found[f"solve {name}"] = example(name, "solve")
    return found | {f"{ask} spares": example("spares", ask) for ask in ("compare", "frontier")}


def fastest(checkout, name):
    sys.path.insert(0, str(checkout))
    import replacement

    assert Path(replacement.cbm.__file__).is_relative_to(checkout)
    replacement.ours(*replacement.WARM_UP)
    replacement.our_pumps(8, 0.5)
    function, *arguments = cases()[name]
    times = []
    while sum(times) < LEAST_SECONDS:
        start = time.perf_counter()
        cost = function(*arguments)[0]
        times.append(time.perf_counter() - start)
    return cost, min(times)


def main():
    checkouts, word = (
        [Path(sys.argv[1]).resolve(), Path(__file__).resolve().parents[1]],
        sys.argv[2:],
    )
    rows = []
    for name in (name for name in cases() if all(part in name for part in word)):
        runs = [[measure(fastest, checkout, name) for checkout in checkouts] for _ in range(ROUNDS)]
        before, now = (min(own, key=lambda run: run.answer[1]) for own in zip(*runs, strict=True))
        assert abs(now.answer[0] - before.answer[0]) <= 1e-5 * before.answer[0], name
        times = [f"{run.answer[1]:.3f} s, {run.peak_mb:,.0f} MB" for run in (before, now)]
        rows.append([name, *times, f"{now.answer[1] / before.answer[1]:.2f}"])
    print_table(["Case", "The other", "This checkout", "Ratio"], rows)


if __name__ == "__main__":
    main()
