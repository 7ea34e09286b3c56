//! The inverse of Ψ in the closed upper half-plane.
//!
//! With u = −1/s = α + iβ and qₖ = hₖ/(u − hₖ), the equation is z = u(1 + Σqₖ/m), and its imaginary
//! part is β(1 − Σ|qₖ|²/m). For each α that fixes β by a monotone equation. Along the curve β(α),
//! Re z rises with α, because Re dz/du = 1 − Re Σqₖ²/m ≥ 1 − Σ|qₖ|²/m ≥ 0. So two nested, bracketed
//! searches converge from anywhere. Newton's method in the plane may leave the half-plane, and the
//! fixed-point iteration stalls near the axis.

use num_complex::Complex64;

use super::Law;
use crate::{Scalar, root};

/// The map u ↦ z at one point.
pub(super) struct Mapped {
    pub(super) z: Complex64,
    /// dz/du.
    pub(super) derivative: Complex64,
    /// 1 − Σ|qₖ|²/m, and its derivative in β.
    pub(super) contraction: (f64, f64),
}

impl<T: Scalar> Law<'_, T> {
    pub(super) fn map(&self, u: Complex64) -> Mapped {
        let (mut whole, mut slope, mut moduli) = (self.size, 0.0, 0.0);
        let (mut sum, mut squares) = (Complex64::ZERO, Complex64::ZERO);
        let reach = u.l1_norm();
        for (h, count) in self.spectrum.terms() {
            let inverse = reciprocal(u - h);
            let q = inverse * h;
            slope += 2.0 * count * q.norm_sqr() * -inverse.im;
            if h > reach {
                // Here q = r − 1 with r small. As for d_H, the ones are taken from m exactly.
                let r = inverse * u;
                whole -= count;
                sum += r * count;
                squares += r * (r - 2.0) * count;
                moduli += (r.norm_sqr() - 2.0 * r.re) * count;
            } else {
                sum += q * count;
                squares += q * q * count;
                moduli += q.norm_sqr() * count;
            }
        }
        let m = self.size;
        Mapped {
            z: u * ((whole + sum) / m),
            derivative: (whole - squares) / m,
            contraction: ((whole - moduli) / m, slope / m),
        }
    }

    /// The u in the closed upper half-plane that maps to x + i·`height`.
    pub(super) fn invert(&self, x: f64, height: f64) -> Complex64 {
        // z − u − tr H/m = Σhₖqₖ/m, which by Cauchy-Schwarz is at most `spread` in modulus.
        let mean = self.spectrum.sum(|h| h) / self.size;
        let spread = libm::sqrt(self.spectrum.sum(|h| h * h) / self.size);
        let reach = 2.0 * (spread + mean) + x.abs() * 1e-8;
        let mut u = Complex64::new(x, height + spread);
        root::increasing(x - reach, x + reach, x - mean, |alpha| {
            u = Complex64::new(alpha, self.lift(alpha, height, 2.0 * (height + spread), u.im));
            let Mapped { z, derivative, .. } = self.map(u);
            (z.re - x, derivative.norm_sqr() / derivative.re)
        });
        u
    }

    /// The β ≤ `high` at which α + iβ maps to the given height.
    fn lift(&self, alpha: f64, height: f64, high: f64, start: f64) -> f64 {
        if height == 0.0 && self.map(Complex64::new(alpha, 0.0)).contraction.0 >= 0.0 {
            return 0.0;
        }
        root::increasing(height, high, if start > 0.0 { start } else { high }, |beta| {
            let (value, slope) = self.map(Complex64::new(alpha, beta)).contraction;
            (value - height / beta, slope + height / beta / beta)
        })
    }
}

/// 1/z without overflow in |z|².
pub(super) fn reciprocal(z: Complex64) -> Complex64 {
    let scale = 1.0 / z.l1_norm();
    let unit = z * scale;
    unit.conj() * (scale / unit.norm_sqr())
}
