//! A convex function from Python's callbacks, and workers on Python's executors.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyArray1, PyReadonlyArray1 as List};
use pastur::parallel::kernel::{Hessian, Oracle};
use pastur::parallel::{Error, EstimatorKind, Executor, Method, Objective, Reply, Round, Solver, Worker};
use pyo3::prelude::*;
use pyo3::types::PyCFunction;

use crate::errors::{Outcome, refusal};
use crate::running::{self, Job, Watch};

/// A `pastur._objective.Objective`. After its first exception every answer is a NaN, which soon ends the solve.
pub struct Callbacks {
    object: Arc<Py<PyAny>>,
    dim: usize,
    raised: Mutex<Option<PyErr>>,
    stop: Arc<AtomicBool>,
    /// The thread that makes the calls, if not the solver's own.
    caller: Option<Sender<Job>>,
}

impl Callbacks {
    /// With a `watch`, the calls are made on the thread that waits for it.
    pub fn new(object: Py<PyAny>, dim: usize, watch: Option<&Watch>) -> Self {
        let (stop, caller) = watch.map(|watch| (watch.stop.clone(), watch.caller.clone())).unzip();
        Self { object: object.into(), dim, raised: Mutex::new(None), stop: stop.unwrap_or_default(), caller }
    }

    /// The first exception, or else this result.
    pub fn settle<R>(&self, result: Outcome<R>) -> Outcome<R> {
        self.raised
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .map_or(result, |error| Err(error.into()))
    }

    fn guarded<R: Send + 'static>(
        &self,
        call: impl FnOnce(&Bound<PyAny>) -> PyResult<R> + Send + 'static,
    ) -> Option<R> {
        (!self.stop.load(Ordering::Relaxed)).then_some(())?;
        let keep = |error| {
            self.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            self.stop.store(true, Ordering::Relaxed);
        };
        let Some(caller) = &self.caller else {
            return Python::attach(|py| call(self.object.bind(py))).map_err(keep).ok();
        };
        let (object, (reply, answer)) = (self.object.clone(), mpsc::channel());
        let job = move |py: Python| {
            let _ = reply.send(call(object.bind(py)));
            Ok(())
        };
        // A caller that has been interrupted drops the job, and with it the way back.
        caller.send(Box::new(job)).ok()?;
        answer.recv().ok()?.map_err(keep).ok()
    }

    /// Overwrites `out` with what a method makes of two vectors. The Python side has checked its length.
    fn fill(&self, method: &'static str, theta: &[f64], vector: &[f64], out: &mut [f64]) {
        let vectors = [theta, vector].map(<[f64]>::to_vec);
        let values = self.guarded(move |object| {
            let [theta, vector] = vectors.map(|own| PyArray1::from_vec(object.py(), own));
            Ok(object.call_method1(method, (theta, vector))?.extract::<List<f64>>()?.as_array().to_vec())
        });
        out.fill(f64::NAN);
        out.iter_mut().zip(values.unwrap_or_default()).for_each(|(out, value)| *out = value);
    }
}

impl Objective for Callbacks {
    fn dim(&self) -> usize {
        self.dim
    }

    fn value(&self, theta: &[f64]) -> f64 {
        let theta = theta.to_vec();
        let call = |object: &Bound<PyAny>| {
            object.call_method1("value", (PyArray1::from_vec(object.py(), theta),))?.extract()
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
struct Rounds<'a>(&'a Callbacks, Arc<Py<PyAny>>);

impl Executor for Rounds<'_> {
    fn run(&mut self, round: &Round, _: &Worker) -> Vec<Reply> {
        let (stop, rounds, message, workers) =
            (self.0.stop.clone(), self.1.clone(), round.to_bytes(), round.workers());
        let replies: Option<Vec<Vec<u8>>> = self.0.guarded(move |object| {
            let is_stopped =
                PyCFunction::new_closure(object.py(), None, None, move |_, _| stop.load(Ordering::Relaxed))?;
            rounds.bind(object.py()).call1((message, workers, is_stopped))?.extract()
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
    let (solution, is_unanswered) = running::run(py, &running::new_pool(1)?, settings.verbose, |watch| {
        let callbacks = Callbacks::new(objective, start.len(), Some(watch));
        let mut executor = rounds.map(|rounds| Rounds(&callbacks, rounds.into()));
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
        callbacks.settle(match solver.minimize(&callbacks) {
            Err(Error::NoAnswer { best, .. }) => Ok((*best, true)),
            result => result.map(|solution| (solution, false)).map_err(Into::into),
        })
    })?;
    Ok(Minimum {
        x: solution.theta().to_vec(),
        fun: solution.objective(),
        gap_bound: solution.gap_bound(),
        message: if is_unanswered { "unanswered" } else { solution.status().name() },
        nit: solution.iterations(),
        sketch_size: solution.sketch_size(),
        effective_dimension: solution.effective_dimension(),
        lost_workers: solution.lost_workers(),
    })
}

/// One worker's reply to a round.
#[pyfunction]
pub fn answer(py: Python, objective: Py<PyAny>, dim: usize, round: &[u8], index: usize) -> Outcome<Vec<u8>> {
    let (round, callbacks) = (Round::from_bytes(round)?, Callbacks::new(objective, dim, None));
    let reply = py.detach(|| Worker::for_objective(&callbacks, &round)?.answer(index));
    Ok(callbacks.settle(reply.map_err(Into::into))?.to_bytes())
}
