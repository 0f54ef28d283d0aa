"""A problem whose cases misbehave on request. Workers import it from here."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_info

from cbmopt._core.results import Report, Result
from cbmopt._core.schema import Value


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Squared(Result):
    process: int
    blas_threads: int

    def _report(self):
        return Report("Squared")


class Square(Value):
    """Costs x squared, and adds a line to `log` for each attempt."""

    x: int = 0
    log: str
    seconds: float = 0
    fault: str = ""

    def solve(self, *, offset=0):
        first_attempt = self.x not in self.attempts()
        with Path(self.log).open("a") as log:
            log.write(f"{self.x} {os.getpid()}\n")
        if self.fault == "dies" or (self.fault == "dies once" and first_attempt):
            os.kill(os.getpid(), signal.SIGKILL)
        if self.fault == "raises":
            raise ZeroDivisionError("a bug")
        time.sleep(self.seconds)
        cost = float(self.x**2 + offset)
        return Squared(
            cost=cost,
            breakdown=pd.Series({"all": cost}),
            method="square",
            accuracy="exact",
            process=os.getpid(),
            blas_threads=max((pool["num_threads"] for pool in threadpool_info()), default=1),
        )

    def attempts(self):
        return self._logged(0)

    def processes(self):
        return set(self._logged(1))

    def _logged(self, column):
        log = Path(self.log)
        lines = log.read_text().splitlines() if log.exists() else []
        return [int(line.split()[column]) for line in lines]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
