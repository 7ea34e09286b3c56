//! Rows that are split over several processes.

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

/// The processes that share a fit, as the code that sums over them sees it. The default is one process
/// by itself, whose sums are its own values.
#[derive(Clone, Copy, Default)]
pub struct Group<'a>(pub(crate) Option<&'a dyn Shards>);

impl<'a> Group<'a> {
    /// These shards.
    pub fn of(shards: &'a dyn Shards) -> Self {
        Self(Some(shards))
    }

    /// Whether the rows are not in shards.
    pub fn is_alone(self) -> bool {
        self.0.is_none()
    }

    /// This process's number.
    pub fn index(self) -> usize {
        self.0.map_or(0, Shards::index)
    }

    /// The sum of each value over the processes.
    pub fn total<const N: usize>(self, mut values: [f64; N]) -> [f64; N] {
        self.sum(&mut [&mut values]);
        values
    }

    /// Replaces each value of all the parts by its sum over the processes, in one round.
    pub fn sum<T: Scalar>(self, parts: &mut [&mut [T]]) {
        let Some(shards) = self.0 else { return };
        let mut packed: Vec<f64> =
            parts.iter().flat_map(|part| part.iter()).map(|value| value.to_f64()).collect();
        shards.sum(&mut packed);
        for (value, sum) in parts.iter_mut().flat_map(|part| part.iter_mut()).zip(packed) {
            *value = T::from_f64(sum);
        }
    }

    /// Replaces each value by its largest over the processes.
    pub fn max(self, values: &mut [f64]) {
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
        if self.is_alone() {
            return memory::ensure(what, bytes);
        } else if bytes <= memory::SLIGHT {
            return Ok(());
        }
        let mut least = [memory::shortage(bytes).map_or(f64::MIN, |available| -(available as f64))];
        self.max(&mut least);
        if least[0] == f64::MIN {
            return Ok(());
        }
        Err(memory::refuse(what, bytes, -least[0] as u64))
    }
}
