//! The length α that minimises, or nearly minimises, G(θ − αp), from the scores alone: X is never read.

use std::ops::Range;

use super::Linear;
use crate::algebra::sum_tiles;
use crate::loss::Smoothness;
use crate::policy::POLICY;

/// G along a direction p.
pub(super) struct Line<'l> {
    /// The first two derivatives in α of the weighted loss of a tile of rows.
    pub(super) loss: Box<dyn Fn(f64, Range<usize>) -> [f64; 2] + Sync + 'l>,
    /// G and gᵀp at its start.
    pub(super) value: f64,
    pub(super) slope: f64,
    pub(super) penalty_slope: f64,
    pub(super) penalty_curvature: f64,
    /// What is taken off this process's first derivative.
    pub(super) origin: f64,
}

/// How lines are searched.
#[derive(Clone, Copy)]
pub(super) struct LengthSearch<'a> {
    problem: &'a Linear<'a>,
    way: Way,
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// Roughly, from a length near 1, in the fewest evaluations.
    Newton,
    /// The same in the fewest rounds.
    Grid,
    /// To six digits, from any length.
    Exact,
}

impl<'a> LengthSearch<'a> {
    /// On shards each probe of a line is a round. A smooth loss forgives a rough length, but the hinge zigzags unless the
    /// step ends at the right kink. A robust loss's two kinks may be so near that only an exact search ends between them.
    pub(super) fn for_newton(problem: &'a Linear) -> Self {
        let kind = problem.data.model.loss.kind();
        let rough = if kind.smoothness == Smoothness::Kinked || problem.group.is_alone() {
            Way::Newton
        } else {
            Way::Grid
        };
        Self { problem, way: if kind.is_robust() { Way::Exact } else { rough } }
    }

    pub(super) fn exact(problem: &'a Linear) -> Self {
        Self { problem, way: Way::Exact }
    }

    /// Whether a direction with gᵀp = `slope` is worth a search, at a point where G is `value`.
    pub(super) fn repays(self, slope: f64, value: f64) -> bool {
        match self.way {
            Way::Newton => slope > POLICY.length.least_slope * value,
            Way::Grid => slope > POLICY.length.sharded_slope * value,
            Way::Exact => slope > 0.0,
        }
    }

    /// Near the optimum every loss is a parabola, and the differences of its slopes are rounding.
    fn is_parabola(self, line: &Line) -> bool {
        self.problem.data.is_quadratic() || line.slope <= 1e-14 * line.value
    }

    /// Ties the first derivative to gᵀp where that matters. A line `is_mixed` if just one of g and the scores' moves comes
    /// from the quantized copy. Near the optimum they then disagree on the slope by more than its size.
    pub(super) fn anchored(self, line: Line, is_mixed: bool) -> Line {
        if is_mixed || (self.way == Way::Exact && !self.is_parabola(&line)) {
            return Line { origin: self.own_sums(&line, 0.0)[0], penalty_slope: line.slope, ..line };
        }
        line
    }

    fn own_sums(self, line: &Line, length: f64) -> [f64; 2] {
        sum_tiles(self.problem.data.sample.rows.len(), |places| (line.loss)(length, places))
    }

    pub(super) fn best_lengths(self, lines: &[Line]) -> Vec<f64> {
        match self.way {
            Way::Newton => self.by_newton(lines),
            Way::Grid => self.by_grid(lines),
            Way::Exact => lines.iter().map(|line| self.exactly(line)).collect(),
        }
    }

    /// The first two derivatives of G on each line at its length, from one round.
    fn derivatives(self, probes: &[(&Line, f64)]) -> Vec<[f64; 2]> {
        let mut sums: Vec<[f64; 2]> =
            probes.iter().map(|&(line, length)| self.own_sums(line, length)).collect();
        sums.iter_mut().zip(probes).for_each(|([first, _], (line, _))| *first -= line.origin);
        if !sums.is_empty() {
            self.problem.group.sum(&mut [sums.as_flattened_mut()]);
        }
        for ([first, second], (line, length)) in sums.iter_mut().zip(probes) {
            *first += length * line.penalty_curvature - line.penalty_slope;
            *second += line.penalty_curvature;
        }
        sums
    }

    /// The fewest evaluations: Newton's method inside a bracket.
    fn by_newton(self, lines: &[Line]) -> Vec<f64> {
        let (mut lengths, mut brackets) = (vec![1.0; lines.len()], vec![[0.0, f64::INFINITY]; lines.len()]);
        let (mut live, policy) = (Vec::from_iter(0..lines.len()), POLICY.length);
        for _ in 0..policy.trials {
            let probes: Vec<_> = live.iter().map(|&k| (&lines[k], lengths[k])).collect();
            for (k, [first, second]) in std::mem::take(&mut live).into_iter().zip(self.derivatives(&probes)) {
                let (length, is_wall) = (lengths[k], first > policy.wall * lines[k].slope);
                let next = narrow(&mut brackets[k], length, first, second, !is_wall);
                lengths[k] = next.min(policy.longest);
                live.extend(
                    ((next - length).abs() > policy.accuracy * length && next < policy.longest).then_some(k),
                );
            }
        }
        lengths
    }

    /// Newton's method from 0 inside a bracket, which is halved wherever that is too slow.
    pub(super) fn exactly(self, line: &Line) -> f64 {
        let at = |length: f64| self.derivatives(&[(line, length)])[0];
        let mut length = Some(line.slope / at(0.0)[1]).filter(|length| length.is_normal()).unwrap_or(1.0);
        let (mut bracket, mut last_change) = ([0.0, f64::INFINITY], f64::INFINITY);
        for _ in 0..if self.is_parabola(line) { 0 } else { POLICY.length.exact_trials } {
            let [first, second] = at(length);
            let is_fast =
                (first < 0.0 && bracket[1] == f64::INFINITY) || (first / second).abs() <= 0.5 * last_change;
            let next = narrow(&mut bracket, length, first, second, is_fast);
            (last_change, length) = ((next - length).abs(), next);
            if last_change <= POLICY.length.exact_accuracy * length {
                break;
            }
        }
        length
    }

    /// The fewest rounds: a secant between the two lengths where the derivative changes sign.
    fn by_grid(self, lines: &[Line]) -> Vec<f64> {
        let policy = POLICY.length;
        let probes: Vec<_> = lines.iter().flat_map(|line| policy.grid.map(|length| (line, length))).collect();
        let best = |(line, derivatives): (&Line, &[[f64; 2]])| {
            let (mut low, mut falling) = (0.0, -line.slope);
            for (high, &[rising, _]) in policy.grid.into_iter().zip(derivatives) {
                // A secant to the top of a wall would not leave its foot. Backtracking finds the way.
                if !rising.is_finite() || (low == 0.0 && rising > policy.wall * line.slope) {
                    return high;
                } else if rising >= 0.0 {
                    return low + (high - low) * falling / (falling - rising);
                }
                (low, falling) = (high, rising);
            }
            policy.longest
        };
        lines.iter().zip(self.derivatives(&probes).chunks(policy.grid.len())).map(best).collect()
    }
}

/// Narrows a bracket by the derivatives at `length`, and gives the next one to try: Newton's, if that is trusted.
fn narrow(bracket: &mut [f64; 2], length: f64, first: f64, second: f64, trusts_newton: bool) -> f64 {
    bracket[if first < 0.0 { 0 } else { 1 }] = length;
    let (newton, low, high) =
        (length - first / second, bracket[0], bracket[1].min(POLICY.length.longest * length));
    if trusts_newton && (low..=bracket[1]).contains(&newton) {
        newton.min(high)
    } else {
        f64::midpoint(low, high)
    }
}
