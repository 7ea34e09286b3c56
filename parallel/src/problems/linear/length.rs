//! The length α that minimises, or nearly minimises, G(θ − αp), from the scores alone: X is never read.

use std::ops::Range;

use rayon::prelude::*;

use crate::Group;

/// The driver wants a tenth of the predicted fall, which a much longer step cannot give.
const LONGEST: f64 = 4.0;
/// The lengths that shards try all at once.
const GRID: [f64; 10] = [0.02, 0.1, 0.25, 0.5, 0.75, 1.0, 1.4, 2.0, 2.8, LONGEST];
/// The rows that a probe takes at a time, and those that a thread takes.
pub(super) const TILE: usize = 256;
const CHUNK: usize = 16 * TILE;

/// G along a direction p.
pub(super) struct Line<F> {
    loss: F,
    /// gᵀp.
    slope: f64,
    penalty: [f64; 2],
    /// What is taken off this process's first derivative.
    origin: f64,
}

/// How lines are searched.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    group: Group<'a>,
    rows: usize,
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
    /// The same, where G is known to be a parabola along the line.
    Parabola,
}

fn add(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

impl<'a> Search<'a> {
    /// On shards each probe of a line is a round. A smooth loss forgives a rough length, but the hinge
    /// zigzags unless the step ends at the right kink.
    pub(super) fn new(group: Group<'a>, rows: usize, is_smooth: bool) -> Self {
        Self { group, rows, way: if is_smooth && !group.is_alone() { Way::Grid } else { Way::Newton } }
    }

    /// For a direction of any length, whose `slope` is gᵀp at a point where G is `value`. Near the optimum every loss
    /// is a parabola, and the differences of its slopes are rounding.
    pub(super) fn exact(rows: usize, is_quadratic: bool, slope: f64, value: f64) -> Self {
        let way = if is_quadratic || slope <= 1e-14 * value { Way::Parabola } else { Way::Exact };
        Self { group: Group::default(), rows, way }
    }

    /// Whether a direction with gᵀp = `slope` is worth a search, at a point where G is `value`. Near the
    /// optimum the length of 1 is the best one.
    pub(super) fn repays(self, slope: f64, value: f64) -> bool {
        match self.way {
            Way::Newton => slope > 1e-5 * value,
            Way::Grid => slope > 3e-3 * value,
            Way::Exact | Way::Parabola => slope > 0.0,
        }
    }

    /// `loss` gives the first two derivatives in α of the weighted loss of at most [`TILE`] rows. `slope` is gᵀp, and
    /// `penalty` is λθᵀp and λ‖p‖².
    ///
    /// It `is_mixed` if just one of g and the scores' moves comes from the rounded copy. Near the optimum they then
    /// disagree on the slope by more than its size, and g is the one to go by.
    pub(super) fn line<F: Fn(f64, Range<usize>) -> [f64; 2] + Sync>(
        self,
        loss: F,
        slope: f64,
        penalty: [f64; 2],
        is_mixed: bool,
    ) -> Line<F> {
        let goes_by_slope = is_mixed || self.way == Way::Exact;
        let (origin, overlap) =
            if goes_by_slope { (self.own_sums(&loss, 0.0)[0], slope) } else { (0.0, penalty[0]) };
        Line { loss, slope, penalty: [overlap, penalty[1]], origin }
    }

    fn own_sums(self, loss: &(impl Fn(f64, Range<usize>) -> [f64; 2] + Sync), length: f64) -> [f64; 2] {
        let rows = self.rows;
        let of_chunk = |first: usize| {
            let tiles = (first..rows.min(first + CHUNK)).step_by(TILE);
            tiles.map(|first| loss(length, first..rows.min(first + TILE))).fold([0.0; 2], add)
        };
        let parts: Vec<[f64; 2]> = (0..rows).into_par_iter().step_by(CHUNK).map(of_chunk).collect();
        parts.into_iter().fold([0.0; 2], add)
    }

    pub(super) fn best_lengths<F: Fn(f64, Range<usize>) -> [f64; 2] + Sync>(
        self,
        lines: &[Line<F>],
    ) -> Vec<f64> {
        match self.way {
            Way::Newton => self.by_newton(lines),
            Way::Grid => self.by_grid(lines),
            Way::Exact | Way::Parabola => lines.iter().map(|line| self.exactly(line)).collect(),
        }
    }

    /// The first two derivatives of G on each line at its length, from one round.
    fn derivatives<F: Fn(f64, Range<usize>) -> [f64; 2] + Sync>(
        self,
        probes: &[(&Line<F>, f64)],
    ) -> Vec<[f64; 2]> {
        let of_rows =
            |&(line, length): &(&Line<F>, f64)| add(self.own_sums(&line.loss, length), [-line.origin, 0.0]);
        let mut sums: Vec<[f64; 2]> = probes.iter().map(of_rows).collect();
        if !sums.is_empty() {
            self.group.sum(&mut [sums.as_flattened_mut()]);
        }
        for (sum, (Line { penalty: [overlap, square], .. }, length)) in sums.iter_mut().zip(probes) {
            *sum = add(*sum, [length * square - overlap, *square]);
        }
        sums
    }

    /// The fewest evaluations: Newton's method inside a bracket.
    fn by_newton<F: Fn(f64, Range<usize>) -> [f64; 2] + Sync>(self, lines: &[Line<F>]) -> Vec<f64> {
        let (mut lengths, mut brackets) = (vec![1.0; lines.len()], vec![[0.0, f64::INFINITY]; lines.len()]);
        let mut live: Vec<usize> = (0..lines.len()).collect();
        for _ in 0..12 {
            let probes: Vec<_> = live.iter().map(|&k| (&lines[k], lengths[k])).collect();
            for (k, [first, second]) in std::mem::take(&mut live).into_iter().zip(self.derivatives(&probes)) {
                let length = lengths[k];
                brackets[k][if first < 0.0 { 0 } else { 1 }] = length;
                let ([low, high], newton) = (brackets[k], length - first / second);
                // Down a steep exponential Newton's steps are all short, though the minimum is far off.
                let is_wall = first > 10.0 * lines[k].slope;
                let next = if low <= newton && newton <= high && !is_wall {
                    newton.min(4.0 * length)
                } else {
                    f64::midpoint(low, high.min(4.0 * length))
                };
                lengths[k] = next.min(LONGEST);
                live.extend(((next - length).abs() > 0.1 * length && next < LONGEST).then_some(k));
            }
        }
        lengths
    }

    /// Newton's method from 0 inside a bracket, which is halved wherever that is too slow.
    fn exactly<F: Fn(f64, Range<usize>) -> [f64; 2] + Sync>(self, line: &Line<F>) -> f64 {
        let at = |length: f64| self.derivatives(&[(line, length)])[0];
        let mut length = Some(line.slope / at(0.0)[1]).filter(|length| length.is_normal()).unwrap_or(1.0);
        let (mut low, mut high, mut last_change) = (0.0, f64::INFINITY, f64::INFINITY);
        for _ in 0..if self.way == Way::Exact { 60 } else { 0 } {
            let [first, second] = at(length);
            *(if first < 0.0 { &mut low } else { &mut high }) = length;
            let newton = length - first / second;
            let is_fast = high == f64::INFINITY || (newton - length).abs() <= 0.5 * last_change;
            let next = if low <= newton && newton <= high && is_fast {
                newton.min(4.0 * length)
            } else {
                f64::midpoint(low, high.min(4.0 * length))
            };
            (last_change, length) = ((next - length).abs(), next);
            if last_change <= 1e-6 * length {
                break;
            }
        }
        length
    }

    /// The fewest rounds: a secant between the two lengths where the derivative changes sign.
    fn by_grid<F: Fn(f64, Range<usize>) -> [f64; 2] + Sync>(self, lines: &[Line<F>]) -> Vec<f64> {
        let probes: Vec<_> = lines.iter().flat_map(|line| GRID.map(|length| (line, length))).collect();
        let best = |(line, derivatives): (&Line<F>, &[[f64; 2]])| {
            let (mut low, mut falling) = (0.0, -line.slope);
            for (high, &[rising, _]) in GRID.into_iter().zip(derivatives) {
                // A secant to the top of a wall would not leave its foot. Backtracking finds the way.
                if !rising.is_finite() || (low == 0.0 && rising > 10.0 * line.slope) {
                    return high;
                } else if rising >= 0.0 {
                    return low + (high - low) * falling / (falling - rising);
                }
                (low, falling) = (high, rising);
            }
            LONGEST
        };
        lines.iter().zip(self.derivatives(&probes).chunks(GRID.len())).map(best).collect()
    }
}
