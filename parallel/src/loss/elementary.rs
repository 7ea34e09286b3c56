//! Exponentials and logarithms without calls or branches, so that loops over them vectorise.
//!
//! They use only rounded sums, products and quotients, so every processor gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// Adding it leaves the nearest integer in the low bits.
const SHIFT: f64 = (3_u64 << 51) as f64;
/// ln 2 in two parts, the first of which has exact multiples.
const LN_2: [f64; 2] = [0.693_145_751_953_125, 1.428_606_820_309_417_3e-6];

/// The even and odd terms apart, which halves the chain of dependent steps.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let (square, mut even, mut odd) = (x * x, coefficients[N - 2], coefficients[N - 1]);
    for k in (0..N / 2 - 1).rev() {
        (even, odd) = (even * square + coefficients[2 * k], odd * square + coefficients[2 * k + 1]);
    }
    even + x * odd
}

/// A power of two, and what e^x has beyond it as a share of it. For x from −708 to 709.
#[inline(always)]
fn split_exp(x: f64) -> (f64, f64) {
    /// 1/2!, 1/3!, ….
    const TAYLOR: [f64; 12] = {
        let (mut terms, mut k) = ([0.5; 12], 1);
        while k < 12 {
            terms[k] = terms[k - 1] / (k + 2) as f64;
            k += 1;
        }
        terms
    };
    let shifted = x * LOG2_E + SHIFT;
    let rest = (x - (shifted - SHIFT) * LN_2[0]) - (shifted - SHIFT) * LN_2[1];
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    (power, rest + rest * rest * polynomial(rest, TAYLOR))
}

/// e^x, to two units in the last place. It is 0 below −708 and infinite above 709.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let (power, share) = split_exp(x);
    let value = if x < -708.0 { 0.0 } else { (1.0 + share) * power };
    if x > 709.0 { f64::INFINITY } else { value }
}

/// e^x − 1, likewise.
#[inline(always)]
pub(super) fn exp_m1(x: f64) -> f64 {
    let (power, share) = split_exp(x);
    let value = if x < -708.0 { -1.0 } else { (power - 1.0) + share * power };
    if x > 709.0 { f64::INFINITY } else { value }
}

/// ln x for a finite x > 0, to two units in the last place. At 0 it is finite, and means nothing.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    const START: u64 = FRAC_1_SQRT_2.to_bits();
    let (normal, raised) = if x < f64::MIN_POSITIVE { (x * (1_u64 << 54) as f64, 54.0) } else { (x, 0.0) };
    // The mantissa runs from 1/√2 to √2.
    let bits = normal.to_bits().wrapping_add(1_f64.to_bits() - START);
    let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) + START);
    let exponent = f64::from_bits(SHIFT.to_bits() + (bits >> 52)) - (SHIFT + 1023.0) - raised;
    exponent * LN_2[0] + (ln_1p(mantissa - 1.0) + exponent * LN_2[1])
}

/// ln(1 + x) for x from −0.3 to 1, to two units in the last place, as 2·atanh(x/(2 + x)).
#[inline(always)]
pub(super) fn ln_1p(x: f64) -> f64 {
    /// 2/3, 2/5, ….
    const SERIES: [f64; 16] = {
        let (mut terms, mut k) = ([0.0; 16], 0);
        while k < 16 {
            terms[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        terms
    };
    let ratio = x / (2.0 + x);
    // Twice the ratio is x − x·ratio, whose larger term is exact.
    x - ratio * (x - ratio * ratio * polynomial(ratio * ratio, SERIES))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_agree_with_libm_to_two_units_in_the_last_place() {
        let units = |a: f64, b: f64| a.to_bits().abs_diff(b.to_bits());
        for k in 0..=200_000 {
            let x = -708.0 + 1417.0 * f64::from(k) / 2e5;
            assert!(units(exp(x), libm::exp(x)) <= 2, "exp({x})");
            for x in [x, x / 500.0, x * 1e-20] {
                assert!(units(exp_m1(x), libm::expm1(x)) <= 2, "exp_m1({x})");
            }
            for x in [libm::exp(x), libm::exp(x / 500.0), f64::from(k + 1) * 1e-320] {
                assert!(units(ln(x), libm::log(x)) <= 2, "ln({x})");
            }
            for x in [f64::from(k) / 2e5, libm::exp(-x.abs())] {
                assert!(units(ln_1p(x), libm::log1p(x)) <= 2, "ln_1p({x})");
            }
        }
        assert_eq!([0.0, -1e300, f64::NEG_INFINITY, 1e300].map(exp), [1.0, 0.0, 0.0, f64::INFINITY]);
        assert_eq!([0.0, -1e300, 1e300].map(exp_m1), [0.0, -1.0, f64::INFINITY]);
        assert!(ln(1.0) == 0.0 && ln(0.0).is_finite());
        assert!(exp(f64::NAN).is_nan() && exp_m1(f64::NAN).is_nan() && ln_1p(f64::NAN).is_nan());
    }
}
