"""The exceptions and the warning that cbmopt raises."""


class CbmoptError(Exception):
    """Base of every error that cbmopt raises on purpose."""


class InputError(CbmoptError, ValueError):
    """A model, table or argument is wrong. The message names the field, value and remedy."""


class TooLargeError(InputError):
    """The input is past a stated size or memory limit. The message says what would shrink it."""


class InfeasibleError(CbmoptError):
    """No policy meets the constraints.

    Attributes:
        best_attainable: The nearest that any policy comes to the target, where that is known.
    """

    def __init__(self, message: str, best_attainable: float | None = None) -> None:
        super().__init__(message)
        self.best_attainable = best_attainable


class SolverError(CbmoptError):
    """A solver is missing, refused the model, ran out of time or gave an answer that is wrong."""


class CbmoptWarning(UserWarning):
    """The answer stands, but something about it deserves a look."""
