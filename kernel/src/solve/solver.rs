//! The solver's memory, and its sketch.

use rand_core::Rng;

use super::layout::VECTORS;
use super::products::Accuracy;
use super::state::Paused;
use super::work::{Brought, Factored, FactoredSketch, Work};
use super::{Layout, Stop};
use crate::error::{check_finite, check_lambda_in, check_length, require};
use crate::{Error, Hessian, Nystrom, Scalar, Seed, Sizing};

/// Solves linear systems and minimises convex functions of d variables, in lent memory.
#[derive(Debug)]
pub struct Solver<'m, T> {
    layout: Layout<T>,
    own: &'m mut [T],
    work: &'m mut [T],
    held: Held<'m, T>,
    factored: Factored,
    pub(super) accuracy: Accuracy,
    pub(super) paused: Option<Paused>,
}

#[derive(Debug)]
enum Held<'m, T> {
    Nothing,
    /// In so many of the solver's own scalars.
    Own(usize),
    Loaded(Nystrom<'m, T>),
}

impl<T: Scalar> Held<'_, T> {
    fn sketch<'a>(&'a self, own: &'a [T]) -> Option<Nystrom<'a, T>> {
        match *self {
            Self::Nothing => None,
            Self::Own(length) => Nystrom::from_slice(&own[..length]).ok(),
            Self::Loaded(sketch) => Some(sketch),
        }
    }
}

impl<'m, T: Scalar> Solver<'m, T> {
    /// A solver without a sketch, in the caller's memory. Nothing that it does allocates, except that with
    /// the `fast` feature faer keeps its own packing buffer.
    ///
    /// # Errors
    /// For a dimension of zero; and [`Error::Memory`] if `memory` is shorter than [`Layout::bytes`].
    pub fn lend(layout: Layout<T>, memory: &'m mut [u8]) -> Result<Self, Error> {
        require(layout.dim > 0, "a problem needs at least one variable")?;
        if memory.len() < layout.bytes() {
            return Err(Error::Memory { needed: layout.bytes(), available: memory.len() });
        }
        crate::workspace::set_up_products::<T>();
        let ([own, work], (_, scalars, _)) = (layout.lengths(), bytemuck::pod_align_to_mut(memory));
        let (own, work) = scalars[..own + work].split_at_mut(own);
        Ok(Self {
            layout,
            own,
            work,
            held: Held::Nothing,
            factored: Factored::default(),
            accuracy: Accuracy::default(),
            paused: None,
        })
    }

    /// d.
    pub fn dim(&self) -> usize {
        self.layout.dim
    }

    /// Sketches a Hessian, in at most the layout's largest size. It preconditions every later solve, at any
    /// λ, until another replaces it. It need not be the Hessian of those solves, only near it.
    ///
    /// # Errors
    /// If the layout has no room for a sketch, and as for [`Nystrom::build`]. The solver then has none.
    pub fn prepare(
        &mut self,
        hessian: &(impl Hessian<T> + ?Sized),
        sizing: Sizing,
        seed: Seed,
    ) -> Result<Nystrom<'_, T>, Error> {
        let sizing = (sizing, self.layout.max_size);
        self.make(hessian.dim(), |out, scratch| Nystrom::build(out, scratch, hessian, sizing, seed))
    }

    /// As [`Self::prepare`], with signs from any generator, such as a chip's own.
    ///
    /// # Errors
    /// As for [`Self::prepare`].
    pub fn prepare_from(
        &mut self,
        hessian: &(impl Hessian<T> + ?Sized),
        sizing: Sizing,
        generator: &mut (impl Rng + ?Sized),
    ) -> Result<Nystrom<'_, T>, Error> {
        let sizing = (sizing, self.layout.max_size);
        self.make(hessian.dim(), |out, scratch| Nystrom::build_from(out, scratch, hessian, sizing, generator))
    }

    fn make(
        &mut self,
        dim: usize,
        build: impl for<'a> FnOnce(&'a mut [T], &mut [T]) -> Result<Nystrom<'a, T>, Error>,
    ) -> Result<Nystrom<'_, T>, Error> {
        self.hold(Held::Nothing, None);
        check_length("a row of the Hessian", self.layout.dim, dim)?;
        let sketch = build(self.own, self.work)?;
        let (length, frobenius) = (sketch.as_slice().len(), sketch.frobenius());
        self.hold(Held::Own(length), Some(frobenius));
        Nystrom::from_slice(&self.own[..length])
    }

    /// As [`Self::prepare`], with a sketch that was built before, perhaps on a host. It is not copied.
    ///
    /// # Errors
    /// If it has another dimension, more rows than the layout allows, or a value that is not finite.
    pub fn load(&mut self, sketch: Nystrom<'m, T>) -> Result<(), Error> {
        check_length("a row of the sketch", self.layout.dim, sketch.dim())?;
        require(sketch.size() <= self.layout.max_size, "the sketch has more rows than the layout allows")?;
        check_finite("the sketch", sketch.as_slice())?;
        // It may be of another H, so the certificate must not rest on its norm alone.
        self.hold(Held::Loaded(sketch), None);
        Ok(())
    }

    /// Says that a computed product is within `error`·‖v‖ of Hv, which makes the certificate of
    /// [`Self::solve`] a strict proof. With k terms in each entry, k·ε·‖H‖_F/2 is such a bound.
    ///
    /// By default it is (2 + √d)·ε·‖H‖_F, with that norm estimated from products. Plain loops in `T` keep
    /// well within it. An operator in fixed point, or one whose parts cancel, may not.
    ///
    /// # Errors
    /// Unless it is finite and not negative.
    pub fn set_product_error(&mut self, error: f64) -> Result<(), Error> {
        require(error >= 0.0 && error.is_finite(), "the error of a product must be finite and not negative")?;
        self.accuracy.declared = Some(error);
        Ok(())
    }

    /// ‖H‖_F by the sketch, or 0.
    pub(super) fn sketched_norm(&self) -> f64 {
        self.held.sketch(self.own).map_or(0.0, |sketch| sketch.frobenius())
    }

    fn hold(&mut self, held: Held<'m, T>, norm: Option<f64>) {
        self.accuracy = Accuracy { declared: self.accuracy.declared, norm, ..Accuracy::default() };
        (self.held, self.factored, self.paused) = (held, Factored::default(), None);
    }

    /// Checks what every call takes.
    pub(super) fn check(
        &self,
        dim: usize,
        brought: &Brought<T>,
        lambda: f64,
        start: &[T],
        stop: Stop,
    ) -> Result<(), Error> {
        check_lambda_in::<T>(lambda)?;
        stop.check()?;
        check_length("a row of the Hessian", self.layout.dim, dim)?;
        check_length("a row of the preconditioner", dim, brought.as_ref().map_or(dim, |own| own.dim()))?;
        check_length("the start", dim, start.len())?;
        check_finite("the start", start)
    }

    /// Two vectors that hold nothing between calls.
    pub(super) fn scratch(&mut self) -> [&mut [T]; 2] {
        let dim = self.layout.dim;
        self.work[self.layout.max_size.pow(2) + (VECTORS - 2) * dim..][..2 * dim].split_at_mut(dim).into()
    }

    /// Divides the memory, and factors the sketch if λ is new. Unless the solve `is_bounded`, the preconditioner gets
    /// back any variables that it had left out.
    pub(super) fn work<'a>(
        &'a mut self,
        mut brought: Brought<'a, T>,
        lambda: f64,
        is_bounded: bool,
    ) -> Result<Work<'a, T>, Error> {
        let (factor, mut rest) = self.work.split_at_mut(self.layout.max_size.pow(2));
        let [gradient, direction, residual, search, product, preconditioned] =
            [(); VECTORS].map(|()| rest.split_off_mut(..self.layout.dim).unwrap_or_default());
        let sketch = self.held.sketch(self.own).filter(|_| brought.is_none());
        let (factor, factored) =
            (&mut factor[..sketch.map_or(0, |sketch| sketch.size().pow(2))], &mut self.factored);
        if let Some(sketch) =
            sketch.filter(|_| factored.lambda != lambda || (factored.held != 0 && !is_bounded))
        {
            *factored = Factored::default();
            *factored = Factored { lambda, shift: sketch.factor(lambda, factor)?, held: 0 };
        }
        if let Some(own) = brought.as_mut().filter(|_| !is_bounded) {
            own.restrict(&|_| false);
        }
        let sketch = sketch.map(|sketch| FactoredSketch { sketch, factor, small: rest, factored });
        Ok(Work { gradient, direction, residual, search, product, preconditioned, sketch, brought, lambda })
    }
}
