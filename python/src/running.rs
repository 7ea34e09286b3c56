//! Work on a thread pool without the interpreter's lock, while the caller's thread listens for Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pastur::parallel::{Observer, Progress};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{Outcome, refusal};

/// With so many threads, or for 0 one a core.
pub fn new_pool(threads: usize) -> Outcome<ThreadPool> {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| refusal(format!("cannot start the threads: {error}")))
}

/// As [`new_pool`], kept for the next call. Calls that name their threads and run at once have a pool each.
/// A forked child has its parent's pools without their threads, so the key
/// has the process. The interpreter's lock keeps a fork from finding the list locked.
pub fn shared_pool(_: Python, threads: usize) -> Outcome<Arc<ThreadPool>> {
    static POOLS: Mutex<Vec<(u32, usize, Arc<ThreadPool>)>> = Mutex::new(Vec::new());
    let (mut pools, process) = (POOLS.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    let is_free = |pool: &Arc<ThreadPool>| threads == 0 || Arc::strong_count(pool) == 1;
    if let Some((.., pool)) =
        pools.iter().find(|pool| (pool.0, pool.1) == (process, threads) && is_free(&pool.2))
    {
        return Ok(pool.clone());
    }
    let pool = Arc::new(new_pool(threads)?);
    pools.push((process, threads, pool.clone()));
    Ok(pool)
}

/// What the caller's thread is to do with the interpreter. An exception stops the solve.
pub type Job = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

/// The observer of a solve in the pool. Its end tells the caller's thread that the work has ended.
pub struct Watch {
    pub caller: Sender<Job>,
    is_verbose: bool,
    pub stop: Arc<AtomicBool>,
}

impl Observer for Watch {
    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        Some(self.stop.clone())
    }

    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        if self.is_verbose {
            let (output, step, objective, gap) =
                (progress.output(), progress.iteration(), progress.objective(), progress.gap_bound());
            let line =
                format!("output {output}, step {step}: objective {objective:.8e}, gap at most {gap:.1e}");
            // The receiver outlives the work.
            let _ = self
                .caller
                .send(Box::new(|py| py.import("builtins")?.call_method1("print", (line,)).map(drop)));
        }
        if self.stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// An exception from a signal's handler stops the solve after its current step or epoch, and takes the place of its result.
pub fn run<R: Send>(
    py: Python,
    pool: &ThreadPool,
    is_verbose: bool,
    work: impl FnOnce(&mut Watch) -> Outcome<R> + Send,
) -> Outcome<R> {
    let (stop, mut result, mut raised) = (Arc::new(AtomicBool::new(false)), None, Ok(()));
    py.detach(|| {
        let (caller, inbox) = mpsc::channel::<Job>();
        let (mut watch, result) = (Watch { caller, is_verbose, stop: stop.clone() }, &mut result);
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| *result = Some(work(&mut watch)));
            loop {
                let job = inbox.recv_timeout(Duration::from_millis(50));
                if matches!(job, Err(RecvTimeoutError::Disconnected)) {
                    break;
                } else if raised.is_ok() {
                    raised = Python::attach(|py| {
                        job.into_iter().try_for_each(|job| job(py)).and_then(|()| py.check_signals())
                    });
                    stop.fetch_or(raised.is_err(), Ordering::Relaxed);
                }
            }
        });
    });
    raised?;
    result.unwrap_or_else(|| Err(refusal("the solve did not end")))
}
