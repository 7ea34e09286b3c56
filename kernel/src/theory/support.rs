//! The edges of the law's support.
//!
//! A real x lies outside the support exactly when it is the image of a real u at which dz/du > 0
//! (Silverstein and Choi). Between two eigenvalues dz/du is concave, so it has at most one such
//! interval there, and beyond each end of the spectrum it has exactly one.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use num_complex::Complex64;

use super::Law;
use crate::{Scalar, root};

impl<T: Scalar> Law<'_, T> {
    /// The intervals on which the density is positive, rising. The atom is not among them.
    pub fn support(&self) -> Vec<RangeInclusive<f64>> {
        let mut poles: Vec<(f64, f64)> = self.spectrum.terms().collect();
        poles.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (Some(&(smallest, _)), Some(&(largest, _))) = (poles.first(), poles.last()) else {
            return Vec::new();
        };
        let reach = 2.0 * libm::sqrt(self.spectrum.sum(|h| h * h) / self.size);
        let mut intervals = Vec::new();
        let mut start =
            if self.spectrum.rank() == self.size { 0.0 } else { self.edge(-reach, smallest, -1.0) };
        for pair in poles.windows(2) {
            if let Some(inside) = self.gap_between(pair[0], pair[1]) {
                intervals.push(start..=self.edge(pair[0].0, inside, 1.0).max(start));
                start = self.edge(inside, pair[1].0, -1.0);
            }
        }
        intervals.push(start..=self.edge(largest, largest + reach, 1.0).max(start));
        intervals
    }

    /// A u between two neighbouring eigenvalues at which dz/du > 0.
    fn gap_between(&self, (low, low_count): (f64, f64), (high, high_count): (f64, f64)) -> Option<f64> {
        // These two terms alone close most gaps, which spares a search over the whole spectrum.
        let strength = |h: f64, count: f64| libm::cbrt(count / self.size * (h / high) * (h / high));
        let width = (high - low) / high;
        if libm::pow(strength(low, low_count) + strength(high, high_count), 3.0) >= width * width {
            return None;
        }
        let moment = |u: f64, power: f64| {
            self.spectrum.sum(|h| libm::pow(h / (h - u), 2.0) * libm::pow(u / (h - u), power))
        };
        let peak = root::increasing(low, high, f64::midpoint(low, high), |u| {
            (moment(u, 1.0), 3.0 * moment(u, 2.0) / u)
        });
        (self.map(Complex64::new(peak, 0.0)).derivative.re > 0.0).then_some(peak)
    }

    /// The image of the u in (low, high) at which dz/du changes sign, in the given direction.
    fn edge(&self, low: f64, high: f64, direction: f64) -> f64 {
        let at = |u: f64| self.map(Complex64::new(u, 0.0));
        let u = root::increasing(low, high, f64::midpoint(low, high), |u| {
            (direction * at(u).derivative.re, f64::NAN)
        });
        at(u).z.re.max(0.0)
    }
}
