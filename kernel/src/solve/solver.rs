//! The solver's memory, and its sketch.

use super::layout::VECTORS;
use super::state::SolveState;
use super::work::Work;
use super::{Layout, Stop};
use crate::error::{check_finite, check_lambda, check_length, require};
use crate::{Error, Hessian, Nystrom, Scalar, Seed, Sizing};

/// Solves linear systems and minimises convex functions of d variables, in lent memory.
#[derive(Debug)]
pub struct Solver<'m, T> {
    layout: Layout<T>,
    own: &'m mut [T],
    work: &'m mut [T],
    held: Held<'m, T>,
    /// The λ that the sketch is factored for, and its shift there.
    factored: Option<(f64, f64)>,
    /// What a product errs by, if that was said; and the largest estimate of ‖H‖_F so far.
    pub(super) product_error: Option<f64>,
    pub(super) frobenius: Option<f64>,
    /// The fingerprint of the call that ran out of budget, and where it stopped.
    pub(super) paused: Option<(u64, SolveState)>,
}

#[derive(Debug)]
enum Held<'m, T> {
    Nothing,
    /// In so many of the solver's own scalars.
    Own(usize),
    Loaded(Nystrom<'m, T>),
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
            factored: None,
            product_error: None,
            frobenius: None,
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
        self.hold(Held::Nothing, None);
        check_length("a row of the Hessian", self.layout.dim, hessian.dim())?;
        let sketch = Nystrom::build(self.own, self.work, hessian, (sizing, self.layout.max_size), seed)?;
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
        self.product_error = Some(error);
        Ok(())
    }

    /// ‖H‖_F by a loaded sketch, or 0.
    pub(super) fn loaded_frobenius(&self) -> f64 {
        if let Held::Loaded(sketch) = self.held { sketch.frobenius() } else { 0.0 }
    }

    fn hold(&mut self, held: Held<'m, T>, frobenius: Option<f64>) {
        (self.held, self.frobenius, self.factored, self.paused) = (held, frobenius, None, None);
    }

    /// Checks what every call takes, and factors the sketch if λ is new.
    pub(super) fn begin(
        &mut self,
        dim: usize,
        lambda: f64,
        start: &[T],
        stop: Stop,
    ) -> Result<Work<'_, T>, Error> {
        check_lambda(lambda)?;
        check_lambda(T::from_f64(lambda).to_f64())?;
        stop.check()?;
        check_length("a row of the Hessian", self.layout.dim, dim)?;
        check_length("the start", dim, start.len())?;
        check_finite("the start", start)?;

        let (factor, mut rest) = self.work.split_at_mut(self.layout.max_size.pow(2));
        let sketch = match self.held {
            Held::Nothing => None,
            Held::Own(length) => Some(Nystrom::from_slice(&self.own[..length])?),
            Held::Loaded(sketch) => Some(sketch),
        };
        let factor = &mut factor[..sketch.map_or(0, |sketch| sketch.size().pow(2))];
        if let Some(sketch) = sketch.filter(|_| self.factored.is_none_or(|(old, _)| old != lambda)) {
            self.factored = None;
            self.factored = Some((lambda, sketch.factor(lambda, factor)?));
        }
        let sketch = sketch
            .zip(self.factored)
            .map(|(sketch, (_, shift))| (sketch, &*factor, T::from_f64(1.0 / shift)));
        let [gradient, direction, residual, search, product, preconditioned] =
            [(); VECTORS].map(|()| rest.split_off_mut(..dim).unwrap_or_default());
        Ok(Work {
            gradient,
            direction,
            residual,
            search,
            product,
            preconditioned,
            sketch,
            small: rest,
            lambda,
        })
    }
}
