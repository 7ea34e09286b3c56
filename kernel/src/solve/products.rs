//! The products with H in a linear solve: how many there are, and how far rounding may have moved them.

use core::cell::Cell;

use crate::error::check_finite;
use crate::linalg::{axpy, dot, norm};
use crate::scalar::{from_count, is_single, sqrt};
use crate::{Error, Hessian, Scalar, Seed};

/// A wide product errs by at most this share of what a plain one may, before it is rounded. Sums in two `f32` have
/// 2⁻²⁴, and the rest is margin.
const WIDE_SHARE: f64 = 1.0 / 32_768.0;

/// Two estimates of one norm seldom differ by this factor, so H has changed.
pub(super) const CHANGE: f64 = 2.0;

/// What a solver remembers of the size of H.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Accuracy {
    /// What a product errs by, if that was said.
    pub(super) declared: Option<f64>,
    /// The estimate of ‖H‖_F. Without one, the next call probes.
    pub(super) norm: Option<f64>,
    /// What the last probe showed, or 0. The estimate falls only if the same probe shows that H has shrunk.
    pub(super) probed: f64,
    /// The most that the products of this solve have shown of it.
    pub(super) seen: f64,
    /// The preconditioner's trace when the estimate was made.
    pub(super) trace: f64,
    /// Whether this solve has probed, and whether it has gone over to wide products.
    pub(super) has_probed: bool,
    pub(super) is_wide: bool,
    /// Whether it has found no product left for a probe.
    pub(super) owes_probe: bool,
}

/// H, for one call. Each product is counted, and shows that H is at least of some size.
pub(super) struct Products<'a, H: ?Sized> {
    hessian: &'a H,
    declared: Option<f64>,
    /// The estimate of ‖H‖_F from before this solve, and how much H may have grown since.
    pub(super) remembered: Cell<(f64, f64)>,
    pub(super) seen: Cell<f64>,
    pub(super) has_probed: Cell<bool>,
    pub(super) is_wide: Cell<bool>,
    pub(super) count: Cell<usize>,
}

impl<'a, H: ?Sized> Products<'a, H> {
    pub(super) fn new(hessian: &'a H, accuracy: &Accuracy, remembered: (f64, f64)) -> Self {
        let Accuracy { declared, seen, has_probed, is_wide, .. } = *accuracy;
        let (seen, has_probed, is_wide) = (seen.into(), has_probed.into(), is_wide.into());
        Self { hessian, declared, remembered: remembered.into(), seen, has_probed, is_wide, count: 0.into() }
    }

    /// The estimate of ‖H‖_F. If H has clearly grown since the last probe, a product may show only 1/√d of it.
    pub(super) fn norm<T: Scalar>(&self) -> f64
    where
        H: Hessian<T>,
    {
        let (known, seen) = (self.remembered.get().0 + self.remembered.get().1, self.seen.get());
        if seen > CHANGE * known && !self.has_probed.get() { seen * self.root_dim() } else { known.max(seen) }
    }

    fn root_dim<T: Scalar>(&self) -> f64
    where
        H: Hessian<T>,
    {
        sqrt(from_count::<T>(self.hessian.dim())).to_f64()
    }

    fn record(&self, size: f64) {
        self.seen.update(|seen| if size > seen && size.is_finite() { size } else { seen });
        self.count.update(|count| count + 1);
    }

    /// What a plain product with a vector of length 1 is taken to err by. Sums of d terms whose roundings are
    /// independent stay well below the default.
    pub(super) fn error<T: Scalar>(&self) -> f64
    where
        H: Hessian<T>,
    {
        self.declared.unwrap_or_else(|| (2.0 + self.root_dim()) * T::EPSILON * self.norm())
    }

    /// ‖Hv‖² has the mean ‖H‖²_F where v has independent entries of variance 1. Signs could all cancel, and
    /// Gaussians need 6 KB of flash, so they are uniform.
    pub(super) fn probe<T: Scalar>(&self, [vector, product]: [&mut [T]; 2]) -> Result<f64, Error>
    where
        H: Hessian<T>,
    {
        let unit = T::from_f64(libm::sqrt(3.0) / f64::from(i32::MAX));
        for (entry, index) in vector.iter_mut().zip(0..) {
            *entry = unit * T::from_f64(f64::from(Seed::new(0).child(index).value() as i32));
        }
        self.hessian.apply(vector, product);
        check_finite("a product with the Hessian", product)?;
        self.has_probed.set(true);
        // A v that nearly misses an H of low rank still shows its size in ‖Hv‖²/vᵀHv, as far as rounding resolves that.
        let (image, own) = (norm(product), dot(vector, product).to_f64());
        let size = image.max(image / (own / image).max(libm::sqrt(T::EPSILON) * norm(vector)));
        self.record(size);
        Ok(size)
    }

    /// Overwrites `gradient` with Hx − b, and returns a bound on its error. ‖x‖ is at most `length`. With `scratch`
    /// the product is wide, if H offers that.
    pub(super) fn gradient<T: Scalar>(
        &self,
        (x, length): (&[T], f64),
        right: &[T],
        gradient: &mut [T],
        scratch: Option<&mut [T]>,
    ) -> Result<f64, Error>
    where
        H: Hessian<T>,
    {
        if length > 0.0 {
            let is_wide = is_single::<T>()
                && scratch.is_some_and(|scratch| self.hessian.apply_wide(x, gradient, scratch));
            if !is_wide {
                self.hessian.apply(x, gradient);
            }
            let image = norm(gradient);
            image.is_finite().then_some(()).ok_or(Error::NotFinite("a product with the Hessian"))?;
            self.record(image / length);
            let mut error = self.error() * length;
            if is_wide {
                error = WIDE_SHARE * error + T::EPSILON * image;
            }
            axpy(gradient, -T::ONE, right);
            Ok(error + T::EPSILON * norm(gradient))
        } else {
            gradient.iter_mut().zip(right).for_each(|(out, &entry)| *out = -entry);
            Ok(0.0)
        }
    }
}

impl<T: Scalar, H: Hessian<T> + ?Sized> Hessian<T> for &Products<'_, H> {
    fn dim(&self) -> usize {
        self.hessian.dim()
    }

    /// A random vector can miss an H of low rank, which the search directions do not.
    fn apply(&self, vector: &[T], product: &mut [T]) {
        self.hessian.apply(vector, product);
        self.record(norm(product) / norm(vector));
    }
}
