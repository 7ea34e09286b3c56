//! How the share of a held-out loss that leverages leave in doubt grows along a path. It is about a power of λ.

use crate::policy::POLICY;

/// The last two λ that leverages served, each with that share.
#[derive(Default)]
pub(super) struct DoubtTrend([[f64; 2]; 2]);

impl DoubtTrend {
    pub(super) fn add(&mut self, lambda: f64, share: f64) {
        self.0 = [self.0[1], [lambda, share]];
    }

    /// Whether it has grown so fast that a sketch will hardly be trusted at this smaller λ.
    pub(super) fn is_too_large_at(&self, lambda: f64) -> bool {
        let ([[first, before], [second, last]], policy) = (self.0, POLICY.validation);
        let power = libm::log(last / before) / libm::log(first / second);
        let is_trend = first > second && second > lambda && before >= policy.slight_doubt;
        is_trend && last * libm::pow(second / lambda, power) > policy.expected_doubt
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_steep_rise_above_the_noise_is_followed_and_only_downwards() {
        let expects = |points: &[[f64; 2]], lambda| {
            let mut trend = DoubtTrend::default();
            points.iter().for_each(|&[lambda, share]| trend.add(lambda, share));
            trend.is_too_large_at(lambda)
        };
        let steep = [[16.0, 1e-3], [4.0, 1e-2]];
        assert!(expects(&steep, 1.0));
        assert!(!expects(&steep, 3.0) && !expects(&steep, 64.0) && !expects(&steep[1..], 1.0));
        assert!(!expects(&[[16.0, 5e-3], [4.0, 1e-2]], 1.0));
        assert!(!expects(&[[16.0, 1e-6], [4.0, 1e-3]], 1.0));
    }
}
