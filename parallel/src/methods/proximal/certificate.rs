//! The duality gap, rounding included.
//!
//! For any α in the domain of the loss's conjugate, with v = Xᵀwα, the gap is the Bregman distance from ℓ′ to α plus each
//! weight's P(θ) + P*(−v) + vθ. Two things make that finite.
//!
//! - A free variable, such as an intercept, needs v = 0. So α = ℓ′ − ℓ″·Xδ, for the Newton step δ in those variables alone.
//!   With N² = δᵀHδ, the distance is at most N², and any other vⱼ has moved by at most N·√Hⱼⱼ.
//! - The lasso needs |v| ≤ λf. So α is scaled by some s ≤ 1. No loss is negative, so ℓ*(0) ≤ 0, and by convexity that costs
//!   at most (1 − s) times the loss.
//!
//! That second cost is of the first order in how far ℓ′ is from optimal. A step's model has slopes that are optimal on the
//! working set exactly, so those serve in its place, as a [`Shift`]. Their distance from ℓ′ is of the second order.
//!
//! The cost is also of the first order in the gradient's rounding. Where that is too much, every variable within a piece
//! of its penalty is corrected as a free one is, to v = −P′(θ). That takes their Hessian, and is of the second order.
//!
//! Columns in `f32` only move the scores, and so ℓ′. That adds to the distance, in the second order, since v comes from the design.

use pastur_kernel::linalg::{solve_triangular, vectorised};

use super::curvature::Curvature;
use super::hessian::hessian;
use super::rows::{Expanded, Rows};
use super::working_set::{Variable, add_scores};
use crate::algebra::{Symmetric, dot};
use crate::loss::Smoothness;
use crate::penalty::Term;
use crate::problems::linear::scores::Lists;

/// A column whose part outside the earlier ones has this share of its square depends on them.
const DEPENDENT: f64 = 1e-13;

/// A free variable at a bound counts as held there if the gradient pushes it by so many times its rounding.
const FIRM: f64 = 1e5;

/// Every smooth loss admits a shift of the scores by so much.
const LONGEST_SHIFT: f64 = 0.45;

/// A variable, as the gap needs it.
pub(super) struct Entry {
    pub(super) term: Term,
    pub(super) value: f64,
    pub(super) gradient: f64,
    /// The root mean square of its column.
    pub(super) size: f64,
}

/// A move from ℓ′ to α = ℓ′ − ℓ″·`steps`.
pub(super) struct Shift {
    steps: Lists,
    /// wα.
    pub(super) slopes: Lists,
    /// Σ wℓ″·`steps`².
    pub(super) distance: f64,
}

impl Shift {
    /// As near as the loss surely admits to the slopes that a model foresees after these `moves` from a point with these `slopes`.
    pub(super) fn towards(point: &Expanded, slopes: Lists, model: &Curvature, moves: &Lists) -> Self {
        let mut steps = slopes;
        model.add_applied(1.0, moves, &mut steps);
        for ((steps, slopes), own) in steps.iter_mut().zip(&point.slopes).zip(&point.curvature.own) {
            vectorised(
                #[inline(always)]
                || {
                    for ((step, slope), &own) in steps.iter_mut().zip(slopes).zip(own) {
                        let wanted = ((slope - *step) / own).clamp(-LONGEST_SHIFT, LONGEST_SHIFT);
                        *step = if own > 0.0 { wanted } else { 0.0 };
                    }
                },
            );
        }
        let mut slopes = point.slopes.clone();
        point.curvature.add_applied(-1.0, &steps, &mut slopes);
        Self { distance: point.curvature.form(&steps, &steps).max(0.0), steps, slopes }
    }
}

/// What rounding has done before a gap is found.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    /// How far a score may be from its true value.
    pub(super) scores: f64,
    /// The share of an entry by which the columns that gave the gradients may differ from the design's.
    pub(super) columns: f64,
}

/// A dual point, before it is scaled.
pub(super) struct Dual {
    /// Of the variables of the working set: whether v is exact.
    is_exact: Vec<bool>,
    /// How far any other v may be from the gradient, for a column of size 1.
    pub(super) error: f64,
    distance: f64,
    loss: f64,
}

/// The factor of the variables' Hessian, and which of them it leaves out as dependent.
fn factor(variables: &[Variable], curvature: &Curvature) -> Option<(Symmetric<f64>, Vec<bool>)> {
    let (matrix, mut skipped) = (hessian(variables, curvature), vec![false; variables.len()]);
    let share = DEPENDENT * (16 + variables.len()) as f64;
    let floors = Vec::from_iter(matrix.diagonal().map(|entry| share * entry.abs()));
    matrix.cholesky_skipping(&floors, &mut skipped).map(|lower| (lower, skipped))
}

impl Dual {
    /// The `gradients` of the variables are those of any `shift`. `None` if the step is too long for the loss, or there is none.
    pub(super) fn new(
        rows: &Rows,
        (point, Rounding { scores: drift, columns }): (&Expanded, Rounding),
        (variables, gradients): (&[Variable], &[f64]),
        shift: Option<&Shift>,
        is_thorough: bool,
    ) -> Option<Self> {
        let (steepest, shifted) =
            (point.totals.largest_curvature, shift.map_or(0.0, |shift| shift.distance.sqrt()));
        let slopes = point.totals.squared_slope.sqrt() + steepest.sqrt() * shifted;
        let rounding = 4.0 * f64::EPSILON * slopes;
        let is_free = |&j: &usize| {
            let own = &variables[j];
            own.term.is_free() && own.term.violation(own.value, gradients[j]) >= -FIRM * rounding * own.size
        };
        let is_inside =
            |&j: &usize| is_thorough && !is_free(&j) && variables[j].term.piece(variables[j].value).is_some();
        let all = || 0..variables.len();
        let places = Vec::from_iter(all().filter(is_free).chain(all().filter(is_inside)));
        let (mut is_exact, mut length) = (vec![false; variables.len()], 0.0);
        let mut steps = Vec::new();
        if !places.is_empty() {
            let chosen = Vec::from_iter(
                places.iter().map(|&j| Variable { gradient: gradients[j], ..variables[j].clone() }),
            );
            let (lower, skipped) = factor(&chosen, &point.curvature)?;
            // A free column that is left out has v = 0 too if it depends on those before it, in every row.
            if places.iter().zip(&skipped).any(|(j, &skipped)| skipped && is_free(j)) {
                let free = places.iter().take_while(|j| is_free(j)).count();
                (factor(&chosen[..free], &rows.plain_curvature())?.1 == skipped[..free]).then_some(())?;
            }
            let residual = |(own, &skipped): (&Variable, &bool)| {
                if skipped { 0.0 } else { own.gradient + own.term.slope(own.value) }
            };
            let (mut step, size) = (Vec::from_iter(chosen.iter().zip(&skipped).map(residual)), chosen.len());
            solve_triangular(lower.view(), &mut step, 1, size);
            length = dot(&step, &step).sqrt();
            solve_triangular(lower.view().transpose(), &mut step, 1, size);
            // Each column of the inverse factor tells how much of one variable's rounding reaches N.
            let mut inverse = Vec::from_iter(
                (0..size * size).map(|at| f64::from(at / size == at % size && !skipped[at / size])),
            );
            solve_triangular(lower.view(), &mut inverse, size, size);
            length += inverse
                .chunks(size)
                .zip(&chosen)
                .map(|(own, variable)| rounding * variable.size * dot(own, own).sqrt())
                .sum::<f64>();
            // The factor's own rounding is within a hundredth, since no pivot is below its floor.
            length *= 1.01;
            steps.extend(places.iter().zip(step).map(|(&j, step)| (&variables[j], 1.01 * step)));
            places.iter().zip(skipped).for_each(|(j, skipped)| is_exact[*j] = !skipped || is_free(j));
        }
        let admits = || {
            let mut moves = shift.map_or_else(|| rows.zeros(), |shift| shift.steps.clone());
            add_scores(steps.iter().copied(), &mut moves);
            rows.admits(point, &moves)
        };
        let longest = shift.map_or(0.0, |_| LONGEST_SHIFT) + magnitude(steps.iter().copied());
        (length.is_finite() && (longest == 0.0 || rows.admits_all(longest) || admits())).then_some(())?;
        // Within the drift a smooth loss's curvature less than doubles. A row beside a kink may gain all of it, which is 2.
        let is_kinked = rows.data.model.loss.kind().smoothness == Smoothness::Kinked;
        let blur = shifted + drift * f64::sqrt(2.0 * if is_kinked { 2.0 } else { point.totals.curvature });
        Some(Self {
            is_exact,
            error: rounding + columns * slopes + length * steepest.sqrt(),
            distance: (length + blur).powi(2),
            loss: point.value,
        })
    }

    /// The gap over the working set, and the `others` too.
    pub(super) fn gap(&self, (variables, gradients): (&[Variable], &[f64]), others: &[Entry]) -> f64 {
        let inside =
            variables.iter().zip(gradients).zip(&self.is_exact).map(|((own, &gradient), &is_exact)| {
                let (gradient, size) =
                    if is_exact { (-own.term.slope(own.value), 0.0) } else { (gradient, own.size) };
                Entry { term: own.term, value: own.value, gradient, size }
            });
        let inside = Vec::from_iter(inside);
        let ends = || {
            inside
                .iter()
                .chain(others)
                .map(|own| (own, [-1.0, 1.0].map(|side| own.gradient + side * self.error * own.size)))
        };
        let at = |scale: f64| {
            let penalty: f64 = ends()
                .map(|(own, ends)| {
                    ends.map(|v| own.term.gap(own.value, scale * v)).into_iter().fold(0.0, f64::max)
                })
                .sum();
            (1.0 - scale) * self.loss + self.distance + penalty
        };
        let scale = ends().flat_map(|(own, ends)| ends.map(|v| own.term.share(v))).fold(1.0, f64::min);
        if scale < 1.0 { at(scale).min(at(1.0)) } else { at(1.0) }
    }
}

/// A bound on the terms of any score that come from these values of variables.
fn magnitude<'v>(terms: impl Iterator<Item = (&'v Variable, f64)>) -> f64 {
    terms.map(|(own, value)| value.abs() * own.magnitude).sum()
}

/// How far the rounding of a sum may have moved a score.
pub(super) fn score_error(rows: &Rows, variables: &[Variable]) -> f64 {
    let terms = variables.iter().map(|own| (own, own.value));
    f64::EPSILON * (magnitude(terms) + rows.data.sample.largest_offset)
}

/// How far the rounding of the columns may have.
pub(super) fn column_error(variables: &[Variable]) -> f64 {
    let rounded = variables.iter().filter(|own| own.is_rounded());
    0.5 * f64::from(f32::EPSILON) * magnitude(rounded.map(|own| (own, own.value)))
}
