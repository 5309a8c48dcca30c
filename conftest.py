import os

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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip is a failure in CI: {report.longrepr}"
    return report


def pytest_collectstart(collector):
    """nbval compares what a notebook prints, and not how it is dressed."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "stderr")
