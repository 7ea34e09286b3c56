"""A pytest plugin that runs scikit-learn's own tests, from its wheel, on pastur's classes.

Only the cases that fit one of those count. One that fails must be in `may_fail.txt`.
"""

import fnmatch
import functools
from collections import Counter
from pathlib import Path

import pytest
from pastur._certified import Certified
from sklearn import linear_model, svm

import pastur

LEAST_SHARE = 0.85
LINES = (Path(__file__).parent / "may_fail.txt").read_text().splitlines()
MAY_FAIL = [pattern for line in LINES if not line.startswith("#") for pattern in line.split()]
OURS = {
    name: own
    for name in pastur.__all__
    if isinstance(own := getattr(pastur, name), type) and issubclass(own, Certified)
}
fitted, outcomes, excused = set(), Counter(), set()
current = [None]


def noting(fit):
    @functools.wraps(fit)
    def wrapper(*args, **kwargs):
        fitted.add(current[0])
        return fit(*args, **kwargs)

    return wrapper


for name, ours in OURS.items():
    ours.fit = noting(ours.fit)
    setattr(svm if name == "LinearSVC" else linear_model, name, ours)


def pytest_pycollect_makeitem(collector):
    """Some tests take a class from its private module, which must keep its own."""
    for name, own in vars(collector.obj).items() if isinstance(collector, pytest.Module) else ():
        if name in OURS and own is not OURS[name]:
            setattr(collector.obj, name, OURS[name])


def pytest_runtest_setup(item):
    current[0] = item.nodeid


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.when == "call" and not report.skipped and item.nodeid in fitted:
        outcomes[item.module.__name__.rsplit(".")[-1], report.outcome] += 1
    patterns = [
        pattern
        for pattern in MAY_FAIL
        if fnmatch.fnmatchcase(item.name.removeprefix("test_").replace("[", "("), pattern)
    ]
    if report.failed and patterns:
        report.outcome, report.wasxfail = "skipped", patterns[0]
        excused.update(patterns)
    return report


def pytest_sessionfinish(session):
    passed = sum(count for (_, outcome), count in outcomes.items() if outcome == "passed")
    print(
        f"\n{passed} of {outcomes.total()} cases that fit pastur's classes pass: {sorted(outcomes.items())}"
    )
    if unused := set(MAY_FAIL) - excused:
        print(f"no case fails for {sorted(unused)}")
    if passed < LEAST_SHARE * outcomes.total() or not passed:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
