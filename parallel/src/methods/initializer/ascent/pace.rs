//! Whether an ascent is fast enough to go on.

use crate::policy::{POLICY, Patience};

pub(super) struct Pace {
    patience: Patience,
    /// The gaps of all epochs, and the least but for the first.
    gaps: Vec<f64>,
    least: f64,
    /// The epochs that it may still take without a fall.
    credit: f64,
    /// The recent epochs and their falls, of which older ones fade.
    recent: [f64; 2],
}

impl Pace {
    /// After a first epoch with this `gap`.
    pub(super) fn new(patience: Patience, gap: f64) -> Self {
        let credit = Self::most_credit(patience);
        Self { patience, gaps: vec![gap], least: f64::INFINITY, credit, recent: [0.0; 2] }
    }

    fn most_credit(patience: Patience) -> f64 {
        let policy = POLICY.ascent;
        (policy.trial_share * policy.falls * patience.for_a_fall).max(policy.trial_epochs)
    }

    /// The fall in the logarithm of the gap in an epoch.
    pub(super) fn rate(&self) -> f64 {
        match self.gaps[..] {
            [.., before, _, last] => (0.5 * libm::log(before / last)).max(POLICY.ascent.least_rate),
            _ => POLICY.ascent.first_rate,
        }
    }

    /// Takes note of an epoch that has cost as much as so many whole ones. Tells whether the `wanted` gap is still worth waiting for.
    pub(super) fn holds(&mut self, gap: f64, spent: f64, wanted: f64) -> bool {
        let (Patience { for_a_fall, in_all }, policy) = (self.patience, POLICY.ascent);
        let mut fall = 0.0;
        if self.least.is_finite() {
            fall = libm::log(self.least / gap).max(0.0);
            self.recent = [policy.fading * self.recent[0] + spent, policy.fading * self.recent[1] + fall];
        }
        self.credit = (self.credit + for_a_fall * fall - spent).min(Self::most_credit(self.patience));
        self.least = self.least.min(gap);
        self.gaps.push(gap);
        let rest = libm::log(self.least / wanted) * self.recent[0] / self.recent[1];
        let is_slow = self.gaps.len() as f64 > (policy.trial_share * in_all).max(policy.trial_epochs + 1.0)
            && rest > in_all;
        !is_slow && self.credit > 0.0 && gap.is_finite()
    }
}
