//! From solutions to the model, and its score on the training rows.

use pastur_parallel::{Design, Group, Shards, Solution};

use super::{Summary, Training};
use crate::{Error, ErrorKind, Model, Score};

/// The outputs whose scores are held at a time.
const BLOCK: usize = 48;

impl Training<Design<'_>> {
    /// The model that these solutions, one an output, make.
    ///
    /// # Errors
    /// If they are not this fit's.
    pub fn finish(&self, solutions: Vec<Solution>) -> Result<(Model, Summary), Error> {
        self.assemble(solutions, Group::default())
    }

    /// As [`Self::finish`], on every process that holds a shard.
    ///
    /// # Errors
    /// As for [`Self::finish`].
    pub fn finish_shard(
        &self,
        solutions: Vec<Solution>,
        shards: &dyn Shards,
    ) -> Result<(Model, Summary), Error> {
        self.assemble(solutions, Group::of(shards))
    }

    fn assemble(&self, solutions: Vec<Solution>, group: Group) -> Result<(Model, Summary), Error> {
        let (dim, scores) = (self.design.columns(), self.scores());
        if solutions.len() != self.outputs() {
            return Err(ErrorKind::Mismatch.because("a model needs one solution for each output"));
        }
        let (mut model, mut thetas) = (self.model.clone(), Vec::new());
        for solution in &solutions {
            let (what, expected, found) = ("the vector of weights", scores * dim, solution.theta().len());
            if found != expected {
                return Err(pastur_parallel::Error::Length { what, expected, found }.into());
            }
            for (k, theta) in solution.theta().chunks(dim).enumerate() {
                let mut weights = vec![0.0; model.features()];
                self.features
                    .iter()
                    .zip(theta)
                    .for_each(|(&feature, &weight)| weights[feature as usize] = weight);
                model.push_output(weights, solution.intercepts().get(k).copied().unwrap_or(0.0));
                thetas.push(theta);
            }
        }
        let score = self.score(&thetas, model.intercepts(), group)?;
        let penalty = 0.5
            * model.lambda()
            * thetas.iter().copied().flatten().map(|weight| weight * weight).sum::<f64>();
        Ok((model, Summary { solutions, score, penalty, path: self.path.clone() }))
    }

    fn score(&self, thetas: &[&[f64]], intercepts: &[f64], group: Group) -> Result<Score, Error> {
        let (rows, loss) = (self.design.rows(), self.model.loss());
        // For each row: its squared error; or its best score so far, and whether that of its own class.
        let (mut merits, mut best) = (vec![0.0; rows], vec![f64::NEG_INFINITY; rows]);
        for (block, first) in thetas.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
            for (products, list) in self.design.multiply_block(block)?.iter().zip(first..) {
                for (row, (product, merit)) in products.iter().zip(&mut merits).enumerate() {
                    let score = product
                        + intercepts[list]
                        + self.offsets.as_ref().map_or(0.0, |offsets| offsets[row]);
                    if !loss.is_classifier() {
                        *merit += (loss.mean(score) - self.targets[list * rows + row]).powi(2)
                            / thetas.len() as f64;
                    } else if thetas.len() == 1 {
                        *merit = f64::from((score > 0.0) == (self.targets[row] > 0.0));
                    } else if score > best[row] {
                        (best[row], *merit) = (score, f64::from(self.targets[row] == list as f64));
                    }
                }
            }
        }
        let weighted = merits
            .iter()
            .enumerate()
            .map(|(row, merit)| (self.weights.as_ref().map_or(1.0, |weights| weights[row]), merit));
        let sums = weighted
            .filter(|&(weight, _)| weight > 0.0)
            .fold([0.0; 2], |sums, (weight, merit)| [sums[0] + weight * merit, sums[1] + weight]);
        let [merit, weight] = group.total(sums);
        Ok(if loss.is_classifier() {
            Score::Accuracy(merit / weight)
        } else {
            Score::Rmse((merit / weight).sqrt())
        })
    }
}
