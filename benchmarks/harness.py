"""Timing, and tables that are written straight into the docs."""

import io
import os
import platform
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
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


@contextmanager
def source_tree(revision: str) -> Iterator[Path]:
    """A folder that holds `workbench`: the one that is named, or else a copy of that commit."""
    if (Path(revision) / "workbench").is_dir():
        yield Path(revision).resolve()
        return
    archive = subprocess.run(
        ["git", "archive", revision, "workbench"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        sys.exit(f"{revision!r} is neither a commit nor a folder with `workbench` in it.")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder).resolve()


def reference_data(name: str) -> Path:
    file = REFERENCE / "data" / f"{name}.tsv"
    if not file.exists():
        sys.exit("This benchmark needs the reference data in ../shared/reference.")
    return file


def condat() -> sccs.Cases:
    columns = {"case": "case", "start": "sta", "end": "end", "event": "conv"}
    return sccs.read_cases(reference_data("condat"), **columns, exposures="mmr")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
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
