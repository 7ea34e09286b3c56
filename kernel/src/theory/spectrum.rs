//! A spectrum and its effective dimension.

use super::{Law, check_magnitude};
use crate::error::{check_lambda, check_length, check_nonnegative, require};
use crate::{Error, Scalar, root};

/// The eigenvalues of H, in any order.
///
/// ```
/// use pastur_kernel::Spectrum;
///
/// let spectrum = Spectrum::with_multiplicities(&[1.0, 0.0], &[30, 70])?;
/// assert_eq!(spectrum.effective_dimension(0.5)?, 20.0);
/// assert_eq!(spectrum.law(40)?.debiased_shift(0.5)?, 0.25);
/// # Ok::<(), pastur_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Spectrum<'a, T = f64> {
    eigenvalues: &'a [T],
    multiplicities: Option<&'a [usize]>,
}

impl<'a, T: Scalar> Spectrum<'a, T> {
    /// Each eigenvalue counts once.
    ///
    /// # Errors
    /// Unless each eigenvalue is 0 or lies between 1e-100 and 1e100.
    pub fn new(eigenvalues: &'a [T]) -> Result<Self, Error> {
        check_nonnegative("the spectrum", eigenvalues)?;
        eigenvalues.iter().try_for_each(|h| check_magnitude(h.to_f64()))?;
        Ok(Self { eigenvalues, multiplicities: None })
    }

    /// Each eigenvalue counts as often as its multiplicity says.
    ///
    /// # Errors
    /// As for [`Self::new`], if the lengths differ, or if the multiplicities sum to more than 2⁵⁰.
    pub fn with_multiplicities(eigenvalues: &'a [T], multiplicities: &'a [usize]) -> Result<Self, Error> {
        check_length("the list of multiplicities", eigenvalues.len(), multiplicities.len())?;
        let dim: f64 = multiplicities.iter().map(|&count| count as f64).sum();
        require(dim <= COUNT_LIMIT, "multiplicities must sum to at most 2^50")?;
        Ok(Self { multiplicities: Some(multiplicities), ..Self::new(eigenvalues)? })
    }

    /// d_H(λ) = tr H(H + λI)⁻¹.
    ///
    /// # Errors
    /// If λ is not positive and finite.
    pub fn effective_dimension(&self, lambda: f64) -> Result<f64, Error> {
        check_lambda(lambda)?;
        Ok(self.sum(|h| h / (h + lambda)))
    }

    /// The λ at which d_H(λ) is `effective_dimension`.
    ///
    /// # Errors
    /// Unless that lies strictly between 0 and the rank of H.
    pub fn regularization_for(&self, effective_dimension: f64) -> Result<f64, Error> {
        check_magnitude(effective_dimension)?;
        let reachable = effective_dimension > 0.0 && effective_dimension < self.rank();
        require(reachable, "an effective dimension must lie strictly between 0 and the rank")?;
        let high = 2.0 * self.sum(|h| h) / effective_dimension;
        Ok(root::increasing(0.0, high, high, |lambda| self.headroom(effective_dimension, lambda)))
    }

    /// The law of the eigenvalues of SHSᵀ for a sketch of `size` rows.
    ///
    /// # Errors
    /// If the size is zero or above 2⁵⁰.
    pub fn law(&self, size: usize) -> Result<Law<'a, T>, Error> {
        require(size > 0 && size as f64 <= COUNT_LIMIT, "the sketch size must lie between 1 and 2^50")?;
        Ok(Law { spectrum: *self, size: size as f64 })
    }

    /// The positive eigenvalues with their multiplicities. Zeros add nothing to any sum here.
    pub(super) fn terms(&self) -> impl Iterator<Item = (f64, f64)> {
        let count = |index: usize| self.multiplicities.map_or(1, |counts| counts[index]) as f64;
        let terms = self.eigenvalues.iter().enumerate().map(move |(index, h)| (h.to_f64(), count(index)));
        terms.filter(|&(h, count)| h > 0.0 && count > 0.0)
    }

    /// tr f(H), for an f with f(0) = 0.
    pub(super) fn sum(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.terms().fold(0.0, |sum, (h, count)| sum + count * f(h))
    }

    pub(super) fn rank(&self) -> f64 {
        self.sum(|_| 1.0)
    }

    /// m − d_H(μ) and its derivative in μ.
    ///
    /// An eigenvalue above μ adds nearly 1 to d_H. Those ones are taken from m exactly, so the result
    /// keeps its digits where m is the rank and μ is tiny.
    pub(super) fn headroom(&self, m: f64, mu: f64) -> (f64, f64) {
        let (mut whole, mut fraction, mut slope) = (m, 0.0, 0.0);
        for (h, count) in self.terms() {
            let (kept, lost) = (h / (h + mu), mu / (h + mu));
            if h > mu {
                whole -= count;
                fraction += count * lost;
            } else {
                fraction -= count * kept;
            }
            slope += count * kept / (h + mu);
        }
        (whole + fraction, slope)
    }
}

/// Counts up to here, and their sums, are exact in `f64`.
const COUNT_LIMIT: f64 = (1_u64 << 50) as f64;
