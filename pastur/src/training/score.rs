//! From solutions to the model, and its score on the training rows.

use pastur_parallel::{Design, Group, Shards, Solution, memory};

use super::{Summary, Training};
use crate::{Error, ErrorKind, Model, Notice, Score};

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
        let (merit, [mut counts, mut weights]) =
            (self.merit(&thetas, model.intercepts())?, self.class_totals());
        let mut totals = [
            merit[0],
            merit[1],
            (memory::refusals() > self.refusals || self.design.passes().is_some()).into(),
        ];
        group.sum(&mut [&mut totals, &mut counts, &mut weights]);
        let [merit, weight, refusals] = totals;
        let score = if model.loss().is_classifier() {
            Score::Accuracy(merit / weight)
        } else {
            Score::Rmse((merit / weight).sqrt())
        };
        let penalty = match &self.net {
            Some(net) => thetas.iter().map(|theta| net.value(model.lambda(), theta)).sum(),
            None => {
                0.5 * model.lambda()
                    * thetas.iter().copied().flatten().map(|weight| weight * weight).sum::<f64>()
            }
        };
        if self.is_rescaled {
            model.take_off_scaling();
        }
        if self.options.l1_ratio > 0.0 {
            model.leave_out_unused();
        }
        let class_counts = counts.iter().map(|&count| count as usize).collect();
        let commonest_accuracy = weights.into_iter().reduce(f64::max).map(|most| most / weight);
        let (path, was_short_of_memory) = (self.path.clone(), refusals > 0.0);
        let note = |names: String| {
            Notice::note(format!(
                "these columns are redundant, so their weights are the best ones of least norm: {names}"
            ))
        };
        let notices = Vec::from_iter(self.name_columns(solutions[0].redundant_columns()).map(note));
        Ok((
            model,
            Summary {
                solutions,
                score,
                penalty,
                path,
                class_counts,
                commonest_accuracy,
                was_short_of_memory,
                passes: self.design.passes(),
                diagnostics: None,
                notices,
            },
        ))
    }

    /// The rows of each class, and their weight.
    fn class_totals(&self) -> [Vec<f64>; 2] {
        let classes = self.model.classes().len();
        let [mut counts, mut weights] = [vec![0.0; classes], vec![0.0; classes]];
        for (row, target) in self.targets.iter().enumerate().filter(|_| classes > 0) {
            // With one output the classes are ±1.
            let class = target.max(0.0) as usize;
            counts[class] += 1.0;
            weights[class] += self.weights.as_ref().map_or(1.0, |weights| weights[row]);
        }
        [counts, weights]
    }

    /// The weighted sum of the rows' hits or squared errors, and that of their weights.
    fn merit(&self, thetas: &[&[f64]], intercepts: &[f64]) -> Result<[f64; 2], Error> {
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
        Ok(weighted
            .filter(|&(weight, _)| weight > 0.0)
            .fold([0.0; 2], |sums, (weight, merit)| [sums[0] + weight * merit, sums[1] + weight]))
    }
}
