//! One step's problem: the penalty plus a quadratic model of the loss, over the working set.

use super::working_set::Variable;
use crate::policy::POLICY;

/// How a formed Hessian solves on a face.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Solves {
    /// By a factor.
    Exactly,
    /// By several runs of conjugate gradients.
    Closely,
}

/// The model's Hessian H, without the penalty's.
pub(super) trait Model {
    /// Stands for Hv, for some v.
    type Image;

    fn zero(&self) -> Self::Image;
    /// Entry j of Hv.
    fn entry(&self, image: &Self::Image, j: usize) -> f64;
    /// Adds `step` to entry j of v.
    fn add(&self, image: &mut Self::Image, j: usize, step: f64);
    /// Adds `scale` times the other's v.
    fn add_image(&self, image: &mut Self::Image, scale: f64, other: &Self::Image);
    /// Positive.
    fn diagonal(&self, j: usize) -> f64;
    /// The p that is zero outside the `face`, and there has (H + the penalty's Hessian)·p near `right`; with its image.
    fn solve(&mut self, face: &[usize], right: &[f64]) -> (Vec<f64>, Self::Image);
}

pub(super) struct Subproblem<'a, M: Model> {
    pub(super) model: &'a mut M,
    variables: &'a [Variable],
    pub(super) values: Vec<f64>,
    /// Of the move so far.
    pub(super) image: M::Image,
}

/// The values at which it is least, or nearly so, for a formed Hessian. That needs coordinate descent only at kinks and bounds.
/// A close solve leaves `tolerance` of the gradient.
pub(super) fn minimize<M: Model>(
    model: &mut M,
    solves: Solves,
    variables: &[Variable],
    tolerance: f64,
) -> Vec<f64> {
    let (mut own, policy) = (Subproblem::new(model, variables), POLICY.proximal);
    // The share of all its gain that it may leave, and the share of its own that a solve leaves.
    let (enough, left_share) = match solves {
        Solves::Exactly => (1e-12, 0.0),
        Solves::Closely => ((tolerance * tolerance).clamp(1e-12, policy.forcing), policy.forcing),
    };
    let (mut total, mut left, mut rounds) = (0.0, 0.0, 0);
    while rounds < policy.most_rounds {
        let gain = own.release();
        (total, rounds) = (total + gain, rounds + 1);
        if gain + left <= total * enough && rounds > 1 {
            break;
        }
        loop {
            let (gain, is_whole) = own.newton_step();
            (total, left, rounds) =
                (total + gain, gain * if is_whole { left_share } else { 1.0 }, rounds + 1);
            let keeps_face = solves == Solves::Exactly || rounds > policy.free_rounds;
            if is_whole || !keeps_face || rounds >= policy.most_rounds {
                break;
            }
        }
    }
    own.values
}

impl<'a, M: Model> Subproblem<'a, M> {
    pub(super) fn new(model: &'a mut M, variables: &'a [Variable]) -> Self {
        Self {
            values: variables.iter().map(|own| own.value).collect(),
            image: model.zero(),
            model,
            variables,
        }
    }

    fn gradient(&self, j: usize) -> f64 {
        self.variables[j].gradient + self.model.entry(&self.image, j)
    }

    fn set(&mut self, j: usize, value: f64) {
        self.model.add(&mut self.image, j, value - self.values[j]);
        self.values[j] = value;
    }

    /// Sets one variable to its best value. Returns about how far the model fell.
    pub(super) fn descend(&mut self, j: usize) -> f64 {
        let (old, curvature) = (self.values[j], self.model.diagonal(j));
        let new = self.variables[j].term.proximal(old, self.gradient(j), curvature);
        if new == old || !new.is_finite() {
            return 0.0;
        }
        self.set(j, new);
        0.5 * curvature * (new - old).powi(2)
    }

    /// Coordinate descent on those at a kink or a bound. The strongest go first, so that of several columns that are alike only
    /// one comes in.
    fn release(&mut self) -> f64 {
        let strength = |j: usize| {
            self.variables[j].term.violation(self.values[j], self.gradient(j)) / self.model.diagonal(j).sqrt()
        };
        let is_pulled =
            |&j: &usize| self.variables[j].term.piece(self.values[j]).is_none() && strength(j) > 0.0;
        let mut order = Vec::from_iter((0..self.values.len()).filter(is_pulled));
        order.sort_by(|&j, &k| strength(k).total_cmp(&strength(j)));
        order.into_iter().map(|j| self.descend(j)).sum()
    }

    /// Newton's step on the variables that are within a piece of their penalty. One that reaches the end of its piece stays
    /// there while the others go on. Returns how far the model fell, and whether none did.
    pub(super) fn newton_step(&mut self) -> (f64, bool) {
        let variables = self.variables;
        let pieces =
            Vec::from_iter(variables.iter().zip(&self.values).map(|(own, &value)| own.term.piece(value)));
        let (face, mut right) =
            (Vec::from_iter((0..pieces.len()).filter(|&j| pieces[j].is_some())), vec![0.0; pieces.len()]);
        face.iter().for_each(|&j| right[j] = -self.gradient(j) - variables[j].term.slope(self.values[j]));
        let (mut direction, mut image) = self.model.solve(&face, &right);
        let (mut slope, mut curvature, mut ends) = (0.0, 0.0, Vec::new());
        for (j, piece) in pieces
            .iter()
            .enumerate()
            .filter_map(|(j, piece)| Some((j, (*piece)?)))
            .filter(|&(j, _)| direction[j] != 0.0)
        {
            let (p, end) = (direction[j], piece[usize::from(direction[j] > 0.0)]);
            (slope, curvature) = (
                slope - right[j] * p,
                curvature + p * (self.model.entry(&image, j) + variables[j].term.l2 * p),
            );
            ends.push(((end - self.values[j]) / p, j, end));
        }
        if !(slope < 0.0 && curvature > 0.0 && (slope * curvature).is_finite()) {
            return (0.0, true);
        }
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut length, mut gain, mut is_whole, least) = (0.0, 0.0, true, 1e-10 * curvature);
        for (reach, j, end) in ends.into_iter().chain([(f64::INFINITY, 0, 0.0)]) {
            let best = (-slope / curvature).max(0.0);
            let step = best.min(reach - length);
            (gain, slope, length) =
                (gain - step * (slope + 0.5 * step * curvature), slope + step * curvature, length + step);
            if step == best {
                break;
            }
            let (p, own, term) =
                (std::mem::take(&mut direction[j]), self.model.entry(&image, j), variables[j].term);
            slope -= p * (self.gradient(j) + length * (own + term.l2 * p) + term.slope(self.values[j]));
            curvature += p * (p * (self.model.diagonal(j) - term.l2) - 2.0 * own);
            self.model.add(&mut image, j, -p);
            self.set(j, end);
            is_whole = false;
            // What is left of the curvature is rounding.
            if curvature < least {
                break;
            }
        }
        self.model.add_image(&mut self.image, length, &image);
        for (value, (p, piece)) in self.values.iter_mut().zip(direction.iter().zip(pieces)) {
            *value = piece.map_or(*value, |[lower, upper]| (*value + length * p).clamp(lower, upper) + 0.0);
        }
        (gain, is_whole)
    }
}
