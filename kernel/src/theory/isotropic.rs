//! The classical law, for H = σ²I.

use core::f64::consts::PI;
use core::ops::RangeInclusive;

use super::check_magnitude;
use crate::Error;
use crate::error::{finite, require};

/// [`Law`](crate::Law) in closed form for H = σ²I, with c = d/m.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IsotropicLaw {
    variance: f64,
    ratio: f64,
}

impl IsotropicLaw {
    /// The law for σ² = `variance`, d = `dim` and m = `size`.
    ///
    /// # Errors
    /// Unless all three are positive, and σ² lies between 1e-100 and 1e100.
    pub fn new(variance: f64, dim: usize, size: usize) -> Result<Self, Error> {
        check_magnitude(variance)?;
        require(variance > 0.0 && dim > 0 && size > 0, "the variance, d and m must be positive")?;
        Ok(Self { variance, ratio: dim as f64 / size as f64 })
    }

    /// The mass at zero, max(0, 1 − c).
    pub fn atom(&self) -> f64 {
        (1.0 - self.ratio).max(0.0)
    }

    /// From σ²(1 − √c)² to σ²(1 + √c)².
    pub fn support(&self) -> RangeInclusive<f64> {
        let edge = |side: f64| self.variance * libm::pow(1.0 + side * libm::sqrt(self.ratio), 2.0);
        edge(-1.0)..=edge(1.0)
    }

    /// √((b − x)(x − a)) / (2πσ²x) on the support [a, b], else 0.
    ///
    /// # Errors
    /// If x is out of the range that [`Law`](crate::Law) states.
    pub fn density(&self, x: f64) -> Result<f64, Error> {
        check_magnitude(x)?;
        Ok(if x > 0.0 { self.semicircle(x) / (2.0 * PI * x) } else { 0.0 })
    }

    /// The mass of (−∞, x], atom included.
    ///
    /// # Errors
    /// As for [`Self::density`].
    pub fn distribution(&self, x: f64) -> Result<f64, Error> {
        check_magnitude(x)?;
        if x <= *self.support().start() {
            return Ok(if x >= 0.0 { self.atom() } else { 0.0 });
        }
        let (c, y, root) = (self.ratio, x / self.variance, self.semicircle(x));
        let angles = (c - 1.0) * libm::atan2(root, y + 1.0 - c) - c * libm::atan2(root, y - 1.0 - c);
        Ok((1.0 + (0.5 * root + angles) / PI).clamp(0.0, 1.0))
    }

    /// s(z) for z < 0: the positive root of σ²|z|s² + (|z| + σ²(c − 1))s − 1.
    ///
    /// # Errors
    /// Unless z is negative and in range.
    pub fn stieltjes(&self, z: f64) -> Result<f64, Error> {
        check_magnitude(z)?;
        require(z < 0.0, "a real z must be negative")?;
        let (square, linear) = (-z * self.variance, self.variance * (self.ratio - 1.0) - z);
        let root = libm::sqrt(linear * linear + 4.0 * square);
        finite(
            "the Stieltjes transform",
            if linear > 0.0 { 2.0 / (linear + root) } else { (root - linear) / (2.0 * square) },
        )
    }

    /// √((b − x)(x − a))/σ², or 0 off the support.
    fn semicircle(&self, x: f64) -> f64 {
        let (low, high) = self.support().into_inner();
        libm::sqrt((high - x).max(0.0) * (x - low).max(0.0)) / self.variance
    }
}
