"""Keeping a server's memory level.

glibc gives threads heaps of their own, up to eight for each core, and each keeps what is freed in
it. As every task has a new thread, each heap would grow to the size of the largest work.
"""

import ctypes
import gc
import platform

_M_ARENA_MAX = -8  # in malloc.h
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    """Return to the system what closed pages held. They are cycles, which need the collector."""
    gc.collect()
    if _GLIBC:
        _GLIBC.malloc_trim(0)
