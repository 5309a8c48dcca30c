"""Timing, and tables that are written straight into the docs."""

import os
import platform
import re
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import sccs_workbench as sccs

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"

Row = Sequence[object]


def seconds(work: Callable[[], object], repeats: int = 15) -> float:
    """The median wall time, after one run that warms the caches when there are several."""
    times = []
    for _ in range(repeats + (repeats > 1)):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times[-repeats:])


def in_own_process(work: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    """The result, and the peak memory in GB of a new process that did nothing else."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    result = work(*arguments)
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())  # Linux only
    return result, int(peak[1]) * 1024 / 1e9 if peak else np.nan


def duration(time_taken: float) -> str:
    return f"{1000 * time_taken:.3g} ms" if time_taken < 0.9995 else f"{time_taken:.3g} s"


def condat() -> sccs.Cases:
    file = REFERENCE / "data" / "condat.tsv"
    if not file.exists():
        sys.exit("This benchmark needs the reference data in ../shared/reference.")
    return sccs.read_cases(file, case="case", start="sta", end="end", event="conv", exposures="mmr")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = found[1] if found else platform.machine()
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    return f"{processor}, {os.cpu_count()} cores; {versions}"


def table(header: Row, rows: Sequence[Row]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(page: str, name: str, text: str) -> None:
    """Print a result, and put it between its two marks in a page of the docs."""
    print(f"\n{name}\n{text}", flush=True)
    path = ROOT / "docs" / page
    before, rest = path.read_text().split(f"<!-- {name} -->")
    after = rest.split("<!-- end -->", 1)[1]
    path.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}")
