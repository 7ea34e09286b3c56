//! The distributions of a sketch's entries.

use rand_core::Rng;
use rand_distr::{Distribution, StandardNormal};

use crate::error::require;
use crate::{Error, Scalar};

/// A distribution for the entries of the m×d matrix S: independent, with mean 0 and variance 1/m.
///
/// A sketch that leaves at least three quarters of its entries zero is applied through its nonzeros.
pub trait Sketch {
    /// Overwrites `row` with one row of a sketch that has `size` rows.
    fn fill_row<T: Scalar, R: Rng>(&self, generator: &mut R, size: usize, row: &mut [T]);
}

/// Entries N(0, 1/m), for which the paper's non-asymptotic theorems hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gaussian;

impl Sketch for Gaussian {
    fn fill_row<T: Scalar, R: Rng>(&self, generator: &mut R, size: usize, row: &mut [T]) {
        let scale = 1.0 / libm::sqrt(size as f64);
        for entry in row {
            let normal: f64 = StandardNormal.sample(generator);
            *entry = T::from_f64(scale * normal);
        }
    }
}

/// Entries ±1/√m. One draw gives 64 of them, so this is the cheapest sketch to regenerate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rademacher;

impl Sketch for Rademacher {
    fn fill_row<T: Scalar, R: Rng>(&self, generator: &mut R, size: usize, row: &mut [T]) {
        let scale = T::from_f64(1.0 / libm::sqrt(size as f64));
        let signed = [scale, -scale];
        for entries in row.chunks_mut(64) {
            let mut bits = generator.next_u64();
            for entry in entries {
                *entry = signed[(bits & 1) as usize];
                bits >>= 1;
            }
        }
    }
}

/// Entries ±1/√(pm) with probability p, else 0. The default density p is 0.1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SparseRademacher {
    density: f64,
}

impl SparseRademacher {
    /// A sketch in which the share `density` of the entries is nonzero.
    ///
    /// # Errors
    /// If the density is not in (0, 1].
    pub fn new(density: f64) -> Result<Self, Error> {
        require(density > 0.0 && density <= 1.0, "the density of a sketch must lie in (0, 1]")?;
        Ok(Self { density })
    }
}

impl Default for SparseRademacher {
    fn default() -> Self {
        Self { density: 0.1 }
    }
}

impl Sketch for SparseRademacher {
    fn fill_row<T: Scalar, R: Rng>(&self, generator: &mut R, size: usize, row: &mut [T]) {
        let scale = T::from_f64(1.0 / libm::sqrt(self.density * size as f64));
        let gap_per_log = 1.0 / libm::log1p(-self.density);
        row.fill(T::ZERO);
        let mut next = 0_usize;
        loop {
            // The gap to the next nonzero is geometric, so a row costs one draw per nonzero.
            let bits = generator.next_u64();
            let uniform = ((bits >> 11) + 1) as f64 / (1_u64 << 53) as f64;
            next = next.saturating_add((libm::log(uniform) * gap_per_log) as usize);
            let Some(entry) = row.get_mut(next) else { return };
            *entry = if bits & 1 == 0 { scale } else { -scale };
            next += 1;
        }
    }
}
