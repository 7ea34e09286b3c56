//! The length α that nearly minimises G(θ − αp), from the scores alone: X is never read.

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
    is_sparing: bool,
}

fn add(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

impl<'a> Search<'a> {
    /// On shards each probe of a line is a round. A smooth loss forgives a rough length, but the hinge
    /// zigzags unless the step ends at the right kink.
    pub(super) fn new(group: Group<'a>, rows: usize, is_smooth: bool) -> Self {
        Self { group, rows, is_sparing: is_smooth && !group.is_alone() }
    }

    /// Whether a direction with gᵀp = `slope` is worth a search, at a point where G is `value`. Near the
    /// optimum the length of 1 is the best one.
    pub(super) fn repays(self, slope: f64, value: f64) -> bool {
        slope > if self.is_sparing { 3e-3 } else { 1e-5 } * value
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
        let (origin, overlap) =
            if is_mixed { (self.own_sums(&loss, 0.0)[0], slope) } else { (0.0, penalty[0]) };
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
        if self.is_sparing { self.by_grid(lines) } else { self.by_newton(lines) }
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
