//! Which weights are in the working set.

use super::certificate::Entry;
use super::fit::Fit;
use super::working_set::{Variable, differentiate, gather};
use crate::Error;
use crate::policy::POLICY;

/// What came of a look at the weights outside.
pub(super) struct Regrouped {
    pub(super) joined: usize,
    /// Whether more would have.
    pub(super) is_short: bool,
}

/// The gradient at some λ: for each score, in the order of the candidates.
pub(super) struct Earlier {
    lambda: f64,
    gradients: Vec<Vec<f32>>,
}

impl Fit<'_> {
    /// Moves the gradient on to where λ has had this `fall`, along its secant through the last two fits. Most columns' gradients
    /// shrink with λ, so far fewer pass the threshold than if they stood still. Returns the margin for what that misses.
    pub(super) fn extrapolate(&mut self, fall: f64) -> f64 {
        let (lambda, policy, earlier) = (self.lambda + fall, POLICY.proximal, self.earlier.take());
        let earlier = earlier.filter(|own| own.lambda > lambda);
        let secant = earlier
            .as_ref()
            .map(|own| (own.lambda, (fall / (own.lambda - lambda)).min(policy.longest_prediction)));
        let mut gradients = earlier.map_or_else(|| vec![Vec::new(); self.rows.scores()], |own| own.gradients);
        // As a share of λ, it is in the range of `f32`.
        let share = |gradient: &f64| (gradient / lambda) as f32;
        for (list, earlier) in self.gradient.iter_mut().zip(&mut gradients) {
            let last = std::mem::replace(earlier, list.iter().map(share).collect());
            let Some((scale, ratio)) = secant else { continue };
            list.iter_mut()
                .zip(last)
                .for_each(|(own, last)| *own += ratio * (*own - scale * f64::from(last)));
        }
        (self.earlier, self.passed) = (Some(Earlier { lambda, gradients }), None);
        secant.map_or(policy.first_foresight, |_| policy.foresight) * self.net.l1_ratio * fall
    }

    /// Takes the weights of these scores and features into the working set.
    pub(super) fn admit(&mut self, wanted: &[(usize, usize)]) -> Result<(), Error> {
        let slopes = &self.state.point.slopes;
        // Only another score can have the same column.
        let sharing = self.state.variables.iter().filter(|_| self.rows.scores() > 1);
        let known = sharing.filter_map(|own| Some((own.feature?, own.column.clone()))).collect();
        let mut new = gather(&self.columns, known, wanted, self.state.precision)?;
        if !slopes.is_empty() {
            differentiate(&mut new, slopes);
        }
        self.is_working
            .iter_mut()
            .for_each(|list| list.resize(self.columns.candidates().features.len(), false));
        for (own, &(score, feature)) in new.iter_mut().zip(wanted) {
            (own.term, self.is_working[score][own.slot]) = (self.net.term(self.lambda, feature), true);
        }
        self.state.variables.append(&mut new);
        Ok(())
    }

    /// The candidates outside the working set, which are zero. It leaves out those that the L1 part holds there even if it is
    /// lower by `margin`·f, and their gradients larger by `error` times their sizes. Each comes with its score and feature.
    pub(super) fn others(&self, margin: f64, error: f64) -> Vec<((usize, usize), Entry)> {
        let (candidates, threshold, mut others) =
            (self.columns.candidates(), self.threshold() - margin, Vec::new());
        for (score, (list, is_working)) in self.gradient.iter().zip(&self.is_working).enumerate() {
            let columns = candidates.features.iter().map(|&j| j as usize).zip(&candidates.sizes);
            for (((j, &size), &gradient), is_working) in columns.zip(list).zip(is_working) {
                if gradient.abs() + error * size >= threshold * self.net.factor(j) && !is_working {
                    others.push((
                        (score, j),
                        Entry { term: self.net.term(self.lambda, j), value: 0.0, gradient, size },
                    ));
                }
            }
        }
        others
    }

    /// Whether the L1 part or a bound would hold it where it is, even if its gradient were larger by `slack`.
    fn is_slack(&self, own: &Variable, slack: impl Fn(usize) -> f64) -> bool {
        own.feature
            .is_some_and(|j| own.term.violation(own.value, self.gradient[own.score][own.slot]) < -slack(j))
    }

    /// Notes which variables, from the `first` on, are within `margin`·f of moving. That stands until the next λ.
    fn mark_due(&mut self, first: usize, margin: f64) {
        for place in (first..self.state.variables.len()).filter(|_| margin > 0.0) {
            self.state.variables[place].is_due =
                !self.is_slack(&self.state.variables[place], |j| margin * self.net.factor(j));
        }
    }

    /// Idle variables leave once they are many. One that the next pass could not tell from a moving one would only join again.
    fn drop_idle(&mut self, margin: f64) {
        let slack =
            |j: usize| 2.0 * margin * self.net.factor(j) + self.pass_error * self.columns.magnitude(j);
        let is_idle =
            |own: &Variable| own.value == 0.0 && own.trend == 0.0 && !own.is_due && self.is_slack(own, slack);
        let keeps = Vec::from_iter(self.state.variables.iter().map(|own| !is_idle(own)));
        if POLICY.proximal.idle_share * keeps.iter().filter(|&&keeps| !keeps).count() > keeps.len() {
            self.state.gram.iter_mut().for_each(|gram| gram.retain(&keeps));
            let mut keeps = keeps.into_iter();
            for own in self.state.variables.extract_if(.., |_| keeps.next() == Some(false)) {
                self.is_working[own.score][own.slot] = false;
            }
        }
    }

    /// Takes in the weights that the loss pulls on hardest, where that is within `margin`·f of moving them.
    pub(super) fn regroup(&mut self, margin: f64) -> Result<Regrouped, Error> {
        self.mark_due(0, margin);
        self.drop_idle(margin);
        let (net, known) = (self.net, self.state.variables.len());
        let pull = |(at, entry): ((usize, usize), Entry)| {
            let pull = entry.term.violation(0.0, entry.gradient) + margin * net.factor(at.1);
            // A free weight is needed for any certificate, and one without a kink will move.
            let is_sure = entry.term.l1 == 0.0 && (pull > 0.0 || entry.term.is_free());
            (entry.size > 0.0 && (pull > 0.0 || is_sure))
                .then(|| (if is_sure { f64::INFINITY } else { pull / entry.size }, at))
        };
        let mut wanted = Vec::from_iter(self.others(margin, 0.0).into_iter().filter_map(pull));
        let most = wanted.iter().filter(|pair| pair.0.is_infinite()).count()
            + self.nonzeros().max(POLICY.proximal.least_growth);
        let is_short = wanted.len() > most;
        if is_short {
            wanted.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        }
        let mut places = Vec::from_iter(wanted.iter().take(most).map(|pair| pair.1));
        places.sort_unstable();
        self.state.last = None;
        self.admit(&places)?;
        self.mark_due(known, margin);
        Ok(Regrouped { joined: places.len(), is_short })
    }
}
