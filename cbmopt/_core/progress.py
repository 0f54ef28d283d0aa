"""The one progress display."""

import threading
from typing import NoReturn

from tqdm import tqdm

# Its default lock is a semaphore shared between processes, which a stopped worker leaks.
tqdm.set_lock(threading.RLock())

_QUIET_SECONDS = 1.0


def progress_bar(description: str, *, total: int | None = None, show: bool) -> "tqdm[NoReturn]":
    """A bar on standard error, for use in `with`. Work that ends within a second shows none."""
    return tqdm(
        desc=description, total=total, disable=not show, delay=_QUIET_SECONDS, leave=False, unit=""
    )
