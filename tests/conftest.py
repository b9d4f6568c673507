"""Set-up for the whole suite. docs/contributing.md says how to run it."""

import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.data import is_excused

# The tests start hundreds of interpreters, and each would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# The same examples on every run, however busy the machine is.
settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips",
        action="store_true",
        help="fail a test that skips, unless it needs the public data and there is no such folder",
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _refuse_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _refuse_skip((yield), collector.config)


def _refuse_skip(report, config):
    if config.getoption("--no-skips") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        if not is_excused(reason):
            report.outcome, report.longrepr = "failed", f"--no-skips forbids this. {reason}"
    return report
