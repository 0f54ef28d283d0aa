"""The one way to compile a loop."""

# mypy: allow-untyped-calls

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first call, keep the machine code on disk, and let other threads run."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder is writable, so every process compiles for itself
        dispatcher._cache = _ForgivingCache(function)  # as `cache=True` does with numba's own
    return cast(F, dispatcher)


def compiled_part(function: F) -> F:
    """Compiles sooner, for a function that only compiled code calls and that allocates nothing."""
    lean: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **lean)(function))


class _ChecksummedCode(CompileResultCacheImpl):
    """Damaged machine code may still unpickle, and would then crash the process."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        code = dumps(super().reduce(result))
        return zlib.crc32(code), code

    def rebuild(self, context: Any, saved: tuple[int, bytes]) -> Any:
        checksum, code = saved
        if zlib.crc32(code) != checksum:
            raise pickle.UnpicklingError("the cached machine code is damaged")
        return super().rebuild(context, pickle.loads(code))


class _ForgivingCache(FunctionCache):
    """A cache that cannot be read or written costs a compilation, and nothing else."""

    _impl_class: Any = _ChecksummedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._forget()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:
            self._forget()  # the index is written first, and may now point to outdated code

    def _forget(self) -> None:
        """Delete the index, which works on a full disk too."""
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()
