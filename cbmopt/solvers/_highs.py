"""HiGHS through its own array interface, which is fast, takes a basis and reports bad options."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from cbmopt._core.schema import unknown
from cbmopt._core.threads import cores
from cbmopt.errors import InputError
from cbmopt.solvers._matrix import TOLERANCE, Answer, Matrix

_Model = highspy.HighsModelStatus
_STATUS: dict[Any, Any] = {
    _Model.kOptimal: "optimal",
    _Model.kInfeasible: "infeasible",
    _Model.kUnboundedOrInfeasible: "undecided",
    _Model.kUnbounded: "unbounded",
    _Model.kTimeLimit: "limit",
    _Model.kIterationLimit: "limit",
    _Model.kSolutionLimit: "limit",
}
_DEFAULTS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,  # the least allowed; the default drops tails of the wear laws
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "mip_abs_gap": 0.0,
}
# Its presolve trips on some degenerate models, and its dual simplex on some infeasible ones.
_SECOND_TRIES = (("presolve", "off"), ("solver", "ipm"))
_LENGTHY = 20_000  # coefficients
# It acts on the calling thread alone under either name; the second is the older.
_release_workers = getattr(
    highspy.Highs, "resetThreadScheduler", highspy.Highs.resetGlobalScheduler
)


def run_highs(
    matrix: Matrix,
    options: Mapping[str, Any],
    time_limit: float | None,
    gap: float,
    basic: NDArray[np.bool_] | None,
) -> Answer:
    """Solve, starting from the columns and then rows marked in `basic`, if given."""
    rows = matrix.rows
    lengthy = bool(matrix.integer.any()) or rows.nnz > _LENGTHY
    # HiGHS would take half of the machine's cores, even those that a container may not use.
    threads = (cores() + 1) // 2 if lengthy else 1
    ours = {"time_limit": time_limit or np.inf, "mip_rel_gap": gap, "threads": threads}
    highs = configured({**ours, **options})
    loaded = highs.passModel(
        *(rows.shape[1], rows.shape[0], rows.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), matrix.offset),
        *(matrix.cost, matrix.low, matrix.high, matrix.row_low, matrix.row_high),
        *(rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data),
        matrix.integer.astype(np.int32),
    )
    if loaded == highspy.HighsStatus.kError:
        return Answer("failed", "it refused the model's coefficients or bounds")
    if basic is not None and not matrix.integer.any():
        highs.setBasis(_basis(matrix, basic))
    quick = not lengthy and "threads" not in options
    _run(highs, quick)
    for name, value in _SECOND_TRIES:
        if highs.getModelStatus() not in _STATUS:
            highs.clearSolver()
            highs.setOptionValue(name, value)
            _run(highs, quick)
    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    found = status == _Model.kOptimal or info.primal_solution_status == 2
    return Answer(
        _STATUS.get(status, "failed"),
        highs.modelStatusToString(status).lower(),
        values=np.array(solution.col_value) if found else None,
        duals=np.array(solution.row_dual),
        bound=info.mip_dual_bound,
    )


def _run(highs: Any, quick: bool) -> None:
    """Solve in a new thread, where Ctrl-C can stop it, unless the solve is `quick` and serial.

    HiGHS keeps a pool of workers for each thread that calls it. It refuses to run with a pool of
    another size than it was asked for, and in a forked child the workers of a pool are gone.
    """
    if quick and highs.run() != highspy.HighsStatus.kError:
        _release_workers(False)
        return

    def run() -> None:
        try:
            highs.run()
        finally:  # as in highspy's own threads: on Windows, one that ends with a pool deadlocks
            _release_workers(False)

    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(run).result()
        except KeyboardInterrupt:
            highs.cancelSolve()
            raise


def configured(options: Mapping[str, Any]) -> Any:
    """A HiGHS instance with these options set; it ignores bad ones unless asked."""
    highs = highspy.Highs()
    for name, value in {**_DEFAULTS, **options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            if highs.getOptionType(name)[0] == highspy.HighsStatus.kError:
                known = [key for key in dir(highs.getOptions()) if not key.startswith("_")]
                raise unknown("HiGHS option", name, known)
            raise InputError(f"HiGHS option {name} cannot be {value!r}; see the HiGHS manual")
    return highs


def _basis(matrix: Matrix, basic: NDArray[np.bool_]) -> Any:
    kind = highspy.HighsBasisStatus
    low = np.concatenate([matrix.low, matrix.row_low])
    high = np.concatenate([matrix.high, matrix.row_high])
    choices = (kind.kBasic, kind.kLower, kind.kUpper, kind.kZero)
    status = [choices[i] for i in np.select([basic, low > -np.inf, high < np.inf], [0, 1, 2], 3)]
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = status[: matrix.cost.size], status[matrix.cost.size :]
    basis.alien = True  # HiGHS repairs it if it is singular or of the wrong size
    return basis
