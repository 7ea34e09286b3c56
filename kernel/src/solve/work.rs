//! The vectors of one call, and conjugate gradients on them.

use super::ConjugateGradients;
use crate::error::check_finite;
use crate::linalg::{axpy, dot};
use crate::{Error, Hessian, Nystrom, Scalar};

/// The solver's memory, divided for one call.
pub(super) struct Work<'a, T> {
    pub(super) gradient: &'a mut [T],
    pub(super) direction: &'a mut [T],
    pub(super) residual: &'a mut [T],
    pub(super) search: &'a mut [T],
    pub(super) product: &'a mut [T],
    pub(super) preconditioned: &'a mut [T],
    /// With its factor, and the inverse of its shift.
    pub(super) sketch: Option<(Nystrom<'a, T>, &'a [T], T)>,
    pub(super) small: &'a mut [T],
    pub(super) lambda: f64,
}

impl<T: Scalar> Work<'_, T> {
    /// Begins conjugate gradients on the residual.
    pub(super) fn start(&mut self) -> ConjugateGradients {
        self.precondition();
        self.search.copy_from_slice(self.preconditioned);
        ConjugateGradients::start(self.residual, self.search)
    }

    /// One step, which takes one product and moves `solution`, or else the direction. Returns how far the
    /// quadratic fell, or `None` if there was no step to take.
    pub(super) fn step(
        &mut self,
        hessian: &(impl Hessian<T> + ?Sized),
        gradients: &mut ConjugateGradients,
        solution: Option<&mut [T]>,
    ) -> Result<Option<f64>, Error> {
        hessian.apply(self.search, self.product);
        check_finite("a product with the Hessian", self.product)?;
        let own = dot(self.search, self.product).to_f64();
        if own < 0.0 {
            let [square, image] = [&self.search, &self.product].map(|vector| dot(vector, vector).to_f64());
            let allowed = 0.5 * self.lambda * square + libm::sqrt(T::EPSILON * square * image);
            (-own <= allowed).then_some(()).ok_or(Error::NotPositiveSemiDefinite)?;
        }
        axpy(self.product, T::from_f64(self.lambda), self.search);
        let (energy, solution) = (gradients.energy(), solution.unwrap_or(self.direction));
        Ok(gradients
            .advance(self.search, self.product, solution, self.residual)
            .map(|step| 0.5 * step * energy))
    }

    /// Readies the next step, and tells whether there is one.
    pub(super) fn turn(&mut self, gradients: &mut ConjugateGradients) -> bool {
        self.precondition();
        gradients.turn(self.product, self.residual, self.preconditioned, self.search);
        self.can_step(gradients)
    }

    pub(super) fn can_step(&self, gradients: &ConjugateGradients) -> bool {
        gradients.energy() > 0.0 && gradients.energy().is_finite() && check_finite("", self.search).is_ok()
    }

    fn precondition(&mut self) {
        self.preconditioned.copy_from_slice(self.residual);
        if let Some((sketch, factor, scale)) = self.sketch {
            sketch.apply(factor, self.preconditioned, self.small);
            self.preconditioned.iter_mut().for_each(|entry| *entry *= scale);
        }
    }
}
