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

impl Fit<'_> {
    /// Takes these weights into the working set.
    pub(super) fn admit(&mut self, places: &[usize]) -> Result<(), Error> {
        let (dim, slopes) = (self.rows.data.dim(), &self.state.point.slopes);
        let wanted = Vec::from_iter(places.iter().map(|at| (at / dim, at % dim)));
        // Only another score can have the same column.
        let sharing = self.state.variables.iter().filter(|_| self.rows.scores() > 1);
        let known = sharing.filter_map(|own| Some((own.feature?, own.column.clone()))).collect();
        let mut new = gather(&self.columns, known, &wanted, self.state.precision)?;
        if !slopes.is_empty() {
            differentiate(&mut new, slopes);
        }
        for (own, &at) in new.iter_mut().zip(places) {
            (own.term, self.is_working[at]) = (self.net.term(self.lambda, at % dim), true);
        }
        self.state.variables.append(&mut new);
        Ok(())
    }

    /// The candidates outside the working set, which are zero. It leaves out those that the L1 part holds there even if it is
    /// lower by `margin`·f, and their gradients larger by `error` times their sizes.
    pub(super) fn others(&self, margin: f64, error: f64) -> Vec<(usize, Entry)> {
        let (sizes, threshold, mut others) =
            (&self.rows.columns.sizes, self.threshold() - margin, Vec::new());
        for first in (0..self.gradient.len()).step_by(self.rows.data.dim()) {
            self.columns.for_each_candidate(|j| {
                let (gradient, size) = (self.gradient[first + j], sizes[j]);
                if gradient.abs() + error * size >= threshold * self.net.factor(j)
                    && !self.is_working[first + j]
                {
                    others.push((
                        first + j,
                        Entry { term: self.net.term(self.lambda, j), value: 0.0, gradient, size },
                    ));
                }
            });
        }
        others
    }

    /// Takes in the weights that the loss pulls on hardest, where that is within `margin`·f of moving them. Idle ones leave
    /// once they are many.
    pub(super) fn regroup(&mut self, margin: f64) -> Result<Regrouped, Error> {
        let (net, dim, state) = (self.net, self.rows.data.dim(), &mut self.state);
        // One that the next pass could not tell from a moving one would only join again.
        let magnitudes = &self.rows.data.design().magnitudes;
        let slack = |j: usize| margin * net.factor(j) + 2.0 * self.pass_error * magnitudes[j];
        let is_idle = |own: &Variable| {
            own.value == 0.0
                && own.trend == 0.0
                && own.feature.is_some_and(|j| own.term.violation(0.0, own.gradient) < -slack(j))
        };
        let keeps = Vec::from_iter(state.variables.iter().map(|own| !is_idle(own)));
        if margin > 0.0
            && POLICY.proximal.idle_share * keeps.iter().filter(|&&keeps| !keeps).count() > keeps.len()
        {
            state.gram.iter_mut().for_each(|gram| gram.retain(&keeps));
            state
                .variables
                .extract_if(.., |own| is_idle(own))
                .for_each(|own| self.is_working[own.score * dim + own.feature.unwrap_or(0)] = false);
        }
        let pull = |(at, entry): (usize, Entry)| {
            let pull = entry.term.violation(0.0, entry.gradient) + margin * net.factor(at % dim);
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
        self.admit(&places).map(|()| Regrouped { joined: places.len(), is_short })
    }
}
