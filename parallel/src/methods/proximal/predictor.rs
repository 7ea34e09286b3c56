//! Along a path, the secant through the last two fits predicts the next. One step then usually corrects that, even with an old Hessian.

use super::certificate::score_error;
use super::rows::Rows;
use super::step::State;
use super::working_set::{add_lists, add_scores};
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;

/// The way from the last λ's fit to this one's. Each variable has its own part, as its `trend`.
pub(super) struct Secant {
    /// In λ.
    fall: f64,
    scores: Lists,
    /// How far rounding may have moved those.
    drift: f64,
}

impl Secant {
    /// Takes in a step, which has moved the scores by `length` times `moves`.
    pub(super) fn add(&mut self, length: f64, moves: &Lists, drift: f64) {
        add_lists(&mut self.scores, length, moves);
        self.drift += drift;
    }
}

impl State {
    /// Moves on to where λ has had this `fall`, if G is lower there.
    pub(super) fn predict(&mut self, rows: &Rows, fall: Option<f64>) {
        // A quadratic's one step is exact, and a kink leaves no smooth path to follow.
        let fall = fall.filter(|_| rows.is_smooth());
        let followed = self.secant.take().zip(fall).and_then(|(last, fall)| self.follow(rows, last, fall));
        if followed.is_none() {
            self.variables.iter_mut().for_each(|own| own.trend = 0.0);
        }
        self.secant = followed.or_else(|| Some(Secant { fall: fall?, scores: rows.zeros(), drift: 0.0 }));
    }

    fn follow(
        &mut self,
        rows: &Rows,
        Secant { fall: last, mut scores, drift }: Secant,
        fall: f64,
    ) -> Option<Secant> {
        let ratio = (fall / last).min(POLICY.proximal.longest_prediction);
        // A variable stops at the end of its piece, and what it does not travel is taken back out of the scores.
        let values = Vec::from_iter(self.variables.iter().map(|own| {
            let [lower, upper] = own.term.piece(own.value).unwrap_or([own.value; 2]);
            let wanted = own.value + ratio * own.trend;
            (wanted.clamp(lower, upper) + 0.0, wanted)
        }));
        scores.iter_mut().flatten().for_each(|score| *score *= ratio);
        let pairs = || self.variables.iter().zip(&values);
        add_scores(pairs().map(|(own, (value, wanted))| (own, value - wanted)), &mut scores);
        let penalty: f64 = pairs().map(|(own, new)| own.change(own.value, new.0)).sum();
        let trial = rows.expand(self.point.moved(1.0, &scores));
        (trial.value + penalty < self.point.value).then_some(())?;

        let before = score_error(rows, &self.variables);
        for (own, (value, _)) in self.variables.iter_mut().zip(values) {
            (own.trend, own.value) = (value - own.value, value);
        }
        let drift = ratio * drift + 2.0 * (before + score_error(rows, &self.variables));
        (self.point, self.drift, self.shift, self.last) = (trial, self.drift + drift, None, None);
        self.differentiate();
        Some(Secant { fall, scores, drift })
    }
}
