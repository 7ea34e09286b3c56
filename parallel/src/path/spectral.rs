//! Leave-one-out for least squares at many values of λ, from one eigendecomposition H = VΛVᵀ.
//!
//! In the coordinates z = Vᵀx̃ every fit and every leverage is a weighted sum, so one pass serves all values.

use pastur_kernel::linalg::{Product, View};

use crate::algebra::{axpy, dot, slices};
use crate::data::{Pass, Tile};
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;
use crate::problems::linear::{Curvature, Data, Linear};

pub(super) struct Spectral<'a> {
    data: &'a Data<'a>,
    values: Vec<f64>,
    vectors: Vec<Vec<f64>>,
    /// The mean row's coordinates.
    centre: Vec<f64>,
    /// For each output: what its best constant leaves of the targets, and the coordinates of Σ D·x̃ times that.
    residuals: Lists,
    pulls: Lists,
}

impl<'a> Spectral<'a> {
    pub(super) fn new(problem @ Linear { data, .. }: &'a Linear) -> Option<Self> {
        let (sample, outputs) = (&*data.sample, data.model.outputs());
        let curvatures = Vec::from_iter(sample.weights.iter().map(|weight| 2.0 * weight));
        let curvature = Curvature::of_weights(problem, &curvatures);
        let (values, vectors) = curvature.matrix(problem).eigen()?;
        let coordinates = |own: &[f64]| Vec::from_iter(vectors.iter().map(|vector| dot(own, vector)));
        let residuals = Vec::from_iter((0..outputs).map(|output| data.centred_targets(output).1));
        let weighted = |own: &Vec<f64>| Vec::from_iter(own.iter().zip(&curvatures).map(|(y, d)| y * d));
        let weighted = Vec::from_iter(residuals.iter().map(weighted));
        let pull = |(mut sum, list): (Vec<f64>, &Vec<f64>)| {
            axpy(&mut sum, -list.iter().sum::<f64>(), &curvature.mean);
            coordinates(&sum)
        };
        let pulls = data
            .source
            .combine(&sample.rows, &slices(&weighted))
            .into_iter()
            .zip(&weighted)
            .map(pull)
            .collect();
        Some(Self { data, centre: coordinates(&curvature.mean), values, vectors, residuals, pulls })
    }

    /// For each λ, a list for each output. `None` where the eigenvalues' rounding would show in some row's score.
    pub(super) fn held_out(&self, lambdas: &[f64]) -> Vec<Option<Lists>> {
        let (data, sample, dim, outputs) =
            (self.data, &*self.data.sample, self.values.len(), self.pulls.len());
        let inverses = Vec::from_iter(
            lambdas
                .iter()
                .flat_map(|lambda| self.values.iter().map(move |own| 1.0 / (own.max(0.0) + lambda))),
        );
        let fit = |inverse: &[f64]| {
            Vec::from_iter(
                self.pulls.iter().flatten().zip(inverse.iter().cycle()).map(|(pull, own)| pull * own),
            )
        };
        let fits = Vec::from_iter(inverses.chunks(dim).flat_map(fit));
        // A leverage is off by about this, and a score by that over what the leverage leaves of 1.
        let errors = Vec::from_iter(
            inverses.chunks(dim).map(|own| 4.0 * f64::EPSILON * (1.0 + self.values[dim - 1] * own[0])),
        );
        let each = |Tile { places, rows, products, kept, totals, scratch: [targets, ..], .. }: Tile| {
            let (height, weights) = (rows.len(), &sample.weights[places.clone()]);
            let mut variances = vec![0.0; lambdas.len() * height];
            products
                .chunks_mut(height)
                .zip(&self.centre)
                .for_each(|(list, mean)| list.iter_mut().for_each(|z| *z -= mean));
            kept.fill(0.0);
            Product::new(View::new(&fits, lambdas.len() * outputs, dim), View::new(products, dim, height))
                .add_to(kept, height);
            products.iter_mut().for_each(|z| *z *= *z);
            Product::new(View::new(&inverses, lambdas.len(), dim), View::new(products, dim, height))
                .add_to(&mut variances, height);
            for ((list, error), doubts) in variances.chunks_mut(height).zip(&errors).zip(totals) {
                for (own, weight) in list.iter_mut().zip(weights) {
                    *own = 1.0 - weight * (2.0 * *own + f64::from(data.model.intercept));
                    *doubts += if *error <= POLICY.validation.score_error * *own { 0.0 } else { 1.0 };
                }
            }
            for (output, residuals) in self.residuals.iter().enumerate() {
                data.model.targets(output, rows, targets);
                for (fitted, rests) in
                    kept.chunks_mut(height).skip(output).step_by(outputs).zip(variances.chunks(height))
                {
                    let terms = targets.iter().zip(&residuals[places.clone()]).zip(rests);
                    fitted
                        .iter_mut()
                        .zip(terms)
                        .for_each(|(own, ((y, residual), rest))| *own = y - (residual - *own) / rest);
                }
            }
        };
        let mut all = vec![vec![vec![0.0; sample.rows.len()]; outputs]; lambdas.len()];
        let pass = Pass {
            rows: &sample.rows,
            vectors: &slices(&self.vectors),
            sums: 0,
            joined: 1,
            totals: lambdas.len(),
        };
        let doubts =
            data.source.sweep(pass, all.iter_mut().flatten().map(Vec::as_mut_slice).collect(), each).totals;
        all.into_iter().zip(doubts).map(|(lists, doubts)| (doubts == 0.0).then_some(lists)).collect()
    }
}
