//! The length α that nearly minimises G(θ − αp), from the scores alone: X is never read.

use rayon::prelude::*;

use super::problem::{Linear, State};
use crate::Loss;

/// The driver wants a tenth of the predicted fall, which a much longer step cannot give.
const LONGEST: f64 = 4.0;
/// The lengths that shards try all at once.
const GRID: [f64; 10] = [0.02, 0.1, 0.25, 0.5, 0.75, 1.0, 1.4, 2.0, 2.8, LONGEST];
const CHUNK: usize = 4096;

impl Linear<'_> {
    /// On shards each probe of a line is a round. A smooth loss forgives a rough length, but the hinge
    /// zigzags unless the step ends at the right kink.
    fn searches_sparingly(&self) -> bool {
        !self.group.is_alone() && self.loss == Loss::Logistic
    }

    /// Whether a direction with gᵀp = `slope` is worth a search, at a point where G is `value`. Near the
    /// optimum, and for a quadratic, the length of 1 is the best one.
    pub(super) fn repays_search(&self, slope: f64, value: f64) -> bool {
        self.loss != Loss::Squared && slope > if self.searches_sparingly() { 3e-3 } else { 1e-5 } * value
    }
}

/// G along a direction p.
pub(super) struct Line<'a> {
    pub(super) problem: &'a Linear<'a>,
    pub(super) state: &'a State,
    /// The change in each score.
    pub(super) moves: &'a [f64],
    /// gᵀp.
    pub(super) slope: f64,
    /// λ‖p‖².
    pub(super) penalty: f64,
}

impl Line<'_> {
    pub(super) fn best_length(&self) -> f64 {
        if self.problem.searches_sparingly() { self.by_grid() } else { self.by_newton() }
    }

    /// The first two derivatives at each length, from one round.
    fn derivatives<const N: usize>(&self, lengths: [f64; N]) -> [[f64; 2]; N] {
        let (sample, loss, terms) = (&*self.problem.sample, self.problem.loss, &self.state.terms);
        let of_rows = |length: f64| {
            let of_chunk = |(index, moves): (usize, &[f64])| {
                moves.iter().zip(index * CHUNK..).fold([0.0; 2], |[first, second], (change, k)| {
                    let ([score, _, old, _], weight) = (terms[k], sample.weights[k]);
                    let [new, curvature] = loss.derivatives(score - length * change, sample.targets[k]);
                    [first + (old - weight * new) * change, second + weight * curvature * change * change]
                })
            };
            let parts: Vec<[f64; 2]> = self.moves.par_chunks(CHUNK).enumerate().map(of_chunk).collect();
            [0, 1].map(|k| parts.iter().map(|part| part[k]).sum::<f64>())
        };
        let mut sums = lengths.map(of_rows);
        self.problem.group.sum(&mut [sums.as_flattened_mut()]);
        std::array::from_fn(|k| {
            [sums[k][0] - self.slope + lengths[k] * self.penalty, sums[k][1] + self.penalty]
        })
    }

    /// The fewest evaluations: Newton's method inside a bracket.
    fn by_newton(&self) -> f64 {
        let (mut low, mut high, mut length) = (0.0, f64::INFINITY, 1.0);
        for _ in 0..12 {
            let [[first, second]] = self.derivatives([length]);
            *(if first < 0.0 { &mut low } else { &mut high }) = length;
            let newton = (length - first / second).min(4.0 * length);
            let next = if low <= newton && newton <= high {
                newton
            } else {
                f64::midpoint(low, high.min(4.0 * length))
            };
            if (next - length).abs() <= 0.1 * length || next >= LONGEST {
                return next.min(LONGEST);
            }
            length = next;
        }
        length
    }

    /// The fewest rounds: a secant between the two lengths where the derivative changes sign.
    fn by_grid(&self) -> f64 {
        let (mut low, mut falling) = (0.0, -self.slope);
        for (high, [rising, _]) in GRID.into_iter().zip(self.derivatives(GRID)) {
            if !rising.is_finite() {
                return high;
            } else if rising >= 0.0 {
                return low + (high - low) * falling / (falling - rising);
            }
            (low, falling) = (high, rising);
        }
        LONGEST
    }
}
