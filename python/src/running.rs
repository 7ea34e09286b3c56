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

/// As [`new_pool`], kept for the next call. A forked child has its parent's pools without their threads, so the key
/// has the process. The interpreter's lock keeps a fork from finding the list locked.
pub fn shared_pool(_: Python, threads: usize) -> Outcome<Arc<ThreadPool>> {
    static POOLS: Mutex<Vec<(u32, usize, Arc<ThreadPool>)>> = Mutex::new(Vec::new());
    let (mut pools, process) = (POOLS.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    if let Some((.., pool)) = pools.iter().find(|pool| (pool.0, pool.1) == (process, threads)) {
        return Ok(pool.clone());
    }
    let pool = Arc::new(new_pool(threads)?);
    pools.push((process, threads, pool.clone()));
    Ok(pool)
}

/// The observer of a solve in the pool. Its end tells the caller's thread that the work has ended.
pub struct Watch {
    lines: Sender<String>,
    is_verbose: bool,
    pub stop: Arc<AtomicBool>,
}

impl Observer for Watch {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        if self.is_verbose {
            let (output, step, objective, gap) =
                (progress.output(), progress.iteration(), progress.objective(), progress.gap_bound());
            // The receiver outlives the work.
            let _ = self.lines.send(format!(
                "output {output}, step {step}: objective {objective:.8e}, gap at most {gap:.1e}"
            ));
        }
        if self.stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// An exception from a signal's handler stops the solve after its current step, and takes the place of its result.
pub fn run<R: Send>(
    py: Python,
    pool: &ThreadPool,
    is_verbose: bool,
    work: impl FnOnce(&mut Watch) -> Outcome<R> + Send,
) -> Outcome<R> {
    let (stop, mut result, mut raised) = (Arc::new(AtomicBool::new(false)), None, Ok(()));
    py.detach(|| {
        let (lines, inbox) = mpsc::channel();
        let (mut watch, result) = (Watch { lines, is_verbose, stop: stop.clone() }, &mut result);
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| *result = Some(work(&mut watch)));
            loop {
                let line = inbox.recv_timeout(Duration::from_millis(50));
                if line == Err(RecvTimeoutError::Disconnected) {
                    break;
                } else if raised.is_ok() {
                    raised = Python::attach(|py| {
                        line.iter().try_for_each(|line| {
                            py.import("builtins")?.call_method1("print", (line,)).map(drop)
                        })?;
                        py.check_signals()
                    });
                    stop.fetch_or(raised.is_err(), Ordering::Relaxed);
                }
            }
        });
    });
    raised?;
    result.unwrap_or_else(|| Err(refusal("the solve did not end")))
}
