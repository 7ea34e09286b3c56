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

use pastur_kernel::linalg::solve_triangular;

use super::hessian::hessian;
use super::rows::{Curvature, Expanded, Rows, inner};
use super::working_set::{Variable, add_lists, add_scores};
use crate::algebra::{Symmetric, dot};
use crate::penalty::Term;
use crate::problems::linear::scores::Lists;

/// A column whose part outside the earlier ones has this share of its square depends on them.
const DEPENDENT: f64 = 1e-13;

/// A free variable at a bound counts as held there if the gradient pushes it by so many times its rounding.
const FIRM: f64 = 1e5;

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
    /// As near to the `wanted` wα as the loss surely admits.
    pub(super) fn towards(point: &Expanded, mut wanted: Lists) -> Self {
        for ((steps, slopes), own) in wanted.iter_mut().zip(&point.slopes).zip(&point.curvature.own) {
            for ((step, slope), &own) in steps.iter_mut().zip(slopes).zip(own) {
                *step = if own > 0.0 { ((slope - *step) / own).clamp(-0.45, 0.45) } else { 0.0 };
            }
        }
        let (image, mut slopes) = (point.curvature.apply(&wanted), point.slopes.clone());
        add_lists(&mut slopes, -1.0, &image);
        Self { distance: inner(&wanted, &image).max(0.0), steps: wanted, slopes }
    }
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

impl Rows<'_> {
    pub(super) fn size(&self, variable: &Variable) -> f64 {
        variable.feature.map_or(1.0, |feature| self.sizes[feature])
    }
}

/// The factor of the variables' Hessian with their ridges, and which of them it leaves out as dependent.
pub(super) fn factor(
    variables: &[Variable],
    curvature: &Curvature,
    has_ridges: bool,
) -> Option<(Symmetric<f64>, Vec<bool>)> {
    let (mut matrix, mut skipped) = (hessian(variables, curvature), vec![false; variables.len()]);
    matrix
        .rows_mut()
        .into_iter()
        .zip(variables)
        .filter(|_| has_ridges)
        .for_each(|(row, own)| row[row.len() - 1] += own.term.l2);
    let share = DEPENDENT * (16 + variables.len()) as f64;
    let floors = Vec::from_iter(matrix.diagonal().map(|entry| share * entry.abs()));
    matrix.cholesky_skipping(&floors, &mut skipped).map(|lower| (lower, skipped))
}

impl Dual {
    /// The variables' gradients are those of any `shift`, and the scores are within `drift` of their true values. `None` if
    /// the step is too long for the loss, or there is none.
    pub(super) fn new(
        rows: &Rows,
        (point, drift): (&Expanded, f64),
        variables: &[Variable],
        shift: Option<&Shift>,
        is_thorough: bool,
    ) -> Option<Self> {
        let (weights, mut square, mut steepest) = (rows.weights(), 0.0, 0.0_f64);
        for (slopes, own) in
            shift.map_or(&point.slopes, |shift| &shift.slopes).iter().zip(&point.curvature.own)
        {
            for ((slope, own), weight) in slopes.iter().zip(own).zip(weights).filter(|pair| *pair.1 > 0.0) {
                (square, steepest) = (square + slope / weight * slope, steepest.max(own / weight));
            }
        }
        let rounding = 4.0 * f64::EPSILON * f64::sqrt(square);
        let is_free = |own: &Variable| {
            own.term.is_free()
                && own.term.violation(own.value, own.gradient) >= -FIRM * rounding * rows.size(own)
        };
        let is_inside = |own: &Variable| is_thorough && !is_free(own) && own.term.piece(own.value).is_some();
        let all = || 0..variables.len();
        let places = Vec::from_iter(
            all().filter(|&j| is_free(&variables[j])).chain(all().filter(|&j| is_inside(&variables[j]))),
        );
        let (mut is_exact, mut length) = (vec![false; variables.len()], 0.0);
        let mut moves = shift.map_or_else(|| rows.zeros(), |shift| shift.steps.clone());
        if !places.is_empty() {
            let chosen = Vec::from_iter(places.iter().map(|&j| variables[j].clone()));
            let (lower, skipped) = factor(&chosen, &point.curvature, false)?;
            // A free column that is left out has v = 0 too if it depends on those before it, in every row.
            if chosen.iter().zip(&skipped).any(|(own, &skipped)| skipped && is_free(own)) {
                let free = chosen.iter().take_while(|own| is_free(own)).count();
                (factor(&chosen[..free], &rows.plain_curvature(), false)?.1 == skipped[..free])
                    .then_some(())?;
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
                .map(|(own, variable)| rounding * rows.size(variable) * dot(own, own).sqrt())
                .sum::<f64>();
            // The factor's own rounding is within a hundredth, since no pivot is below its floor.
            length *= 1.01;
            add_scores(chosen.iter().zip(step.iter().map(|step| 1.01 * step)), &mut moves);
            places
                .iter()
                .zip(&chosen)
                .zip(skipped)
                .for_each(|((&j, own), skipped)| is_exact[j] = !skipped || is_free(own));
        }
        (length.is_finite() && (places.is_empty() && shift.is_none() || rows.admits(point, &moves)))
            .then_some(())?;
        let blur = shift.map_or(0.0, |shift| shift.distance.sqrt())
            + drift * (point.curvature.own.iter().flatten().sum::<f64>() * 2.0).sqrt();
        Some(Self {
            is_exact,
            error: rounding + length * steepest.sqrt(),
            distance: (length + blur).powi(2),
            loss: point.value,
        })
    }

    /// The gap over the working set, and the `others` too.
    pub(super) fn gap(&self, rows: &Rows, variables: &[Variable], others: &[Entry]) -> f64 {
        let inside = variables.iter().zip(&self.is_exact).map(|(own, &is_exact)| {
            let (gradient, size) =
                if is_exact { (-own.term.slope(own.value), 0.0) } else { (own.gradient, rows.size(own)) };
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

/// How far rounding may have moved a score.
pub(super) fn score_error(rows: &Rows, variables: &[Variable]) -> f64 {
    let (magnitudes, offset) = (
        &rows.data.design().magnitudes,
        rows.offsets.iter().fold(0.0, |most: f64, offset| most.max(offset.abs())),
    );
    let terms = variables
        .iter()
        .map(|own| own.value.abs() * own.feature.map_or(1.0, |feature| 2.0 * magnitudes[feature]));
    f64::EPSILON * (terms.sum::<f64>() + offset)
}
