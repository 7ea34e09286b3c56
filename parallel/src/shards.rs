//! Rows that are split over several processes.

use pastur_kernel::Scalar;

use crate::{Error, memory};

/// The processes that each hold some of the rows of one linear model.
///
/// Every process calls [`Solver::fit`](crate::Solver::fit) with the same settings on its own rows,
/// which may be none. The solver then makes the same calls here, in the same order, on each, always
/// from the thread that called it. Each call must leave the same bits on every process.
pub trait Shards {
    /// This process's number. No two have the same.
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

    /// Fails on every process unless `bytes` more fit on each.
    pub(crate) fn ensure(self, what: &'static str, bytes: f64) -> Result<(), Error> {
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
