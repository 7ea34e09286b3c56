//! Which λ to try next, from the held-out losses so far.
//!
//! The search starts from the scale of the features, and goes down in steps of one ratio until the loss has turned up or
//! levelled out. It goes up if the first was the best. A parabola through the best three then tells whether a λ between
//! them is worth a fit.

use crate::policy::POLICY;
use crate::{Estimate, PathPoint};

/// What is known of a problem before its first fit.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// tr H at θ = 0.
    pub(super) trace: f64,
    pub(super) rows: f64,
    /// The most that the effective dimension can be.
    pub(super) rank: f64,
    /// A loss below this is as good as none.
    pub(super) perfect: f64,
    pub(super) least_lambda: f64,
}

pub(super) struct LambdaSearch {
    scale: Scale,
    /// From the largest λ to the smallest.
    pub(super) points: Vec<PathPoint>,
    stage: Stage,
    has_leapt: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Down,
    Up,
    /// With the fits that are left.
    Between(usize),
}

impl Scale {
    pub(super) fn first(self) -> f64 {
        (POLICY.search.first * if self.trace > 0.0 { self.trace } else { 1.0 } / self.rows)
            .max(self.least_lambda)
    }
}

impl LambdaSearch {
    pub(super) fn new(scale: Scale) -> Self {
        Self { scale, points: Vec::new(), stage: Stage::Down, has_leapt: false }
    }

    pub(super) fn add(&mut self, point: PathPoint) {
        self.points.insert(self.points.partition_point(|other| other.lambda > point.lambda), point);
    }

    /// The place of the least loss. A tie goes to the larger λ.
    pub(super) fn best(&self) -> usize {
        (0..self.points.len()).fold(0, |best, k| if self.loss(k) < self.loss(best) { k } else { best })
    }

    pub(super) fn least(&self) -> f64 {
        self.points.get(self.best()).map_or(f64::INFINITY, |best| best.held_out.loss)
    }

    /// Whether the loss has risen at the small end.
    pub(super) fn has_passed_best(&self) -> bool {
        self.best() + 1 < self.points.len()
    }

    /// Tries no smaller λ.
    pub(super) fn turn_back(&mut self) {
        self.stage = if self.stage == Stage::Down { Stage::Up } else { Stage::Between(0) };
    }

    /// About d_H at a λ near the points.
    pub(super) fn expected_dimension(&self, lambda: f64) -> f64 {
        let above = &self.points[..self.points.partition_point(|point| point.lambda > lambda)];
        let dimension = |point: &PathPoint| point.effective_dimension.max(POLICY.search.no_dimension);
        let (policy, Scale { trace, rank, .. }) = (POLICY.search, self.scale);
        let growth = |a: &PathPoint, b: &PathPoint| {
            libm::log(dimension(b) / dimension(a)) / libm::log(a.lambda / b.lambda)
        };
        let (last, power) = match above {
            [] => {
                return self
                    .points
                    .first()
                    .map_or(policy.first_dimension * trace / lambda, dimension)
                    .min(rank);
            }
            [last] => (last, policy.first_power),
            [.., before, last] => (last, policy.power_share * growth(before, last)),
        };
        (dimension(last) * libm::pow(last.lambda / lambda, power.clamp(0.0, 1.0))).min(rank)
    }

    /// `holds_back` tells whether the last fit's λ holds back a column that has much to give. That is so where the
    /// columns differ in scale, and the loss has a valley for each.
    pub(super) fn next(&mut self, holds_back: impl FnOnce() -> bool) -> Option<f64> {
        if self.points.len() >= POLICY.search.most_points {
            return None;
        }
        if self.stage == Stage::Down {
            match self.down(holds_back).filter(|&lambda| lambda >= self.scale.least_lambda) {
                None => self.stage = Stage::Up,
                next => return next,
            }
        }
        if self.stage == Stage::Up {
            let first = self.points.first()?;
            let is_level = self.points.len() > 1
                && self.change(1) <= POLICY.search.level
                && self.points[1].effective_dimension < POLICY.search.level_dimension;
            if self.best() == 0
                && !is_level
                && first.effective_dimension > POLICY.search.no_dimension
                && first.lambda < 1e250
            {
                return Some(first.lambda * POLICY.search.ratio);
            }
            self.stage = Stage::Between(POLICY.search.inner_points);
        }
        let Stage::Between(left @ 1..) = self.stage else { return None };
        self.stage = Stage::Between(left - 1);
        self.between()
    }

    fn down(&mut self, holds_back: impl FnOnce() -> bool) -> Option<f64> {
        let (last, best, policy) = (self.points.len().checked_sub(1)?, self.best(), POLICY.search);
        let PathPoint { lambda, effective_dimension, estimate, .. } = self.points[last];
        let noise = if estimate == Estimate::SketchedLeverages {
            policy.dimension_noise * self.scale.rank
        } else {
            0.0
        };
        let is_free = effective_dimension >= self.scale.rank - noise - 0.5;
        let is_level =
            last > 0 && self.change(last) <= if is_free { policy.free_level } else { policy.level };
        let has_turned = self.loss(last) > (1.0 + policy.rise) * self.loss(best) || last >= best + 2;
        if self.loss(last) <= self.scale.perfect || self.scale.trace == 0.0 {
            return None;
        } else if !(is_level || has_turned) || holds_back() {
            return Some(lambda / policy.ratio);
        }
        // A gap in the spectrum looks like its end.
        let is_in_gap = is_level
            && !is_free
            && effective_dimension <= policy.flat_growth * self.points[last - 1].effective_dimension;
        (is_in_gap && !std::mem::replace(&mut self.has_leapt, true)).then_some(lambda / policy.leap)
    }

    /// The vertex of the parabola in ln λ. Two level points at an end may lie on either side of it.
    fn between(&self) -> Option<f64> {
        let first = self.best().saturating_sub(1).min(self.points.len().checked_sub(3)?);
        let [(a, fa), (b, fb), (c, fc)] =
            [0, 1, 2].map(|k| (libm::log(self.points[first + k].lambda), self.loss(first + k)));
        let (upper, lower) = ((fa - fb) / (a - b), (fb - fc) / (b - c));
        let bend = (upper - lower) / (a - c);
        let vertex = 0.5 * (a + b) - 0.5 * upper / bend;
        let gain = self.least() - fb + bend * (vertex - b).powi(2);
        (bend > 0.0 && c < vertex && vertex < a && gain > POLICY.search.gain * fb).then(|| libm::exp(vertex))
    }

    fn loss(&self, place: usize) -> f64 {
        self.points[place].held_out.loss
    }

    /// The relative change in the loss from the point before.
    fn change(&self, place: usize) -> f64 {
        (self.loss(place) / self.loss(place - 1) - 1.0).abs()
    }
}
