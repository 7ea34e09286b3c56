//! Rows that are split over several processes.

use std::cell::Cell;

use pastur_kernel::Scalar;

use crate::{Error, memory};

/// The processes that each hold some of the rows of one linear model.
///
/// Every process calls [`Solver::fit`](crate::Solver::fit) with the same settings on its own rows,
/// which may be none. The solver then makes the same calls here, in the same order, on each, always
/// from the thread that called it. Each call must leave the same bits on every process.
pub trait Shards {
    /// This process's number, from 0 to one less than their count.
    fn index(&self) -> usize;
    /// Replaces each value by its sum over the processes.
    fn sum(&self, values: &mut [f64]);
    /// Replaces each value by its largest over the processes.
    fn max(&self, values: &mut [f64]);
}

/// Some shards, or one process by itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Group<'a>(pub(crate) Option<&'a dyn Shards>);

impl Group<'_> {
    pub(crate) fn is_alone(self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn index(self) -> usize {
        self.0.map_or(0, Shards::index)
    }

    pub(crate) fn total<const N: usize>(self, mut values: [f64; N]) -> [f64; N] {
        self.sum(&mut [&mut values]);
        values
    }

    /// Sums all the parts in one round.
    pub(crate) fn sum<T: Scalar>(self, parts: &mut [&mut [T]]) {
        let Some(shards) = self.0 else { return };
        let mut packed: Vec<f64> =
            parts.iter().flat_map(|part| part.iter()).map(|value| value.to_f64()).collect();
        shards.sum(&mut packed);
        for (value, sum) in parts.iter_mut().flat_map(|part| part.iter_mut()).zip(packed) {
            *value = T::from_f64(sum);
        }
    }

    pub(crate) fn max(self, values: &mut [f64]) {
        if let Some(shards) = self.0 {
            shards.max(values);
        }
    }

    /// The sum of `count` over the processes with a lower index than this one, of `shards` in all.
    pub(crate) fn count_before(self, count: usize, shards: usize) -> usize {
        let mut counts = vec![0.0; shards];
        counts[self.index()] = count as f64;
        self.sum(&mut [&mut counts]);
        counts[..self.index()].iter().sum::<f64>() as usize
    }

    /// Fails on every process unless `bytes` more fit on each. All must ask for the same amount.
    pub(crate) fn ensure(self, what: &'static str, bytes: f64) -> Result<(), Error> {
        if bytes <= memory::SLIGHT {
            return Ok(());
        }
        let mut least = match memory::ensure(what, bytes) {
            Err(Error::Memory { available, .. }) => [-(available as f64)],
            _ => [f64::MIN],
        };
        self.max(&mut least);
        if least[0] == f64::MIN {
            return Ok(());
        }
        Err(Error::Memory { what, needed: bytes as u64, available: -least[0] as u64 })
    }
}

/// Shards whose next sum can carry another along, which then needs no round of its own.
pub(crate) struct Courier<'a> {
    shards: &'a dyn Shards,
    posted: Cell<Option<Vec<f64>>>,
    delivered: Cell<Option<Vec<f64>>>,
}

impl<'a> Courier<'a> {
    pub(crate) fn new(shards: &'a dyn Shards) -> Self {
        Self { shards, posted: Cell::default(), delivered: Cell::default() }
    }

    /// Every process must post as many values, before the same sum.
    pub(crate) fn post(&self, values: Vec<f64>) {
        self.posted.set(Some(values));
    }

    /// The sums of what was posted, if a round has carried them. Otherwise the post is withdrawn.
    pub(crate) fn collect(&self) -> Option<Vec<f64>> {
        self.posted.take();
        self.delivered.take()
    }
}

impl Shards for Courier<'_> {
    fn index(&self) -> usize {
        self.shards.index()
    }

    fn sum(&self, values: &mut [f64]) {
        let Some(mut both) = self.posted.take() else { return self.shards.sum(values) };
        let posted = both.len();
        both.extend_from_slice(values);
        self.shards.sum(&mut both);
        values.copy_from_slice(&both.split_off(posted));
        self.delivered.set(Some(both));
    }

    fn max(&self, values: &mut [f64]) {
        self.shards.max(values);
    }
}
