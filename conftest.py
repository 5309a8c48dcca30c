import gc
import os
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["browser"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parent.parent / "shared"
NOT_QUICK = ("browser", "monte_carlo", "slow")
SLOW_FILES = ("test_export.py", "test_parallel.py")  # nearly all their tests take seconds


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help=f"leave out tests marked {', '.join(NOT_QUICK)}"
    )


def put_longest_first(items):
    """Files go by their slowest mark, so that no core waits at the end for another."""
    marks = defaultdict(set)
    for item in items:
        marks[item.path] |= {mark.name for mark in item.iter_markers()}
    items.sort(key=lambda item: [name not in marks[item.path] for name in NOT_QUICK])


@pytest.hookimpl(tryfirst=True)  # before -m reads the marks
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker("browser")
        if item.path.suffix == ".ipynb" or item.path.name in SLOW_FILES:
            item.add_marker("slow")
    put_longest_first(items)
    if config.getoption("quick"):
        left_out = [item for item in items if any(map(item.get_closest_marker, NOT_QUICK))]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all that the tests have imported


def fail_a_skip_in_ci(report):
    """One skip is allowed: of a test that needs ../shared, in a clone that has none beside it."""
    if report.skipped and os.environ.get("CI"):
        is_excused = "../shared" in str(report.longrepr) and not SHARED.exists()
        if not is_excused:
            report.outcome = "failed"
            report.longrepr = f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_a_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_a_skip_in_ci((yield))


def pytest_collectstart(collector):
    """nbval compares what a notebook prints, and not how it is dressed."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "stderr")


@pytest.hookimpl(trylast=True)  # once nbval has started the kernel, beside the notebook
def pytest_runtest_setup(item):
    """What a notebook writes goes to a temporary folder, or a wheel would pack it."""
    if item.path.suffix == ".ipynb" and item.cell_num == 0:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        item.parent.addfinalizer(folder.cleanup)
        move = f"__import__('os').chdir({folder.name!r})"
        item.parent.kernel.kc.execute_interactive(move, silent=True)
