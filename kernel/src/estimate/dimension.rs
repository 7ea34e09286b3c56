//! The effective dimension of an operator whose spectrum is unknown.

use rand_core::{Rng, SeedableRng};

use crate::error::require;
use crate::{Error, Estimator, Fallback, Hessian, Scalar, Seed, SizeOutcome, Sketch, Workspace};

/// An estimate of d_H(λ).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DimensionEstimate {
    value: f64,
    standard_error: f64,
}

impl DimensionEstimate {
    /// The mean over the trials.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Its standard error, with one degree of freedom fewer than there were trials.
    pub fn standard_error(&self) -> f64 {
        self.standard_error
    }
}

impl<S: Sketch, R: Rng + SeedableRng> Estimator<S, R> {
    /// Estimates d_H(λ) = tr H(H + λI)⁻¹ from sketches alone.
    ///
    /// One sketch gives m(1 − λ̂/λ), whose bias of order 1/m is as large as the standard error of a few
    /// trials. So each trial sketches at twice and at four times the size from Algorithm 1, and
    /// extrapolates to 1/m = 0.
    ///
    /// # Errors
    /// As for [`Self::choose_sketch_size`]; for fewer than 2 trials; and where the cap on m or the
    /// precision of `T` leaves no estimate.
    pub fn estimate_effective_dimension<T: Scalar>(
        &self,
        workspace: &mut Workspace<T>,
        hessian: &(impl Hessian<T> + ?Sized),
        trials: usize,
        seed: Seed,
    ) -> Result<DimensionEstimate, Error> {
        require(trials >= 2, "a standard error needs at least 2 trials")?;
        let chosen = self.choose_sketch_size(workspace, hessian, seed.child(0))?;
        let size = chosen.size();
        let fits = chosen.outcome() != SizeOutcome::ReachedCap && size <= self.max_size / 4;
        require(fits, "the estimate of d_H needs a cap on m of 4 times the size from Algorithm 1")?;
        let (mut mean, mut squares) = (0.0, 0.0);
        for trial in 1..=trials {
            let mut at = |multiple: usize| {
                let seed = seed.child(trial as u64).child(multiple as u64);
                let shift = self.sketch(workspace, hessian, size.saturating_mul(multiple), seed)?.shift();
                let resolved = shift.fallback() != Some(Fallback::Precision);
                require(resolved, "the ratio of the Hessian to lambda is too large for this scalar type")?;
                Ok::<_, Error>(shift.effective_dimension())
            };
            let estimate = 2.0 * at(4)? - at(2)?;
            let deviation = estimate - mean;
            mean += deviation / trial as f64;
            squares += deviation * (estimate - mean);
        }
        let standard_error = libm::sqrt(squares / (trials as f64 * (trials - 1) as f64));
        Ok(DimensionEstimate { value: mean.clamp(0.0, hessian.dim() as f64), standard_error })
    }
}
