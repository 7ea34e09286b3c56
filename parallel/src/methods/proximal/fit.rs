//! The fit of one output, which can go on from one λ to the next.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::certificate::{Dual, Entry, score_error};
use super::rows::{Expanded, Rows};
use super::step::State;
use super::working_set::{Variable, gather};
use crate::algebra::{axpy, slices};
use crate::data::{Column, Source};
use crate::penalty::Term;
use crate::policy::POLICY;
use crate::settings::Settings;
use crate::solution::Counts;
use crate::{ElasticNet, Error, Method, Observer, Progress, Solution, Status, memory};

/// The scores are found anew once the steps may have left this many times the rounding of that.
const MOST_DRIFT: f64 = 16.0;

pub(crate) struct Fit<'a> {
    pub(crate) rows: Rows<'a>,
    net: &'a ElasticNet,
    output: usize,
    pub(super) state: State,
    lambda: f64,
    /// Xᵀwα in every weight, score after score, as of the last pass; and whether that was at this point.
    gradient: Vec<f64>,
    is_current: bool,
    is_working: Vec<bool>,
    /// The loss at the start.
    first_loss: f64,
}

/// The best G and gap so far, and the steps in a row that have lowered neither.
struct Stalls(f64, f64, usize);

impl Stalls {
    const NONE: Self = Self(f64::INFINITY, f64::INFINITY, 0);

    fn record(&mut self, value: f64, noise: f64, gap: f64) -> bool {
        let has_gained = value < self.0 - noise || gap < 0.9 * self.1;
        *self = Self(self.0.min(value), self.1.min(gap), if has_gained { 0 } else { self.2 + 1 });
        self.2 >= POLICY.proximal.patience
    }
}

impl<'a> Fit<'a> {
    /// `start` has θ of each score, and then their intercepts.
    pub(crate) fn new(
        rows: Rows<'a>,
        net: &'a ElasticNet,
        output: usize,
        start: Option<&[f64]>,
    ) -> Result<Self, Error> {
        let (scores, dim, data) = (rows.scores(), rows.data.dim(), &rows.data);
        let ones = Arc::new(Column::Dense(vec![1.0; rows.count()]));
        let intercept = |score: usize| {
            let value = start.map_or_else(
                || data.base_intercept(output * scores + score),
                |start| start[scores * dim + score],
            );
            Variable { score, feature: None, column: ones.clone(), term: Term::FREE, value, gradient: 0.0 }
        };
        let variables = Vec::from_iter((0..scores).filter(|_| data.model.intercept).map(intercept));
        let state = State {
            variables,
            point: Expanded::default(),
            gram: None,
            last: None,
            shift: None,
            drift: 0.0,
            damping: 1.0,
            was_factored: true,
        };
        let (gradient, is_working) = (vec![0.0; scores * dim], vec![false; scores * dim]);
        let mut fit = Self {
            rows,
            net,
            output,
            state,
            lambda: 0.0,
            gradient,
            is_current: false,
            is_working,
            first_loss: 0.0,
        };

        let value = |at: usize| net.term(0.0, at % dim).clamp(start.map_or(0.0, |start| start[at]));
        let moved = Vec::from_iter((0..scores * dim).filter(|&at| value(at) != 0.0));
        let known = fit.state.variables.len();
        fit.admit(&moved)?;
        let (intercepts, weights) = fit.state.variables.split_at_mut(known);
        for (own, &at) in weights.iter_mut().zip(&moved) {
            own.value = value(at);
            if let Some(centre) = fit.rows.centre.get(at % dim).filter(|_| start.is_some()) {
                intercepts[own.score].value += centre * own.value;
            }
        }
        fit.state.evaluate(&fit.rows);
        fit.state.differentiate();
        fit.first_loss = fit.state.point.value;
        fit.first_loss.is_finite().then_some(fit).ok_or(Error::NotFinite("the objective at the start"))
    }

    /// Takes these weights into the working set.
    fn admit(&mut self, places: &[usize]) -> Result<(), Error> {
        let (dim, design) = (self.rows.data.dim(), self.rows.data.design());
        let entries = (places.len() as f64 * self.rows.count() as f64).min(design.stored() as f64);
        memory::ensure(
            "the columns of the working set",
            if design.is_sparse() { 12.0 } else { 8.0 } * entries,
        )?;
        let mut new = gather(
            &self.rows,
            &self.state.variables,
            &Vec::from_iter(places.iter().map(|at| (at / dim, at % dim))),
        );
        for (own, &at) in new.iter_mut().zip(places) {
            (own.term, own.gradient, self.is_working[at]) = (
                self.net.term(self.lambda, at % dim),
                self.state.point.slopes.get(own.score).map_or(0.0, |slopes| own.column.dot(slopes)),
                true,
            );
        }
        self.state.variables.append(&mut new);
        Ok(())
    }

    /// The gradient in every weight, from one pass over the design.
    fn pass(&mut self) {
        if std::mem::replace(&mut self.is_current, true) {
            return;
        }
        if self.state.drift > MOST_DRIFT * score_error(&self.rows, &self.state.variables)
            && self.state.shift.is_none()
        {
            self.state.evaluate(&self.rows);
            self.state.differentiate();
        }
        let (data, slopes) = (
            &self.rows.data,
            self.state.shift.as_ref().map_or(&self.state.point.slopes, |shift| &shift.slopes),
        );
        let mut sums = Source::Exact(data.design()).combine(&data.sample.rows, &slices(slopes));
        let totals = Vec::from_iter(slopes.iter().map(|list| list.iter().sum::<f64>()));
        sums.iter_mut().zip(&totals).for_each(|(sum, total)| axpy(sum, -total, &self.rows.centre));
        self.gradient = if sums.len() == 1 { sums.swap_remove(0) } else { sums.concat() };
    }

    /// The weights outside the working set, which are zero. It leaves out those that the L1 part holds there even if it is
    /// lower by `margin`·f, and their gradients larger by `error` times their sizes.
    fn others(&self, margin: f64, error: f64) -> impl Iterator<Item = (usize, Entry)> {
        let (dim, sizes, threshold) =
            (self.rows.data.dim(), &self.rows.sizes, self.lambda.min(f64::MAX) * self.net.l1_ratio - margin);
        (0..self.gradient.len()).step_by(dim).flat_map(move |first| {
            let gradient = &self.gradient[first..][..dim];
            let is_near = move |&j: &usize| {
                gradient[j].abs() + error * sizes[j] >= threshold * self.net.factor(j)
                    && !self.is_working[first + j]
            };
            (0..dim).filter(is_near).map(move |j| {
                (
                    first + j,
                    Entry {
                        term: self.net.term(self.lambda, j),
                        value: 0.0,
                        gradient: gradient[j],
                        size: sizes[j],
                    },
                )
            })
        })
    }

    /// The gap of the working set's problem, or with `is_whole` of the whole one. G itself bounds it too.
    fn gap(&self, is_whole: bool, is_thorough: bool) -> f64 {
        let (rows, State { variables, point, drift, shift, .. }) = (&self.rows, &self.state);
        let (shift, mut variables) = (shift.as_ref().filter(|_| is_whole), variables.clone());
        for (own, shift) in variables.iter_mut().zip(shift.into_iter().cycle()) {
            own.gradient = own.feature.map_or_else(
                || own.column.dot(&shift.slopes[own.score]),
                |j| self.gradient[own.score * rows.data.dim() + j],
            );
        }
        let gap =
            Dual::new(rows, (point, *drift), &variables, shift, is_thorough).map_or(f64::INFINITY, |dual| {
                let others =
                    is_whole.then(|| Vec::from_iter(self.others(0.0, dual.error).map(|pair| pair.1)));
                dual.gap(rows, &variables, &others.unwrap_or_default())
            });
        gap.min(self.state.objective() + self.state.noise())
    }

    /// Takes in the weights that the loss pulls on hardest, where that is within `margin`·f of moving them. Idle ones leave
    /// once they are many. Returns how many joined, and whether more would have.
    fn regroup(&mut self, margin: f64) -> Result<(usize, bool), Error> {
        let (net, dim, state) = (self.net, self.rows.data.dim(), &mut self.state);
        let is_idle = |own: &Variable| {
            own.value == 0.0
                && own
                    .feature
                    .is_some_and(|j| own.term.violation(0.0, own.gradient) < -margin * net.factor(j))
        };
        let keeps = Vec::from_iter(state.variables.iter().map(|own| !is_idle(own)));
        if margin > 0.0 && 8 * keeps.iter().filter(|&&keeps| !keeps).count() > keeps.len() {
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
        let mut wanted = Vec::from_iter(self.others(margin, 0.0).filter_map(pull));
        let most = wanted.iter().filter(|pair| pair.0.is_infinite()).count()
            + self.nonzeros().max(POLICY.proximal.least_growth);
        let is_short = wanted.len() > most;
        if is_short {
            wanted.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        }
        let mut places = Vec::from_iter(wanted.iter().take(most).map(|pair| pair.1));
        places.sort_unstable();
        self.state.last = None;
        self.admit(&places).map(|()| (places.len(), is_short))
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.state.variables.iter().filter(|own| own.feature.is_some() && own.value != 0.0).count()
    }

    /// θ of each score, and their intercepts.
    pub(crate) fn position(&self) -> (Vec<f64>, Vec<f64>) {
        let (dim, scores) = (self.rows.data.dim(), self.rows.scores());
        let (mut theta, mut intercepts) = (vec![0.0; scores * dim], vec![0.0; scores]);
        for own in &self.state.variables {
            own.feature.into_iter().for_each(|feature| theta[own.score * dim + feature] = own.value);
            intercepts[own.score] += own.value
                * own
                    .feature
                    .map_or(1.0, |feature| self.rows.centre.get(feature).map_or(0.0, |centre| -centre));
        }
        self.rows.data.project(&mut intercepts);
        (theta, intercepts)
    }

    /// The least λ at which no penalised weight leaves its rest. Fits the others.
    pub(crate) fn largest_lambda(&mut self, settings: Settings) -> Result<f64, Error> {
        self.solve(
            Settings { lambda: f64::INFINITY, tolerance: 1e-20, max_iterations: 200, ..settings },
            0,
            None,
        )?;
        let (dim, ratio) = (self.rows.data.dim(), self.net.l1_ratio.max(POLICY.proximal.least_ratio));
        let needed = |(at, &gradient): (usize, &f64)| {
            let (term, factor) = (self.net.term(0.0, at % dim), self.net.factor(at % dim));
            if factor > 0.0 { term.violation(term.rest(), gradient) / (factor * ratio) } else { 0.0 }
        };
        Ok((1.0 + 1e-9) * self.gradient.iter().enumerate().map(needed).fold(0.0, f64::max))
    }

    /// Goes on from where it stands, which `iteration` steps have led to.
    pub(crate) fn solve(
        &mut self,
        settings: Settings,
        mut iteration: usize,
        mut observer: Option<&mut (dyn Observer + '_)>,
    ) -> Result<Solution, Error> {
        let (Settings { lambda, tolerance, max_iterations, method, .. }, policy) =
            (settings, POLICY.proximal);
        let fall = Some(std::mem::replace(&mut self.lambda, lambda) - lambda)
            .filter(|&fall| fall > 0.0 && fall < lambda);
        let mut margin = policy.foresight * self.net.l1_ratio * fall.unwrap_or(0.0);
        for own in &mut self.state.variables {
            own.term = own.feature.map_or(Term::FREE, |feature| self.net.term(lambda, feature));
        }
        // A G of zero has no relative accuracy.
        let least = f64::EPSILON * self.first_loss.min(1.0);
        let goal = |fit: &Self| tolerance * fit.state.objective().max(least);
        let (mut is_stopped, mut is_stuck, mut shown) = (false, false, None);
        let mut show = |fit: &Self, iteration: usize, gap_bound: f64| {
            let Some(observer) = observer.as_mut().filter(|_| shown.replace(iteration) != Some(iteration))
            else {
                return false;
            };
            let ((theta, intercepts), objective) = (fit.position(), fit.state.objective());
            let progress = Progress {
                output: fit.output,
                iteration,
                theta: &theta,
                intercepts: &intercepts,
                objective,
                gap_bound,
            };
            observer.observe_block(&[progress]) == ControlFlow::Break(())
        };

        let (mut rounds, mut trusts_models, mut has_stepped) = (Stalls::NONE, true, false);
        let (status, gap) = loop {
            self.pass();
            let mut gap = self.gap(true, false);
            if gap > goal(self) && is_stuck && State::may_form(&self.rows, self.nonzeros()) {
                gap = gap.min(self.gap(true, true));
            }
            is_stopped |= show(self, iteration, gap);
            let is_exhausted = rounds.record(self.state.objective(), self.state.noise(), gap);
            if gap <= goal(self) {
                break (Status::Converged, gap);
            } else if is_stopped || iteration >= max_iterations {
                break (if is_stopped { Status::Stopped } else { Status::IterationLimit }, gap);
            }
            let (joined, is_short) = self.regroup(std::mem::take(&mut margin))?;
            if (joined == 0 && is_stuck && rounds.2 > 0) || is_exhausted {
                break (Status::PrecisionExhausted, gap);
            }
            // Where a model's slopes have proved less than they promised, the loss's own take over.
            trusts_models &= joined > 0 || !has_stepped || self.state.shift.is_none();
            has_stepped = true;
            let (enough, mut steps, before) = (
                if is_short && fall.is_none() { policy.inner_share * gap } else { 0.0 },
                Stalls::NONE,
                self.state.objective(),
            );
            while iteration < max_iterations && !is_stopped {
                let has_moved = self.state.step(&self.rows, method);
                (iteration, self.is_current) = (iteration + 1, false);
                let (own, value) = (self.gap(false, false), self.state.objective());
                is_stuck = steps.record(value, self.state.noise(), own) || (!has_moved && steps.2 > 0);
                let aim = enough.max(0.7 * goal(self));
                self.state
                    .shift
                    .take_if(|shift| !trusts_models || is_stuck || own <= aim || shift.distance > aim);
                if is_stuck || own <= aim || self.state.shift.is_some() {
                    break;
                }
                // G has fallen by this much since the last bound.
                is_stopped |= show(self, iteration, (gap - (before - value)).max(own));
            }
        };
        let (theta, intercepts) = self.position();
        Ok(Solution {
            theta,
            intercepts,
            objective: self.state.objective(),
            gap_bound: gap,
            status,
            iterations: iteration,
            method: if self.state.was_factored { Method::Exact } else { Method::Preconditioned },
            counts: Counts::default(),
            is_unanswered: false,
            redundant_columns: Vec::new(),
        })
    }
}
