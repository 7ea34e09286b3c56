//! Ψ, its inverse, and the law whose Stieltjes transform that is.

use core::f64::consts::PI;

use num_complex::Complex64;

use super::{Spectrum, check_magnitude};
use crate::error::{finite, require};
use crate::{Error, Scalar, root};

/// The companion Marchenko-Pastur law: the limit of the eigenvalue distribution of the m×m matrix
/// SHSᵀ. [`Spectrum::law`] makes one.
///
/// Every method that takes a number fails unless it is 0 or of size 1e-100 to 1e100.
#[derive(Clone, Copy, Debug)]
pub struct Law<'a, T = f64> {
    pub(super) spectrum: Spectrum<'a, T>,
    pub(super) size: f64,
}

impl<T: Scalar> Law<'_, T> {
    /// λ̃ = −Ψ(1/λ) = λ(1 − d_H/m), the shift at which s(−λ̃) = 1/λ.
    ///
    /// # Errors
    /// [`Error::SketchTooSmall`] unless m > d_H(λ).
    pub fn debiased_shift(&self, lambda: f64) -> Result<f64, Error> {
        let effective_dimension = self.spectrum.effective_dimension(lambda)?;
        check_magnitude(lambda)?;
        let (headroom, _) = self.spectrum.headroom(self.size, lambda);
        if headroom <= 0.0 {
            return Err(Error::SketchTooSmall { size: self.size as usize, effective_dimension });
        }
        Ok(lambda * headroom / self.size)
    }

    /// γ = λ/λ̃, the factor that debiases a row sketch (Remark 3).
    ///
    /// # Errors
    /// As for [`Self::debiased_shift`].
    pub fn debiasing_factor(&self, lambda: f64) -> Result<f64, Error> {
        finite("the debiasing factor", lambda / self.debiased_shift(lambda)?)
    }

    /// Ψ(s) = (1/m) tr H(I + sH)⁻¹ − 1/s.
    ///
    /// # Errors
    /// At a pole: s = 0 or s = −1/h.
    pub fn psi(&self, s: f64) -> Result<f64, Error> {
        finite("psi at a pole", self.psi_complex(Complex64::new(s, 0.0))?.re)
    }

    /// Ψ for a complex argument.
    ///
    /// # Errors
    /// At a pole.
    pub fn psi_complex(&self, s: Complex64) -> Result<Complex64, Error> {
        let z = self.map(pole_variable(s)?).z;
        finite("psi at a pole", z.re + z.im).map(|_| z)
    }

    /// Ψ′(s) = 1/s² − (1/m) tr H²(I + sH)⁻².
    ///
    /// # Errors
    /// At a pole.
    pub fn psi_derivative(&self, s: f64) -> Result<f64, Error> {
        let u = pole_variable(Complex64::new(s, 0.0))?;
        finite("the derivative of psi at a pole", self.map(u).derivative.re * u.re * u.re)
    }

    /// s(z) = Ψ⁻¹(z) > 0 for z < 0, to a few units of rounding.
    ///
    /// # Errors
    /// Unless z is negative.
    pub fn stieltjes(&self, z: f64) -> Result<f64, Error> {
        check_magnitude(z)?;
        require(z < 0.0, "a real z must be negative")?;
        // With μ = 1/s the equation is m − d_H(μ) = m|z|/μ, and the difference of its sides rises with μ.
        let (m, t) = (self.size, -z);
        let high = 2.0 * (t + self.spectrum.sum(|h| h) / m);
        let mu = root::increasing(t, high, t, |mu| {
            let (headroom, slope) = self.spectrum.headroom(m, mu);
            (headroom - m * (t / mu), slope + m * (t / mu) / mu)
        });
        Ok(1.0 / mu)
    }

    /// s(z) for any z ≠ 0. On the real axis it is the limit from above, and below it s(z̄) = s̄(z).
    ///
    /// # Errors
    /// At z = 0.
    pub fn stieltjes_complex(&self, z: Complex64) -> Result<Complex64, Error> {
        check_magnitude(z.re)?;
        check_magnitude(z.im)?;
        require(z != Complex64::ZERO, "z must not be zero")?;
        let s = -super::complex::reciprocal(self.invert(z.re, z.im.abs()));
        finite("the Stieltjes transform", s.re + s.im)?;
        Ok(if z.im < 0.0 { s.conj() } else { s })
    }

    /// The mass at zero, max(0, 1 − rank/m).
    pub fn atom(&self) -> f64 {
        (1.0 - self.spectrum.rank() / self.size).max(0.0)
    }

    /// The density Im s(x + i0)/π of the rest of the law; 0 for x ≤ 0.
    ///
    /// # Errors
    /// If x is out of range.
    pub fn density(&self, x: f64) -> Result<f64, Error> {
        check_magnitude(x)?;
        Ok(if x > 0.0 { self.stieltjes_complex(Complex64::new(x, 0.0))?.im.abs() / PI } else { 0.0 })
    }

    /// The mass of (−∞, x], atom included.
    ///
    /// It needs no quadrature: ∫ log(t − z) over the law is (1/m) tr log(I + sH) − log s − zs − 1, as
    /// differentiating shows, and the imaginary part of that at z = x + i0 is −π times this mass.
    ///
    /// # Errors
    /// If x is out of range.
    pub fn distribution(&self, x: f64) -> Result<f64, Error> {
        check_magnitude(x)?;
        if x <= 0.0 {
            return Ok(if x == 0.0 { self.atom() } else { 0.0 });
        }
        let u = self.invert(x, 0.0);
        let angle = |h: f64| libm::atan2(u.im, u.re - h);
        let own = angle(0.0);
        let turned = self.spectrum.sum(|h| angle(h) - own) / self.size;
        let mass = 1.0 + (x * -super::complex::reciprocal(u).im - own - turned) / PI;
        Ok(finite("the distribution function", mass)?.clamp(0.0, 1.0))
    }
}

/// u = −1/s, in which the poles of Ψ are the eigenvalues themselves.
fn pole_variable(s: Complex64) -> Result<Complex64, Error> {
    finite("s", s.re + s.im)?;
    require(s != Complex64::ZERO, "psi has a pole at s = 0")?;
    Ok(-super::complex::reciprocal(s))
}
