//! The rows of this process that have weight, and what is known of the rows of all processes.

use crate::error::require;
use crate::shards::Group;
use crate::{Error, LinearModel, Loss};

pub(super) struct Sample {
    pub(super) rows: Vec<u32>,
    pub(super) targets: Vec<f64>,
    /// They sum to 1 over all processes.
    pub(super) weights: Vec<f64>,
    /// The largest magnitude in each column.
    pub(super) reach: Vec<f64>,
    /// The b that is best at θ = 0.
    pub(super) base_intercept: f64,
    /// The root mean square of the targets.
    pub(super) target_scale: f64,
    pub(super) shape: Shape,
}

/// The size of the whole design.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) rows: f64,
    pub(super) stored: f64,
    /// Σᵢ (entries in row i)², over the sparse rows.
    pub(super) pairs: f64,
    pub(super) shards: f64,
}

impl Sample {
    /// Takes two rounds, and a third for the mean of a regression's targets.
    pub(super) fn new(model: &LinearModel, group: Group) -> Result<Self, Error> {
        let (design, loss) = (model.design(), model.loss);
        let weight = |row: u32| model.weights.map_or(1.0, |weights| weights[row as usize]);
        let rows: Vec<u32> = (0..design.rows() as u32).filter(|&row| weight(row) > 0.0).collect();
        let targets: Vec<f64> = rows.iter().map(|&row| model.targets[row as usize]).collect();

        let mut reach = [
            &design.reach[..],
            &[rows.iter().map(|&row| weight(row)).fold(0.0, f64::max), group.index() as f64],
        ]
        .concat();
        group.max(&mut reach);
        let [last, heaviest] = [(); 2].map(|()| reach.pop().unwrap_or_default());
        require(heaviest > 0.0, "a model needs at least one row of positive weight")?;
        // At this scale no sum below underflows, however small the weights are.
        let mut weights: Vec<f64> = rows.iter().map(|&row| weight(row) / heaviest).collect();

        let sum = |f: &dyn Fn(f64) -> f64| targets.iter().zip(&weights).map(|(&y, w)| w * f(y)).sum::<f64>();
        let [total, above, below, square, count, stored, pairs, shards] = group.total([
            sum(&|_| 1.0),
            sum(&|y| y.max(0.0)),
            sum(&|y| (-y).max(0.0)),
            sum(&|y| y * y),
            design.rows() as f64,
            design.stored() as f64,
            design.as_sparse().map_or(0.0, |sparse| sparse.pairs()),
            1.0,
        ]);
        require(last < shards, "the indices of the shards must run from 0 to one less than their count")?;
        let has_optimum = !model.intercept || loss != Loss::Logistic || (above > 0.0 && below > 0.0);
        require(has_optimum, "a logistic model with an intercept needs weight in both classes")?;
        let mean = (above - below) / total;
        let base_intercept = match loss {
            _ if !model.intercept => 0.0,
            Loss::Logistic => libm::log(above) - libm::log(below),
            Loss::SquaredHinge => mean,
            // The second pass makes the mean of a constant target exact.
            Loss::Squared => mean + group.total([sum(&|y| y - mean)])[0] / total,
        };

        weights.iter_mut().for_each(|weight| *weight /= total);
        let (target_scale, shape) = ((square / total).sqrt(), Shape { rows: count, stored, pairs, shards });
        Ok(Self { rows, targets, weights, reach, base_intercept, target_scale, shape })
    }
}
