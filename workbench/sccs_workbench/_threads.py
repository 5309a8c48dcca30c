"""Linear algebra on one thread.

The matrices here are small. NumPy and SciPy each bring a pool of BLAS threads, and the two pools
spinning against each other make a fit up to five times slower. One thread also makes the rounding,
and so every seeded result, the same in every process.
"""

import threading
from contextlib import ContextDecorator
from typing import Any


class _OneThread(ContextDecorator):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if not self._users:
                self._limit = self._controller.limit(limits=1, user_api="blas")
                self._give_up_control()
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()
                self._give_up_control()

    def _give_up_control(self) -> None:
        """Once a thread has set a limit, threadpoolctl ignores all others until that thread leaves
        one of its `with` blocks. This block is over no library, so it changes no limit."""
        with self._controller.select(user_api=[]).limit():
            pass


one_thread = _OneThread()
