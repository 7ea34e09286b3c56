//! One proximal Newton step on the working set.

use super::certificate::{Shift, score_error};
use super::columns::Precision;
use super::formed::{Formed, Matrix};
use super::gram::Gram;
use super::implicit::Implicit;
use super::predictor::Secant;
use super::rows::{Expanded, Rows, inner};
use super::sparse_gram::SparseGram;
use super::sweeps::{self, Patience};
use super::weighted::{Entry, InPlace, Packed};
use super::working_set::{Variable, add_scores, costs, differentiate};
use crate::policy::{POLICY, StepCosts};
use crate::problems::linear::scores::Lists;
use crate::settings::Settings;
use crate::{Method, memory};

/// Each diagonal entry of a model is at least this share of what the loss's typical curvature would give it.
const FLOOR: f64 = 1e-14;
/// The share of its predicted gain that a step must make.
const SUFFICIENT: f64 = 0.01;

/// The working set, at one point.
#[derive(Default)]
pub(super) struct State {
    pub(super) variables: Vec<Variable>,
    pub(super) precision: Precision,
    pub(super) point: Expanded,
    pub(super) gram: Option<Formed>,
    /// Whether a sparse Hessian has turned out too full.
    pub(super) is_full: bool,
    /// The last move of the variables and of the scores, while no variable has changed its piece.
    pub(super) last: Option<(Vec<f64>, Lists)>,
    /// The last model's slopes at its minimum, if they make a dual point. While it is there, the variables' gradients wait for
    /// a pass, which gives those of these slopes. That saves a reading of their columns at each λ of a path.
    pub(super) shift: Option<Shift>,
    /// Along a path.
    pub(super) secant: Option<Secant>,
    /// How far the steps' rounding may have moved a score.
    pub(super) drift: f64,
    /// As in [`Rows::model_curvature`].
    pub(super) damping: f64,
    /// The whole steps in a row that have gained little.
    pub(super) quiet_steps: i32,
    pub(super) patience: Patience,
    /// The memory of the last [`Packed`] columns.
    pub(super) packed: Vec<Entry>,
    /// Whether the last step had a factor.
    pub(super) was_factored: bool,
}

impl State {
    /// Finds the scores anew, so that they have no rounding from earlier steps.
    pub(super) fn evaluate(&mut self, rows: &Rows) {
        let mut scores = vec![rows.offsets.clone(); rows.scores()];
        add_scores(self.variables.iter().map(|own| (own, own.value)), &mut scores);
        (self.point, self.drift, self.shift) =
            (rows.expand(scores), score_error(rows, &self.variables), None);
    }

    pub(super) fn differentiate(&mut self) {
        differentiate(&mut self.variables, &self.point.slopes);
    }

    /// Goes back to the loss's own slopes.
    pub(super) fn drop_shift(&mut self) {
        if self.shift.take().is_some() {
            self.differentiate();
        }
    }

    pub(super) fn is_single(&self) -> bool {
        self.precision != Precision::Double
    }

    /// Of so many of the first variables.
    pub(super) fn costs(&self, size: usize, rows: &Rows) -> StepCosts {
        costs(&self.variables[..size], rows.count(), self.is_single())
    }

    pub(super) fn objective(&self) -> f64 {
        self.point.value + self.variables.iter().map(|own| own.change(0.0, own.value)).sum::<f64>()
    }

    /// Two values of G closer than this may differ by rounding alone.
    pub(super) fn noise(&self) -> f64 {
        64.0 * f64::EPSILON * self.objective() + self.point.totals.slope * self.drift
    }

    /// Whether the Hessian of so many variables is worth forming, and fits.
    pub(super) fn may_form(rows: &Rows, size: usize) -> bool {
        let (policy, entries) = (POLICY.proximal, (size * size) as f64);
        let is_small =
            entries <= policy.slight_gram.max(policy.gram_share * rows.data.design().stored() as f64);
        size <= policy.largest_gram && is_small && memory::ensure("", 16.0 * entries).is_ok()
    }

    /// Puts first the variables that the model has, and then the others that would move. Returns their number: the rest need
    /// no Hessian yet.
    pub(super) fn gather_moving(&mut self) -> usize {
        let known = self.gram.as_ref().map_or(0, Formed::size);
        let others = &mut self.variables[known..];
        if !others.is_sorted_by_key(Variable::is_held) {
            others.sort_by_key(Variable::is_held);
            self.last = None;
        }
        known + others.partition_point(|own| !own.is_held())
    }

    /// Has the Hessian formed anew, unless that would give the same.
    pub(super) fn renew(&mut self, rows: &Rows) {
        self.gram
            .iter_mut()
            .filter(|gram| gram.is_inherited || !rows.data.is_quadratic())
            .for_each(Formed::clear);
    }

    /// The values at which the model is least.
    fn propose(&mut self, rows: &Rows, settings: Settings) -> Vec<f64> {
        let is_stale =
            |gram: &Formed| self.costs(gram.size(), rows).is_stale(gram.extra_steps, gram.is_dense());
        if self.gram.as_ref().is_some_and(is_stale) {
            self.renew(rows);
        }
        let size = self.gather_moving();
        let mut values = if size > 0 { self.minimize_first(size, rows, settings) } else { Vec::new() };
        values.extend(self.variables[size..].iter().map(|own| own.value));
        values
    }

    /// The least diagonal entry of a model, for each of so many variables.
    fn floors(&self, size: usize, rows: &Rows) -> Vec<f64> {
        let scale = rows.data.model.loss.marginal().curvature_scale(rows.data.sample.means[0]);
        let square = |own: &Variable| {
            let centre = own
                .feature
                .and_then(|feature| rows.centre.get(feature))
                .map_or(0.0, |centre| centre * centre);
            (own.size.powi(2) - centre).max(FLOOR * centre)
        };
        self.variables[..size].iter().map(|own| (FLOOR * scale * square(own)).max(1e-280)).collect()
    }

    /// Brings so many variables into a formed Hessian of this kind. A new one has this damping.
    pub(super) fn form(&mut self, size: usize, rows: &Rows, is_dense: bool, damping: f64) {
        self.gram.take_if(|gram| gram.is_dense() != is_dense);
        let (floors, is_single) = (self.floors(size, rows), self.is_single());
        let gram = self.gram.get_or_insert_with(|| {
            Formed::new(if is_dense {
                Matrix::Dense(Gram::new(is_single))
            } else {
                Matrix::Sparse(SparseGram::default())
            })
        });
        if gram.size() == 0 {
            (gram.curvature, gram.extra_steps) = (rows.model_curvature(&self.point, damping), 0);
        }
        if gram.follow(&self.variables[..size], &floors).is_none() {
            (self.gram, self.is_full) = (None, true);
        }
    }

    /// For a model without a factor. A row far on the wrong side has a slope and hardly any curvature, and a weight that only such
    /// rows have would go so far that the whole step is cut to nothing. So each has some share of its slope at least.
    fn model_diagonals(&self, rows: &Rows) -> Lists {
        let mut diagonals = rows.model_curvature(&self.point, self.damping).into_diagonals();
        let share = POLICY.proximal.least_curvature * 0.5_f64.powi(self.quiet_steps);
        for (list, slopes) in diagonals.iter_mut().zip(&self.point.slopes).filter(|_| rows.is_smooth()) {
            list.iter_mut().zip(slopes).for_each(|(own, slope)| *own = own.max(share * slope.abs()));
        }
        diagonals
    }

    fn minimize_first(&mut self, size: usize, rows: &Rows, settings: Settings) -> Vec<f64> {
        let (method, is_cheap) = (settings.method, self.costs(size, rows).repays_factor());
        self.was_factored = method != Method::Preconditioned
            && (is_cheap || method == Method::Exact)
            && Self::may_form(rows, size);
        if self.was_factored || (rows.data.design().is_sparse() && rows.scores() == 1 && !self.is_full) {
            self.form(size, rows, self.was_factored, self.damping);
        } else {
            self.gram = None;
        }
        let variables = &self.variables[..size];
        let Some(gram) = &mut self.gram else {
            let (curvature, floors) =
                ((self.model_diagonals(rows), &self.point.curvature), self.floors(size, rows));
            return if rows.data.design().is_sparse() {
                let model = Implicit::new(variables, curvature, floors, |own| {
                    Packed::new(variables, own, &mut self.packed)
                });
                sweeps::minimize(model, variables, &mut self.patience)
            } else {
                let model = Implicit::new(variables, curvature, floors, |own| InPlace::new(variables, own));
                sweeps::minimize(model, variables, &mut self.patience)
            };
        };
        gram.minimize(variables, settings.tolerance)
    }

    /// Tells whether it has moved.
    pub(super) fn step(&mut self, rows: &Rows, settings: Settings) -> bool {
        self.drop_shift();
        let (mut goal, mut moves) = (self.propose(rows, settings), rows.zeros());
        add_scores(self.variables.iter().zip(&goal).map(|(own, goal)| (own, goal - own.value)), &mut moves);
        let modelled = self.gram.as_ref().is_some_and(|gram| gram.size() > 0) && rows.is_smooth();
        let (keeps_pieces, before) = (self.keeps_pieces(&goal), score_error(rows, &self.variables));
        let mut foreseen = None;
        if let Some(last) = self.last.take().filter(|last| keeps_pieces && last.0.len() == goal.len()) {
            foreseen = modelled.then(|| moves.clone());
            self.conjugate(&mut goal, &mut moves, &last);
        }

        let (noise, slope) = (self.noise(), inner(&self.point.slopes, &moves));
        let mut length = 1.0;
        while length > 1e-30 {
            let value = |(own, &goal): (&Variable, &f64)| {
                if length == 1.0 { goal } else { own.term.clamp(own.value + length * (goal - own.value)) }
            };
            let values = Vec::from_iter(self.variables.iter().zip(&goal).map(value));
            let penalty: f64 =
                self.variables.iter().zip(&values).map(|(own, &value)| own.change(own.value, value)).sum();
            let predicted = length * slope + penalty;
            if predicted.is_nan() || predicted >= 0.0 {
                break;
            }
            let trial = rows.expand(self.point.moved(length, &moves));
            // Where G cannot tell the two points apart, the mean of the slopes at both ends can.
            let by_value = trial.value - self.point.value + penalty;
            let change = if by_value.abs() <= noise {
                0.5 * length * (slope + inner(&trial.slopes, &moves)) + penalty
            } else {
                by_value
            };
            if change <= SUFFICIENT * predicted {
                let steps = Vec::from_iter(
                    self.variables
                        .iter_mut()
                        .zip(values)
                        .map(|(own, new)| new - std::mem::replace(&mut own.value, new)),
                );
                let drift = before + score_error(rows, &self.variables);
                if let Some(secant) = &mut self.secant {
                    secant.add(length, &moves, drift);
                    self.variables.iter_mut().zip(&steps).for_each(|(own, step)| own.trend += step);
                }
                let Expanded { slopes, .. } = std::mem::replace(&mut self.point, trial);
                self.shift = self.gram.as_ref().filter(|_| modelled).map(|gram| {
                    Shift::towards(&self.point, slopes, &gram.curvature, foreseen.as_ref().unwrap_or(&moves))
                });
                self.last = (keeps_pieces && length == 1.0).then_some((steps, moves));
                if length < POLICY.proximal.short_step {
                    self.gram.iter_mut().for_each(Formed::clear);
                }
                let factor = POLICY.proximal.damping_factor.powi(if length < 1.0 { 1 } else { -1 });
                self.damping = (self.damping * factor).clamp(POLICY.proximal.least_damping, 1.0);
                let is_quiet = length == 1.0 && -change < POLICY.proximal.quiet_gain * self.point.value;
                self.quiet_steps = if is_quiet { self.quiet_steps.saturating_add(1) } else { 0 };
                self.drift += drift;
                // The model's slopes say nothing of a variable that it lacks.
                let known = self.gram.as_ref().filter(|_| self.shift.is_some()).map_or(0, Formed::size);
                differentiate(&mut self.variables[known..], &self.point.slopes);
                if self.shift.take_if(|_| !self.variables[known..].iter().all(Variable::is_held)).is_some() {
                    differentiate(&mut self.variables[..known], &self.point.slopes);
                }
                return true;
            }
            length *= 0.5;
        }
        if self.gram.as_ref().is_some_and(|gram| gram.steps > 1) {
            self.renew(rows);
        }
        false
    }

    fn keeps_pieces(&self, values: &[f64]) -> bool {
        let keeps = |(own, &value): (&Variable, &f64)| {
            value == own.value
                || own.term.piece(own.value).is_some_and(|[lower, upper]| lower < value && value < upper)
        };
        self.variables.iter().zip(values).all(keeps)
    }

    /// Replaces a move by the best in the plane of it and the last, under the true Hessian. That makes the steps with an
    /// old Hessian, or a rough solve, those of preconditioned conjugate gradients.
    fn conjugate(&self, goal: &mut Vec<f64>, moves: &mut Lists, last: &(Vec<f64>, Lists)) {
        let steps = Vec::from_iter(self.variables.iter().zip(&*goal).map(|(own, goal)| goal - own.value));
        let both = [(&steps, &*moves), (&last.0, &last.1)];
        let ridge = |u: &[f64], v: &[f64]| {
            self.variables.iter().zip(u.iter().zip(v)).map(|(own, (u, v))| own.term.l2 * u * v).sum::<f64>()
        };
        let [a, b, c] = [(0, 0), (0, 1), (1, 1)]
            .map(|(i, j)| self.point.curvature.form(both[i].1, both[j].1) + ridge(both[i].0, both[j].0));
        let [g, h] = both.map(|(steps, _)| {
            -self
                .variables
                .iter()
                .zip(steps)
                .map(|(own, step)| (own.gradient + own.term.slope(own.value)) * step)
                .sum::<f64>()
        });
        let determinant = a * c - b * b;
        let (own, other) = ((c * g - b * h) / determinant, (a * h - b * g) / determinant);
        let values = Vec::from_iter(
            (0..steps.len()).map(|j| self.variables[j].value + (own * steps[j] + other * last.0[j])),
        );
        if determinant > 1e-8 * a * c && (0.1..10.0).contains(&own) && self.keeps_pieces(&values) {
            *goal = values;
            moves
                .iter_mut()
                .flatten()
                .zip(last.1.iter().flatten())
                .for_each(|(new, old)| *new = own * *new + other * old);
        }
    }
}
