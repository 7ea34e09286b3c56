//! The rows at a fit: their derivatives, and the likelihood that they make.

use crate::loss::{Dispersion, Expansion, Response, Smoothness, multinomial};
use crate::problems::linear::Linear;
use crate::problems::linear::scores::Lists;

/// One output's rows. Lists run over the sample, and there is one for each score.
pub(super) struct Fitted<'a> {
    pub(super) problem: &'a Linear<'a>,
    pub(super) scores: Lists,
    /// The target, or the class of a multinomial model.
    pub(super) targets: Vec<f64>,
    losses: Vec<f64>,
    /// ℓ′, without the weight.
    pub(super) slopes: Lists,
    /// As in [`LinearHessian`](crate::problems::linear::LinearHessian).
    pub(super) curvatures: Lists,
}

pub(super) struct Goodness {
    /// The φ of φA⁻¹, unless no degrees of freedom remain for it.
    pub(super) scale: Option<f64>,
    pub(super) dispersion: Option<f64>,
    pub(super) deviance: f64,
    pub(super) aic: Option<f64>,
}

impl<'a> Fitted<'a> {
    pub(super) fn new(problem: &'a Linear<'a>, output: usize, position: &[f64]) -> Self {
        let (data, rows) = (&problem.data, &problem.data.sample.rows);
        let (scores, mut targets) = (data.scores(rows, &[position.to_vec()]), vec![0.0; rows.len()]);
        let (mut losses, mut slopes, mut curvatures) = (targets.clone(), scores.clone(), scores.clone());
        if let Some(loss) = data.model.loss.pointwise() {
            data.model.targets(output, rows, &mut targets);
            loss.expand_all(
                &scores[0],
                &targets,
                Expansion { value: &mut losses, slope: &mut slopes[0], curvature: &mut curvatures[0] },
            );
            curvatures[0]
                .iter_mut()
                .zip(&data.sample.weights)
                .for_each(|(curvature, weight)| *curvature *= weight);
        }
        for (place, &row) in rows.iter().enumerate().filter(|_| scores.len() > 1) {
            targets[place] = data.model.labels()[row as usize];
            let (own, mut probabilities) =
                (Vec::from_iter(scores.iter().map(|list| list[place])), vec![0.0; scores.len()]);
            multinomial::expand(
                &own,
                &targets[place..=place],
                &mut probabilities,
                [&mut losses[place..=place], &mut [0.0], &mut [0.0]],
            );
            for (k, p) in probabilities.into_iter().enumerate() {
                (curvatures[k][place], slopes[k][place]) = (p, p - f64::from(k as f64 == targets[place]));
            }
        }
        Self { problem, scores, targets, losses, slopes, curvatures }
    }

    /// A row's loss at other scores.
    pub(super) fn loss_at(&self, place: usize, scores: &[f64]) -> f64 {
        let (mut loss, target) = ([0.0], self.targets[place]);
        match self.problem.data.model.loss.pointwise() {
            Some(own) => loss[0] = own.expand(scores[0], target).value,
            None => multinomial::expand(
                scores,
                &[target],
                &mut scores.to_vec(),
                [&mut loss, &mut [0.0], &mut [0.0]],
            ),
        }
        // A score far out may overflow.
        loss[0].min(f64::MAX)
    }

    /// The mean of ℓ″ over the targets that the model expects. It is linear in them.
    fn expected_curvature(&self, place: usize) -> f64 {
        let (loss, score) = (self.problem.data.model.loss, self.scores[0][place]);
        loss.marginal().expand(score, loss.mean(score)).curvature
    }

    /// Fisher's information, where it is not the observed curvature.
    pub(super) fn expected_curvatures(&self) -> Option<Lists> {
        let (data, differs) = (&self.problem.data, Smoothness::Exponential { depends_on_target: true });
        let weighted = data
            .sample
            .weights
            .iter()
            .enumerate()
            .map(|(place, weight)| weight * self.expected_curvature(place));
        (data.model.loss.kind().smoothness == differs).then(|| vec![weighted.collect()])
    }

    pub(super) fn goodness(&self, freedom: f64) -> Goodness {
        let (Linear { data, group }, loss) = (self.problem, self.problem.data.model.loss.marginal());
        let (total, kind) = (data.sample.total_weight, loss.kind());
        let sum = |of_row: &dyn Fn(usize) -> f64| {
            total * group.total([data.sample.weights.iter().enumerate().map(|(k, w)| w * of_row(k)).sum()])[0]
        };
        let summed = sum(&|place| self.losses[place]);
        let pearson = || {
            sum(&|place| {
                self.slopes[0][place].powi(2) / self.expected_curvature(place).max(f64::MIN_POSITIVE)
            })
        };
        // Rounding must not count as a remaining degree of freedom.
        let remaining = Some(total - freedom).filter(|&remaining| remaining > 1e-6 * total);
        let scale = match loss.dispersion() {
            Some(Dispersion::One) => Some(1.0),
            Some(Dispersion::Estimated) => remaining.map(|remaining| pearson() / remaining),
            None => remaining.map(|remaining| sum(&|place| self.slopes[0][place].powi(2)) / 2.0 / remaining),
        };
        // Our squares are not halved, and a Gaussian likelihood is taken at its best variance.
        let is_square = kind.response == Response::Real || kind.smoothness == Smoothness::Kinked;
        let (half, own) = if is_square { (0.5, Some(2.0 * summed / total)) } else { (1.0, scale) };
        let aic = own.filter(|&own| loss.saturated(1.0, own).is_some()).map(|own| {
            let saturated = sum(&|place| loss.saturated(self.targets[place], own).unwrap_or_default());
            2.0 * (summed / own - saturated + freedom)
        });
        let dispersion = loss.dispersion().and(scale).map(|scale| half * scale);
        Goodness { scale, dispersion, deviance: 2.0 * half * summed, aic: aic.filter(|aic| aic.is_finite()) }
    }
}
