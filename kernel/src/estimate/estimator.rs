//! The settings that Algorithms 1 and 2 share, and the step that both begin with: forming SHSᵀ.

use core::marker::PhantomData;

use rand_core::{Rng, SeedableRng};

use crate::error::{check_finite, check_lambda};
use crate::linalg::dot;
use crate::workspace::Parts;
use crate::{DefaultGenerator, Error, Hessian, Scalar, Seed, Sketch, SketchMatrix, Storage};

/// Estimates (H + λI)⁻¹ from sketches of the distribution `S`, drawn with the generator `R`.
///
/// It holds only settings. Every result is a function of them, the Hessian and the seed.
#[derive(Clone, Debug)]
pub struct Estimator<S, R = DefaultGenerator> {
    pub(crate) lambda: f64,
    pub(crate) debias: bool,
    pub(crate) initial_size: usize,
    pub(crate) max_size: usize,
    distribution: S,
    generator: PhantomData<fn() -> R>,
}

impl<S: Sketch> Estimator<S> {
    /// The debiased estimator for the regularisation `lambda`.
    ///
    /// # Errors
    /// If λ is not positive and finite.
    pub fn new(lambda: f64, distribution: S) -> Result<Self, Error> {
        check_lambda(lambda)?;
        Ok(Self {
            lambda,
            debias: true,
            initial_size: 10,
            max_size: usize::MAX,
            distribution,
            generator: PhantomData,
        })
    }
}

impl<S: Sketch, R: Rng + SeedableRng> Estimator<S, R> {
    /// With `false`, the uncorrected estimator, which shifts by λ in place of λ̂. Default: `true`.
    #[must_use]
    pub fn debias(self, debias: bool) -> Self {
        Self { debias, ..self }
    }

    /// m₀, the first size that Algorithm 1 tries. Default: 10.
    #[must_use]
    pub fn initial_size(self, initial_size: usize) -> Self {
        Self { initial_size, ..self }
    }

    /// The largest size that Algorithm 1 may return. Default: what the workspace allows.
    #[must_use]
    pub fn max_size(self, max_size: usize) -> Self {
        Self { max_size, ..self }
    }

    /// Draws with another generator. Default: [`DefaultGenerator`].
    #[must_use]
    pub fn generator<G: Rng + SeedableRng>(self) -> Estimator<S, G> {
        let Self { lambda, debias, initial_size, max_size, distribution, .. } = self;
        Estimator { lambda, debias, initial_size, max_size, distribution, generator: PhantomData }
    }

    /// Overwrites `row` with row `index` of the sketch that has `size` rows and this `seed`.
    pub fn sketch_row<T: Scalar>(&self, seed: Seed, size: usize, index: usize, row: &mut [T]) {
        self.distribution.fill_row(&mut seed.child(index as u64).generator::<R>(), size, row);
    }

    /// Forms the lower triangle of SHSᵀ divided by the returned scale, which is at least λ and brings
    /// the entries to at most 1, so that nothing after it overflows.
    pub(crate) fn compress<T: Scalar>(
        &self,
        parts: &mut Parts<T>,
        hessian: &(impl Hessian<T> + ?Sized),
        size: usize,
        seed: Seed,
    ) -> Result<f64, Error> {
        if parts.storage == Storage::Stored {
            let dim = parts.sketch.len() / size;
            for (index, row) in parts.sketch.chunks_exact_mut(dim).enumerate() {
                self.sketch_row(seed, size, index, row);
            }
            hessian.compress(
                &SketchMatrix::new(parts.sketch, size, dim, parts.index),
                parts.scratch,
                parts.matrix,
            );
        } else {
            let product = &mut parts.scratch[..parts.sketch.len()];
            for (i, out) in parts.matrix.chunks_exact_mut(size).enumerate() {
                self.sketch_row(seed, size, i, parts.sketch);
                hessian.apply(parts.sketch, product);
                out[i] = dot(parts.sketch, product);
                for (j, entry) in out[..i].iter_mut().enumerate() {
                    self.sketch_row(seed, size, j, parts.sketch);
                    *entry = dot(parts.sketch, product);
                }
            }
        }
        normalise(parts.matrix, size, self.lambda)
    }
}

fn normalise<T: Scalar>(matrix: &mut [T], size: usize, lambda: f64) -> Result<f64, Error> {
    let mut largest = T::ZERO;
    for (i, row) in matrix.chunks_exact(size).enumerate() {
        check_finite("the sketched Hessian", &row[..=i])?;
        for &entry in &row[..=i] {
            let magnitude = if entry < T::ZERO { -entry } else { entry };
            largest = if magnitude > largest { magnitude } else { largest };
        }
    }
    let scale = largest.to_f64().max(lambda);
    for (i, row) in matrix.chunks_exact_mut(size).enumerate() {
        row[..=i].iter_mut().for_each(|entry| *entry = T::from_f64(entry.to_f64() / scale));
    }
    Ok(scale)
}
