//! How far a slow ascent moves on between its epochs: Nesterov's momentum, with an epoch as its step.
//!
//! If a plain epoch takes the share μ off the slowest error, a momentum of (1 − √μ)/(1 + √μ) makes that √μ. The coupling c
//! gives μ ≥ 1/(1 + c), but independent rows are far faster. So μ begins at 1, and is lowered to what the gaps show whenever
//! they fall too slowly for it, as Hageman and Young (1981) do for Chebyshev's method.

use crate::policy::POLICY;

pub(super) struct Momentum {
    /// μ.
    contraction: f64,
    /// Those since it last changed.
    gaps: Vec<f64>,
    has_begun: bool,
}

impl Momentum {
    pub(super) fn new() -> Self {
        Self { contraction: 1.0, gaps: Vec::new(), has_begun: false }
    }

    fn of(contraction: f64) -> f64 {
        (1.0 - contraction.sqrt()) / (1.0 + contraction.sqrt())
    }

    /// That after an epoch with this `gap`, unless the ascent goes without. The first is zero, since it only marks a place to move from.
    pub(super) fn after(&mut self, gap: f64, coupling: f64) -> Option<f64> {
        let (policy, root) = (POLICY.ascent, self.contraction.sqrt());
        let (momentum, span) = (
            if self.has_begun { Self::of(self.contraction) } else { 0.0 },
            (policy.judged_fall / (2.0 * root)).ceil(),
        );
        self.gaps.push(gap);
        if let Some(first) = self.gaps.len().checked_sub(span as usize + 1) {
            // The share of the error that an epoch has left, and the μ that would leave it.
            let left = libm::pow(gap / self.gaps[first], 0.5 / span);
            let seen = 1.0 - left * left / ((1.0 + momentum) * left - momentum);
            // A new momentum is slow at first, but no slower than the last one.
            let is_settled = !self.has_begun || first as f64 * root >= policy.settling;
            let is_clear = is_settled || seen * policy.clear_slowness <= self.contraction;
            if is_clear && left > libm::pow(1.0 - root, policy.enough_rate) {
                // A gap that has not fallen shows noise, or a turn of the momentum, and no rate.
                if left < 1.0 {
                    self.contraction =
                        seen.max(self.contraction / policy.momentum_growth).min(self.contraction);
                }
                self.gaps = vec![gap];
            }
        }
        self.contraction = self.contraction.max((1.0 + coupling).recip());
        if self.has_begun {
            return Some(Self::of(self.contraction));
        }
        self.has_begun = Self::of(self.contraction) >= policy.least_momentum;
        self.contraction = if self.has_begun { self.contraction } else { 1.0 };
        self.has_begun.then_some(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The epochs that bring a gap to 1e-12, and the last momentum, where a plain epoch takes these shares off its errors.
    fn epochs(contractions: &[f64], coupling: f64) -> (usize, Option<f64>) {
        let (mut errors, mut momentum, mut last) =
            (vec![[1.0_f64; 2]; contractions.len()], Momentum::new(), None);
        for epoch in 1.. {
            errors.iter_mut().zip(contractions).for_each(|(own, share)| own[0] *= 1.0 - share);
            let gap = errors.iter().map(|own| own[0] * own[0]).sum();
            if gap <= 1e-12 {
                return (epoch, last);
            }
            last = momentum.after(gap, coupling);
            for (own, factor) in errors.iter_mut().zip(last.iter().cycle()) {
                *own = [own[0] + factor * (own[0] - own[1]), own[0]];
            }
        }
        unreachable!()
    }

    #[test]
    fn it_finds_the_slowest_error_whatever_the_coupling_allows() {
        for least in [1e-1, 1e-2, 1e-3, 1e-4] {
            let (found, momentum) = epochs(&[0.9, 0.5, 3.0 * least, least], 1e9);
            // Without momentum they take 13.8/μ.
            assert!((found as f64) < 25.0 / least.sqrt(), "{found} at {least}");
            let ratio = (1.0 - momentum.unwrap()) / (1.0 - Momentum::of(least));
            assert!((0.7..1.4).contains(&ratio), "{ratio} at {least}");
        }
    }

    #[test]
    fn a_fast_ascent_goes_without_and_so_does_one_whose_rows_are_hardly_coupled() {
        assert_eq!(epochs(&[0.9, 0.6], 1e9).1, None);
        assert_eq!(epochs(&[0.1], 0.5).1, None);
    }
}
