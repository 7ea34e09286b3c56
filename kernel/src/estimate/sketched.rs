//! The estimator Ŵ = Sᵀ(SHSᵀ + λ̂I)⁻¹S.

use rand_core::{Rng, SeedableRng};

use super::shift::debiased_shift;
use crate::error::{check_finite, check_length, finite, require};
use crate::linalg::{Tridiagonal, axpy, dot};
use crate::{Error, Estimator, Hessian, Scalar, Seed, Shift, Sketch, Storage, Workspace};

/// One sketch of a Hessian, factored and debiased. It borrows the workspace that holds it.
#[derive(Debug)]
pub struct Sketched<'a, T, S, R> {
    rows: Rows<'a, T, S, R>,
    /// Of SHSᵀ/`scale`.
    reduced: Tridiagonal<'a, T>,
    scale: f64,
    shift: Shift,
    scaled_shift: f64,
    vectors: &'a mut [T],
}

/// The rows of S, whether stored or not.
#[derive(Debug)]
struct Rows<'a, T, S, R> {
    estimator: &'a Estimator<S, R>,
    seed: Seed,
    size: usize,
    dim: usize,
    storage: Storage,
    memory: &'a mut [T],
}

impl<T: Scalar, S: Sketch, R: Rng + SeedableRng> Rows<'_, T, S, R> {
    fn get(&mut self, index: usize) -> &[T] {
        if self.storage == Storage::Stored {
            return &self.memory[index * self.dim..][..self.dim];
        }
        self.estimator.sketch_row(self.seed, self.size, index, self.memory);
        self.memory
    }
}

impl<S: Sketch, R: Rng + SeedableRng> Estimator<S, R> {
    /// Algorithm 2: draws a sketch of `size` rows, which may exceed d, and finds its shift λ̂.
    ///
    /// # Errors
    /// As for [`Self::choose_sketch_size`].
    pub fn sketch<'a, T: Scalar>(
        &'a self,
        workspace: &'a mut Workspace<T>,
        hessian: &(impl Hessian<T> + ?Sized),
        size: usize,
        seed: Seed,
    ) -> Result<Sketched<'a, T, S, R>, Error> {
        let dim = hessian.dim();
        let mut parts = workspace.divide(dim, size)?;
        let scale = self.compress(&mut parts, hessian, size, seed)?;
        let (couplings, vectors) = parts.vectors.split_at_mut(size);
        let reduced = Tridiagonal::reduce(parts.matrix, couplings, vectors);
        let (shift, scaled_shift) = debiased_shift(&reduced, scale, self.lambda, self.debias)?;
        let rows = Rows { estimator: self, seed, size, dim, storage: parts.storage, memory: parts.sketch };
        Ok(Sketched { rows, reduced, scale, shift, scaled_shift, vectors })
    }

    /// One worker's whole job, on the heap: Algorithm 1, Algorithm 2 on a fresh sketch, and Ŵg.
    ///
    /// # Errors
    /// As for [`Self::choose_sketch_size`] and [`Sketched::apply`].
    #[cfg(feature = "alloc")]
    pub fn direction<T: Scalar>(
        &self,
        hessian: &(impl Hessian<T> + ?Sized),
        gradient: &[T],
        seed: Seed,
    ) -> Result<(alloc::vec::Vec<T>, Shift), Error> {
        check_length("the gradient", hessian.dim(), gradient.len())?;
        let mut workspace = Workspace::new();
        let size = self.choose_sketch_size(&mut workspace, hessian, seed.child(0))?.size();
        let mut sketched = self.sketch(&mut workspace, hessian, size, seed.child(1))?;
        let mut direction = alloc::vec![T::ZERO; gradient.len()];
        sketched.apply(gradient, &mut direction)?;
        Ok((direction, sketched.shift))
    }
}

impl<T: Scalar, S: Sketch, R: Rng + SeedableRng> Sketched<'_, T, S, R> {
    /// m, λ̂, the estimate of d_H, and whether a fallback was used.
    pub fn shift(&self) -> Shift {
        self.shift
    }

    /// Overwrites `direction` with Ŵg, whose expectation is close to (H + λI)⁻¹g.
    ///
    /// # Errors
    /// If a length is not d, or the gradient or the result is not finite.
    pub fn apply(&mut self, gradient: &[T], direction: &mut [T]) -> Result<(), Error> {
        self.solve(self.scaled_shift, gradient, direction)
    }

    /// xᵀŴx, whose expectation is close to xᵀ(H + λI)⁻¹x. Where H sums xxᵀ over the inputs seen so far, that is small
    /// for one like them and up to ‖x‖²/λ for one that is new. It errs by about √(2/(m − d_H)) of itself.
    ///
    /// # Errors
    /// If the length is not d, or x or the result is not finite.
    pub fn quadratic_form(&mut self, vector: &[T]) -> Result<f64, Error> {
        check_length("the vector", self.rows.dim, vector.len())?;
        check_finite("the vector", vector)?;
        self.solve_small(self.scaled_shift, vector);
        let terms = (0..self.rows.size)
            .map(|index| (self.vectors[index] * dot(self.rows.get(index), vector)).to_f64());
        finite("the quadratic form", terms.sum::<f64>() / (self.scaled_shift * self.scale))
    }

    /// Overwrites `out` with Sᵀ(SHSᵀ − zI)⁻¹Sv, the left side of Theorem 3.
    ///
    /// # Errors
    /// As for [`Self::stieltjes`] and [`Self::apply`].
    pub fn apply_resolvent(&mut self, z: f64, vector: &[T], out: &mut [T]) -> Result<(), Error> {
        self.solve(self.scaled(z)?, vector, out)
    }

    /// ŝ(z) = (1/m) tr (SHSᵀ − zI)⁻¹.
    ///
    /// # Errors
    /// Unless z is negative, by more than the rounding in SHSᵀ.
    pub fn stieltjes(&self, z: f64) -> Result<f64, Error> {
        let (trace, _) = self.reduced.resolvent_traces(self.scaled(z)?);
        finite("the Stieltjes transform", trace / self.shift.size() as f64 / -z)
    }

    /// The m eigenvalues of SHSᵀ, rising. Each costs O(m), and a zero is one only to rounding.
    pub fn eigenvalues(&self) -> impl Iterator<Item = f64> {
        (0..self.shift.size()).map(|rank| self.scale * self.reduced.eigenvalue(rank))
    }

    fn scaled(&self, z: f64) -> Result<f64, Error> {
        let shift = -z / self.scale;
        let resolved =
            shift > T::EPSILON * self.reduced.norm() && self.reduced.count_below(-0.5 * shift) == 0;
        require(
            shift.is_finite() && resolved,
            "z must be finite, and negative by more than the rounding in the sketch",
        )?;
        Ok(shift)
    }

    /// Leaves t(SHSᵀ + tI)⁻¹Sv in the first m of `vectors`.
    fn solve_small(&mut self, scaled_shift: f64, vector: &[T]) {
        let (small, pivots) = self.vectors.split_at_mut(self.rows.size);
        for (index, entry) in small.iter_mut().enumerate() {
            *entry = dot(self.rows.get(index), vector);
        }
        self.reduced.solve(scaled_shift, small, pivots);
    }

    fn solve(&mut self, scaled_shift: f64, vector: &[T], out: &mut [T]) -> Result<(), Error> {
        check_length("the gradient", self.rows.dim, vector.len())?;
        check_length("the direction", self.rows.dim, out.len())?;
        check_finite("the gradient", vector)?;
        self.solve_small(scaled_shift, vector);
        out.fill(T::ZERO);
        for (index, entry) in self.vectors[..self.rows.size].iter().enumerate() {
            axpy(out, T::from_f64(entry.to_f64() / (scaled_shift * self.scale)), self.rows.get(index));
        }
        check_finite("the direction", out)
    }
}
