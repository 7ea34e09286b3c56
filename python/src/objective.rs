//! A convex function from Python's callbacks, and workers on Python's executors.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyArray1, PyReadonlyArray1 as List};
use pastur::parallel::kernel::{Hessian, Oracle};
use pastur::parallel::{EstimatorKind, Executor, Method, Objective, Reply, Round, Solver, Worker};
use pyo3::prelude::*;
use pyo3::types::PyCFunction;

use crate::errors::{Outcome, refusal};
use crate::running;

/// A `pastur._objective.Objective`. After its first exception every answer is a NaN, which soon ends the solve.
pub struct Callbacks<'a> {
    object: &'a Py<PyAny>,
    dim: usize,
    raised: Mutex<Option<PyErr>>,
    stop: Arc<AtomicBool>,
}

impl<'a> Callbacks<'a> {
    pub fn new(object: &'a Py<PyAny>, dim: usize, stop: Arc<AtomicBool>) -> Self {
        Self { object, dim, raised: Mutex::new(None), stop }
    }

    /// The first exception, or else this result.
    pub fn settle<R>(&self, result: Outcome<R>) -> Outcome<R> {
        self.raised
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .map_or(result, |error| Err(error.into()))
    }

    fn guarded<R>(&self, call: impl FnOnce(&Bound<PyAny>) -> PyResult<R>) -> Option<R> {
        (!self.stop.load(Ordering::Relaxed)).then_some(())?;
        let keep = |error| {
            self.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            self.stop.store(true, Ordering::Relaxed);
        };
        Python::attach(|py| call(self.object.bind(py))).map_err(keep).ok()
    }

    /// Overwrites `out` with what a method makes of two vectors. The Python side has checked its length.
    fn fill(&self, method: &str, theta: &[f64], vector: &[f64], out: &mut [f64]) {
        out.fill(f64::NAN);
        self.guarded(|object| {
            let arguments =
                (PyArray1::from_slice(object.py(), theta), PyArray1::from_slice(object.py(), vector));
            let values: List<f64> = object.call_method1(method, arguments)?.extract()?;
            out.iter_mut().zip(values.as_array()).for_each(|(out, &value)| *out = value);
            Ok(())
        });
    }
}

impl Objective for Callbacks<'_> {
    fn dim(&self) -> usize {
        self.dim
    }

    fn value(&self, theta: &[f64]) -> f64 {
        let call = |object: &Bound<PyAny>| {
            object.call_method1("value", (PyArray1::from_slice(object.py(), theta),))?.extract()
        };
        self.guarded(call).unwrap_or(f64::NAN)
    }

    fn gradient(&self, theta: &[f64], gradient: &mut [f64]) {
        self.fill("gradient", theta, &[], gradient);
    }

    fn hessian(&self, theta: &[f64]) -> Box<dyn Hessian<f64> + Sync + '_> {
        let theta = theta.to_vec();
        Box::new(Oracle::new(self.dim, move |vector: &[f64], out: &mut [f64]| {
            self.fill("product", &theta, vector, out)
        }))
    }
}

/// A `pastur._rounds.Rounds`.
struct Rounds<'a>(&'a Callbacks<'a>, &'a Py<PyAny>);

impl Executor for Rounds<'_> {
    fn run(&mut self, round: &Round, _: &Worker) -> Vec<Reply> {
        let replies: Option<Vec<Vec<u8>>> = self.0.guarded(|object| {
            let stop = self.0.stop.clone();
            let is_stopped =
                PyCFunction::new_closure(object.py(), None, None, move |_, _| stop.load(Ordering::Relaxed))?;
            self.1.bind(object.py()).call1((round.to_bytes(), round.workers(), is_stopped))?.extract()
        });
        replies.iter().flatten().filter_map(|bytes| Reply::from_bytes(bytes).ok()).collect()
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    lam: f64,
    method: String,
    estimator: String,
    tol: f64,
    max_iter: usize,
    workers: usize,
    seed: u64,
    verbose: bool,
}

/// The fields of SciPy's `OptimizeResult`.
#[derive(IntoPyObject)]
pub struct Minimum {
    x: Vec<f64>,
    fun: f64,
    gap_bound: f64,
    message: &'static str,
    nit: usize,
    sketch_size: Option<usize>,
    effective_dimension: Option<f64>,
    lost_workers: usize,
}

#[pyfunction]
pub fn minimize(
    py: Python,
    objective: Py<PyAny>,
    start: Vec<f64>,
    settings: Settings,
    rounds: Option<Py<PyAny>>,
) -> Outcome<Minimum> {
    let method = match &*settings.method {
        "auto" => Method::Auto,
        "averaged" => Method::Averaged,
        "exact" => Method::Exact,
        "preconditioned" => Method::Preconditioned,
        other => {
            return Err(refusal(format!(
                "method must be auto, averaged, exact or preconditioned, not {other:?}"
            )));
        }
    };
    let estimator = match &*settings.estimator {
        "debiased" => EstimatorKind::Debiased,
        "nystrom" => EstimatorKind::Nystrom,
        other => return Err(refusal(format!("estimator must be debiased or nystrom, not {other:?}"))),
    };
    // With one thread no two callbacks run at once, and with a pool of its own they may start another solve.
    let solution = running::run(py, &running::new_pool(1)?, settings.verbose, |watch| {
        let callbacks = Callbacks::new(&objective, start.len(), watch.stop.clone());
        let mut executor = rounds.as_ref().map(|rounds| Rounds(&callbacks, rounds));
        let solver = Solver::new(settings.lam)
            .method(method)
            .estimator(estimator)
            .tolerance(settings.tol)
            .max_iterations(settings.max_iter);
        let mut solver =
            solver.workers(settings.workers).seed(settings.seed).start(&start, 0.0).observer(watch);
        if let Some(executor) = &mut executor {
            solver = solver.executor(executor);
        }
        callbacks.settle(solver.minimize(&callbacks).map_err(Into::into))
    })?;
    Ok(Minimum {
        x: solution.theta().to_vec(),
        fun: solution.objective(),
        gap_bound: solution.gap_bound(),
        message: solution.status().name(),
        nit: solution.iterations(),
        sketch_size: solution.sketch_size(),
        effective_dimension: solution.effective_dimension(),
        lost_workers: solution.lost_workers(),
    })
}

/// One worker's reply to a round.
#[pyfunction]
pub fn answer(py: Python, objective: Py<PyAny>, dim: usize, round: &[u8], index: usize) -> Outcome<Vec<u8>> {
    let (round, callbacks) = (Round::from_bytes(round)?, Callbacks::new(&objective, dim, Arc::default()));
    let reply = py.detach(|| Worker::for_objective(&callbacks, &round)?.answer(index));
    Ok(callbacks.settle(reply.map_err(Into::into))?.to_bytes())
}
