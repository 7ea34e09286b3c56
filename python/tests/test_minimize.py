"""Any objective, here and on executors. Dask stays on loopback."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

import pastur
from pastur import _rounds


@pytest.fixture(scope="module")
def data():
    random = np.random.default_rng(0)
    x = random.standard_normal((300, 20)) / np.arange(1, 21)
    return x, np.sign(x[:, 0] + random.standard_normal(300))


@pytest.fixture
def problem(data):
    x, y = data
    return {
        "fun": lambda w: np.logaddexp(0, -y * (x @ w)).mean(),
        "x0": np.zeros(20),
        "jac": lambda w: -x.T @ (y * expit(-y * (x @ w))) / 300,
        "hessp": lambda w, v: x.T @ (expit(x @ w) * expit(-x @ w) * (x @ v)) / 300,
        "lam": 0.01,
    }


@pytest.fixture
def dask():
    addresses = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **addresses) as cluster,
        Client(cluster) as client,
    ):
        yield client.get_executor()


def once(path, act, hessp):
    """`hessp`, whose first call in any worker's process does `act`."""
    leader = os.getpid()

    def product(w, v):
        if os.getpid() != leader and not path.exists():
            try:
                path.mkdir()
            except FileExistsError:
                return hessp(w, v)
            act()
        return hessp(w, v)

    return product


@pytest.mark.parametrize("method", ["auto", "exact", "preconditioned", "averaged"])
def test_each_method_certifies_the_optimum(data, problem, method):
    best = pastur.LogisticRegression(C=1 / 3, fit_intercept=False).fit(*data)
    result = pastur.minimize(**problem, method=method)
    assert result.success and -1e-15 <= result.fun - best.objective_ <= result.gap_bound + 1e-15
    assert result.gap_bound <= 1e-8 * result.fun and result.nhev > result.nit
    assert_allclose(result.x, best.coef_[0], atol=2e-3)


def test_nystrom_workers_need_fewer_rounds_here_and_on_an_executor(problem):
    options = problem | {"method": "averaged", "workers": 2}
    paper, here = pastur.minimize(**options), pastur.minimize(**options, estimator="nystrom")
    assert here.success and here.nit < paper.nit
    assert abs(here.fun - paper.fun) <= here.gap_bound + paper.gap_bound
    with ThreadPoolExecutor(2) as executor:
        assert_array_equal(pastur.minimize(**options, estimator="nystrom", executor=executor).x, here.x)
    with pytest.raises(ValueError, match="estimator"):
        pastur.minimize(**options, estimator="other")


def test_a_joint_gradient_with_arguments():
    result = pastur.minimize(
        lambda x, a: ((x - a) @ (x - a) / 2, x - a),
        [0, 0],
        (np.array([2, 4]),),
        jac=True,
        hessp=lambda x, v, a: v,
        lam=1,
    )
    assert_allclose(result.x, [1, 2])


@pytest.mark.parametrize("name", ["fun", "jac", "hessp"])
@pytest.mark.parametrize("method", ["exact", "preconditioned", "averaged"])
def test_an_exception_comes_back_as_itself(problem, name, method):
    error, calls = KeyError("mine"), iter(range(2))

    def failing(*arguments):
        if next(calls, None) is None:
            raise error
        return problem[name](*arguments)

    with pytest.raises(KeyError) as raised:
        pastur.minimize(**problem | {name: failing}, method=method)
    assert raised.value is error


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lam": 0}, "lambda must be positive"),
        ({"method": "BFGS"}, "method must be"),
        ({"jac": lambda w: w[1:]}, "jac returned 19"),
        ({"jac": lambda w: w + np.nan}, "gradient is not finite"),
        ({"hessp": lambda w, v: -v}, "semi-definite"),
        ({"workers": 3}, "need method"),
        ({"seed": -1}, "seed must"),
    ],
)
def test_bad_input_is_named(problem, change, cause):
    with pytest.raises(ValueError, match=cause):
        pastur.minimize(**problem | change)


def test_too_few_steps_draw_a_warning(problem):
    with pytest.warns(ConvergenceWarning):
        assert pastur.minimize(**problem, max_iter=1).message == "iteration_limit"


def test_executors_give_the_bits_of_one_process(problem, dask):
    expected = pastur.minimize(**problem, method="averaged", workers=6)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(2) as processes:
        for executor in (threads, processes, dask):
            assert_array_equal(
                pastur.minimize(**problem, method="averaged", workers=6, executor=executor).x, expected.x
            )


def test_an_exception_on_a_worker_comes_back(problem, tmp_path):
    problem["hessp"] = once(tmp_path / "done", lambda: 1 / 0, problem["hessp"])
    with ProcessPoolExecutor(2) as executor, pytest.raises(ZeroDivisionError):
        pastur.minimize(**problem, method="averaged", executor=executor)


@pytest.mark.parametrize("fault", ["slow", "killed"])
def test_a_quorum_outlasts_a_worker(problem, dask, tmp_path, fault):
    def wait_for_the_end():
        while not (tmp_path / "end").exists():
            time.sleep(0.05)

    act = wait_for_the_end if fault == "slow" else lambda: os.kill(os.getpid(), signal.SIGKILL)
    problem["hessp"] = once(tmp_path / "done", act, problem["hessp"])
    result = pastur.minimize(**problem, method="averaged", workers=8, quorum=4, executor=dask)
    (tmp_path / "end").touch()
    assert result.success and result.lost_workers > 0 and (tmp_path / "done").exists()


def test_a_large_objective_is_sent_a_few_times(problem):
    class Counting(ProcessPoolExecutor):
        cargoes = ()

        def submit(self, work, key, cargo, *rest):
            self.cargoes += (cargo is not None,)
            return super().submit(work, key, cargo, *rest)

    with Counting(2) as executor:
        assert pastur.minimize(**problem, method="averaged", workers=20, executor=executor).success
    assert 1 <= sum(executor.cargoes) < len(executor.cargoes) / 8


def test_an_executor_that_keeps_nothing_serves_too(problem):
    class Forgetful(Executor):
        def submit(self, work, *arguments):
            _rounds._kept.clear()
            future = Future()
            future.set_result(work(*arguments))
            return future

    results = [
        pastur.minimize(**problem, method="averaged", executor=executor) for executor in (None, Forgetful())
    ]
    assert_array_equal(results[0].x, results[1].x)


def test_both_at_once_is_called_once_a_point_on_the_callers_thread(problem):
    calls = []

    def both(w):
        calls.append((threading.get_ident(), w.tobytes()))
        return problem["fun"](w), problem["jac"](w)

    assert pastur.minimize(**problem | {"fun": both, "jac": True}).nfev == len(calls) == len(set(calls))
    assert {call[0] for call in calls} == {threading.get_ident()}


def test_a_pool_that_dies_leaves_the_best_iterate(problem, tmp_path):
    problem["hessp"] = once(tmp_path / "done", lambda: os._exit(1), problem["hessp"])
    with ProcessPoolExecutor(1) as executor, pytest.raises(RuntimeError) as raised:
        pastur.minimize(**problem, method="averaged", executor=executor, quorum=5)
    assert raised.value.result.x.shape == (20,) and raised.value.result.message == "unanswered"


def test_an_executor_that_cancels_its_tasks_ends_the_solve(problem):
    executor, product = ThreadPoolExecutor(1), problem["hessp"]

    def hessp(w, v):
        if threading.current_thread() is not threading.main_thread():
            time.sleep(0.002)
            executor.shutdown(wait=False, cancel_futures=True)
        return product(w, v)

    with pytest.raises(RuntimeError, match="shutdown") as raised:
        pastur.minimize(**problem | {"hessp": hessp}, method="averaged", executor=executor)
    assert raised.value.result.fun <= np.log(2)


def test_an_exception_of_the_callers_own_class_comes_back_from_a_new_process(problem):
    class OwnError(Exception):
        def __init__(self, a, b):
            super().__init__(a + b)

    def hessp(w, v, caller=os.getpid(), product=problem["hessp"]):  # noqa: B008
        if os.getpid() != caller:
            raise OwnError(1, 2)
        return product(w, v)

    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
        pytest.raises(OwnError, match="3"),
    ):
        pastur.minimize(**problem | {"hessp": hessp}, method="averaged", executor=executor)
