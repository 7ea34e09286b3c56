//! The loop of a fit at one λ: a pass, a new working set, and steps on that.

use std::ops::ControlFlow;

use super::columns::Precision;
use super::fit::Fit;
use super::selection::Regrouped;
use super::step::State;
use crate::penalty::Term;
use crate::policy::POLICY;
use crate::settings::Settings;
use crate::solution::Counts;
use crate::{Error, Method, Observer, Progress, Solution, Status};

/// The best G and gap so far.
struct Stalls {
    value: f64,
    gap: f64,
    /// The steps in a row that have lowered neither.
    count: usize,
}

impl Stalls {
    const NONE: Self = Self { value: f64::INFINITY, gap: f64::INFINITY, count: 0 };

    /// Tells whether there have been too many.
    fn record(&mut self, state: &State, gap: f64) -> bool {
        let value = state.objective();
        let has_gained = value < self.value - state.noise() || gap < POLICY.newton.stall * self.gap;
        *self = Self {
            value: self.value.min(value),
            gap: self.gap.min(gap),
            count: if has_gained { 0 } else { self.count + 1 },
        };
        self.count >= POLICY.proximal.patience
    }
}

impl Fit<'_> {
    /// The least λ at which no penalised weight leaves its rest. Fits the others.
    pub(crate) fn largest_lambda(&mut self, settings: Settings) -> Result<f64, Error> {
        self.solve(
            Settings { lambda: f64::INFINITY, tolerance: 1e-20, max_iterations: 200, ..settings },
            0,
            None,
        )?;
        let ratio = self.net.l1_ratio.max(POLICY.proximal.least_ratio);
        loop {
            let mut largest = 0.0_f64;
            for list in &self.gradient {
                for (&j, &gradient) in self.columns.candidates().features.iter().zip(list) {
                    let (term, factor) = (self.net.term(0.0, j as usize), self.net.factor(j as usize));
                    largest = largest.max(if factor > 0.0 {
                        term.violation(term.rest(), gradient) / factor
                    } else {
                        0.0
                    });
                }
            }
            let rest = self.columns.candidates().rest.magnitude;
            if rest * self.steepest <= largest {
                return Ok((1.0 + 1e-9) * largest / ratio);
            }
            self.columns.cover(
                (largest / self.steepest).max(rest / POLICY.proximal.candidate_lead).min(rest.next_down()),
            )?;
            self.pass()?;
        }
    }

    /// Goes on from where it stands, which `iteration` steps have led to.
    pub(crate) fn solve(
        &mut self,
        settings: Settings,
        mut iteration: usize,
        mut observer: Option<&mut (dyn Observer + '_)>,
    ) -> Result<Solution, Error> {
        let (Settings { lambda, tolerance, max_iterations, .. }, policy) = (settings, POLICY.proximal);
        let fall = Some(std::mem::replace(&mut self.lambda, lambda) - lambda)
            .filter(|&fall| fall > 0.0 && fall < lambda);
        for own in &mut self.state.variables {
            own.is_due = false;
            own.term = own.feature.map_or(Term::FREE, |feature| self.net.term(lambda, feature));
        }
        // At an infinite λ only free columns move, and those are never rounded.
        let may_refine = lambda.is_finite();
        if may_refine && (lambda == 0.0 || tolerance < POLICY.precision.least_gap) {
            self.set_precision(Precision::Double)?;
        }
        // A G of zero has no relative accuracy.
        let least = f64::EPSILON * self.first_loss.min(1.0);
        let goal = |fit: &Self| tolerance * fit.state.objective().max(least);
        let (mut is_stopped, mut is_stuck, mut is_near, mut shown) = (false, false, false, None);
        // A weight that leaves the working set is zero, and was shown so in the round in which it left.
        let mut theta = vec![0.0; self.weight_count()];
        let mut show = |fit: &Self, iteration: usize, gap_bound: f64| {
            let Some(observer) = observer.as_mut().filter(|_| shown.replace(iteration) != Some(iteration))
            else {
                return false;
            };
            let (intercepts, objective) = (fit.write_position(&mut theta), fit.state.objective());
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
            self.pass()?;
            let mut gap = self.gap(false);
            let is_slow = is_stuck || rounds.count > 0;
            if gap > goal(self) && is_slow && may_refine && self.set_precision(Precision::Double)? {
                (rounds, is_stuck) = (Stalls::NONE, false);
                continue;
            }
            if gap > goal(self)
                && is_stuck
                && !self.state.is_single()
                && State::may_form(&self.rows, self.nonzeros())
            {
                gap = gap.min(self.gap(true));
            }
            is_stopped |= show(self, iteration, gap);
            let is_exhausted = rounds.record(&self.state, gap);
            if gap <= goal(self) {
                break (Status::Converged, gap);
            } else if is_stopped || is_near || iteration >= max_iterations {
                break (if is_stopped { Status::Stopped } else { Status::IterationLimit }, gap);
            }
            if self.state.precision == Precision::QuantizedPasses
                && self.state.variables.len() as f64 > policy.quantized_share * self.weight_count() as f64
            {
                self.rows.data.design().free_quantized();
                self.set_precision(Precision::SingleColumns)?;
            }
            let margin = fall.filter(|_| !has_stepped).map_or(0.0, |fall| self.extrapolate(fall));
            let Regrouped { joined, is_short } = self.regroup(margin)?;
            if (joined == 0 && is_stuck && rounds.count > 0) || is_exhausted {
                break (Status::PrecisionExhausted, gap);
            }
            // Where a model's slopes have proved less than they promised, the loss's own take over.
            trusts_models &= joined > 0 || !has_stepped || self.state.shift.is_none();
            if !has_stepped {
                self.state.predict(&self.rows, fall);
            }
            let first = iteration;
            let (enough, mut steps, before) = (
                if is_short && fall.is_none() { policy.inner_share * gap } else { 0.0 },
                Stalls::NONE,
                self.state.objective(),
            );
            while iteration < max_iterations && !is_stopped {
                let is_extra = std::mem::replace(&mut has_stepped, true);
                self.state.gram.iter_mut().for_each(|gram| gram.extra_steps += usize::from(is_extra));
                let (last, has_moved) = (self.state.objective(), self.state.step(&self.rows, settings));
                (iteration, self.passed) = (iteration + 1, None);
                let value = self.state.objective();
                is_near = is_extra && fall.is_some() && (last - value).abs() < self.least_gain * value;
                // Without a factor a step costs many passes, so one comes as soon as it may change the working set.
                let until_pass = match (self.state.was_factored, joined) {
                    (true, _) => enough,
                    (false, 0) => policy.inner_share * gap,
                    (false, _) => f64::INFINITY,
                };
                let aim = until_pass.max(policy.inner_aim * goal(self));
                if trusts_models && self.state.shift.as_ref().is_some_and(|shift| shift.distance <= aim) {
                    is_stuck = false;
                    break;
                }
                self.state.drop_shift();
                let own = self.own_gap();
                is_stuck = steps.record(&self.state, own) || (!has_moved && steps.count > 0);
                is_stuck |= self.state.is_single() && iteration >= first + policy.single_steps;
                if is_stuck || is_near || own <= aim {
                    break;
                }
                // G has fallen by this much since the last bound.
                is_stopped |= show(self, iteration, (gap - (before - value)).max(own));
            }
        };
        let intercepts = self.write_position(&mut theta);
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
