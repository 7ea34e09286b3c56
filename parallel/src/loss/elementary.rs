//! e^x and ln(1 + x) without calls or branches, so that loops over them vectorise.
//!
//! They use only rounded sums, products and quotients, so every processor gives the same bits.

use std::f64::consts::LOG2_E;

/// The even and odd terms apart, which halves the chain of dependent steps.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let (square, mut even, mut odd) = (x * x, coefficients[N - 2], coefficients[N - 1]);
    for k in (0..N / 2 - 1).rev() {
        (even, odd) = (even * square + coefficients[2 * k], odd * square + coefficients[2 * k + 1]);
    }
    even + x * odd
}

/// e^x, to two units in the last place. It is 0 below −708 and infinite above 709.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    /// Adding it leaves the nearest integer in the low bits.
    const SHIFT: f64 = (3_u64 << 51) as f64;
    /// ln 2 in two parts, the first of which has exact multiples.
    const LN_2: [f64; 2] = [0.693_145_751_953_125, 1.428_606_820_309_417_3e-6];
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
    let value = (1.0 + (rest + rest * rest * polynomial(rest, TAYLOR))) * power;
    let value = if x < -708.0 { 0.0 } else { value };
    if x > 709.0 { f64::INFINITY } else { value }
}

/// ln(1 + x) for x in [0, 1], to two units in the last place, as 2·atanh(x/(2 + x)).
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
    fn both_agree_with_libm_to_two_units_in_the_last_place() {
        let units = |a: f64, b: f64| a.to_bits().abs_diff(b.to_bits());
        for k in 0..=200_000 {
            let x = -708.0 + 1417.0 * f64::from(k) / 2e5;
            assert!(units(exp(x), libm::exp(x)) <= 2, "exp({x})");
            for x in [f64::from(k) / 2e5, libm::exp(-x.abs())] {
                assert!(units(ln_1p(x), libm::log1p(x)) <= 2, "ln_1p({x})");
            }
        }
        assert_eq!([0.0, -1e300, f64::NEG_INFINITY, 1e300].map(exp), [1.0, 0.0, 0.0, f64::INFINITY]);
        assert!(exp(f64::NAN).is_nan() && ln_1p(f64::NAN).is_nan());
    }
}
