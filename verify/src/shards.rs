//! Row shards, with threads in place of processes.

use std::sync::mpsc::{Receiver, Sender, channel};

use pastur_parallel::Shards;

use crate::Result;

/// One of two.
pub(crate) struct Half {
    index: usize,
    to_other: Sender<Vec<f64>>,
    from_other: Receiver<Vec<f64>>,
}

impl Half {
    /// If the other half has ended, all becomes NaN.
    fn combine(&self, values: &mut [f64], with: fn(f64, f64) -> f64) {
        match self.to_other.send(values.to_vec()).ok().and_then(|()| self.from_other.recv().ok()) {
            Some(others) => values.iter_mut().zip(others).for_each(|(own, other)| *own = with(*own, other)),
            None => values.fill(f64::NAN),
        }
    }
}

impl Shards for Half {
    fn index(&self) -> usize {
        self.index
    }

    fn sum(&self, values: &mut [f64]) {
        self.combine(values, |own, other| own + other);
    }

    fn max(&self, values: &mut [f64]) {
        self.combine(values, f64::max);
    }
}

/// Runs `work` on both halves, and returns the first one's result. It waits, so it must not run in the pool.
pub(crate) fn on_halves<T: Send>(work: impl Fn(&Half) -> Result<T> + Sync) -> Result<T> {
    let ((to_second, from_first), (to_first, from_second), work) = (channel(), channel(), &work);
    std::thread::scope(|scope| {
        scope.spawn(move || work(&Half { index: 1, to_other: to_first, from_other: from_first }));
        work(&Half { index: 0, to_other: to_second, from_other: from_second })
    })
}
