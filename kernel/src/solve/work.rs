//! The vectors of one call, and conjugate gradients on them.

use super::ConjugateGradients;
use crate::error::{check_finite, require};
use crate::linalg::{axpy, dot};
use crate::{Error, Hessian, Nystrom, Preconditioner, Scalar};

/// The solver's memory, divided for one call.
pub(super) struct Work<'a, T> {
    pub(super) gradient: &'a mut [T],
    pub(super) direction: &'a mut [T],
    pub(super) residual: &'a mut [T],
    pub(super) search: &'a mut [T],
    pub(super) product: &'a mut [T],
    pub(super) preconditioned: &'a mut [T],
    /// At most one of these two is there.
    pub(super) sketch: Option<FactoredSketch<'a, T>>,
    pub(super) brought: Brought<'a, T>,
    pub(super) lambda: f64,
}

/// The caller's preconditioner, which takes the place of the sketch.
pub(super) type Brought<'a, T> = Option<&'a mut dyn Preconditioner<T>>;

pub(super) fn reborrow<'a, T: Scalar>(brought: &'a mut Brought<T>) -> Brought<'a, T> {
    brought.as_mut().map(|own| &mut **own as &mut dyn Preconditioner<T>)
}

pub(super) struct FactoredSketch<'a, T> {
    pub(super) sketch: Nystrom<'a, T>,
    pub(super) factor: &'a mut [T],
    pub(super) small: &'a mut [T],
    pub(super) factored: &'a mut Factored,
}

/// What the sketch's factor is for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Factored {
    /// 0 if there is no factor.
    pub(super) lambda: f64,
    pub(super) shift: f64,
    /// The fingerprint of the variables that it leaves out, or 0 for none.
    pub(super) held: u32,
}

/// The variables that conjugate gradients may move.
pub(super) trait Free<T> {
    /// Zeroes the entries of the others.
    fn keep(&self, gradient: &[T], vector: &mut [T]);
}

/// Every variable, with no bounds.
#[derive(Clone, Copy)]
pub(super) struct All;

impl<T> Free<T> for All {
    fn keep(&self, _: &[T], _: &mut [T]) {}
}

impl<T: Scalar> Work<'_, T> {
    /// Begins conjugate gradients on the residual.
    pub(super) fn start(&mut self, free: &impl Free<T>) -> Result<ConjugateGradients, Error> {
        free.keep(self.gradient, self.residual);
        self.precondition(free);
        self.search.copy_from_slice(self.preconditioned);
        let gradients = ConjugateGradients::start(self.residual, self.search);
        if self.brought.is_some() {
            check_finite("the preconditioner's result", self.search)?;
            require(gradients.energy() >= 0.0, "a preconditioner must be positive definite")?;
        }
        Ok(gradients)
    }

    /// One step, which takes one product and moves the direction. It solves with H + λI + `damping`·I. Returns how
    /// far the quadratic fell, or `None` if there was no step to take.
    pub(super) fn step(
        &mut self,
        hessian: &impl Hessian<T>,
        damping: f64,
        free: &impl Free<T>,
        gradients: &mut ConjugateGradients,
    ) -> Result<Option<f64>, Error> {
        hessian.apply(self.search, self.product);
        check_finite("a product with the Hessian", self.product)?;
        let own = dot(self.search, self.product).to_f64();
        if own < 0.0 {
            let [square, image] = [&self.search, &self.product].map(|vector| dot(vector, vector).to_f64());
            let allowed = 0.5 * self.lambda * square + libm::sqrt(T::EPSILON * square * image);
            (-own <= allowed).then_some(()).ok_or(Error::NotPositiveSemiDefinite)?;
        }
        free.keep(self.gradient, self.product);
        axpy(self.product, T::from_f64(self.lambda + damping), self.search);
        let energy = gradients.energy();
        Ok(gradients
            .advance(self.search, self.product, self.direction, self.residual)
            .map(|step| 0.5 * step * energy))
    }

    /// Readies the next step, and tells whether there is one.
    pub(super) fn turn(&mut self, free: &impl Free<T>, gradients: &mut ConjugateGradients) -> bool {
        self.precondition(free);
        gradients.turn(self.product, self.residual, self.preconditioned, self.search);
        self.can_step(gradients)
    }

    pub(super) fn can_step(&self, gradients: &ConjugateGradients) -> bool {
        gradients.energy() > 0.0 && gradients.energy().is_finite() && check_finite("", self.search).is_ok()
    }

    fn precondition(&mut self, free: &impl Free<T>) {
        self.preconditioned.copy_from_slice(self.residual);
        if let Some(own) = &mut self.brought {
            own.apply(self.preconditioned);
        } else if let Some(FactoredSketch { sketch, factor, small, factored }) = &mut self.sketch {
            let scale = T::from_f64(1.0 / factored.shift);
            sketch.apply(factor, self.preconditioned, small);
            self.preconditioned.iter_mut().for_each(|entry| *entry *= scale);
        }
        free.keep(self.gradient, self.preconditioned);
    }
}
