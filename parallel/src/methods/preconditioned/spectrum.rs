//! What tr H and tr H² tell before any sketch is drawn. The products of a few rows estimate both.
//!
//! - The spectrum of H + λI may be so flat that a sketch would only spread it. By Marchenko and Pastur's law, a sketch of m rows
//!   leaves the preconditioned spectrum a relative variance of about d/m. With fewer rows than columns, H's zeros do not count:
//!   conjugate gradients stay in the span of the rows.
//! - d_H may be so large that no affordable sketch can pass Algorithm 1's test.
//! - Where the spectrum is nearly flat, or λ dwarfs it, they give d_H itself.

use crate::algebra::{dot, sum_tiles};
use crate::policy::{HessianSize, POLICY};
use crate::problems::linear::{Curvature, Data, Linear};

const ROWS: usize = POLICY.sketch.flat_rows;

/// Of this process's rows.
#[derive(Clone, Copy)]
pub(crate) struct Spectrum {
    dim: f64,
    /// The most eigenvalues of H that are not zero.
    rank: f64,
    is_sparse: bool,
    /// tr H and tr H².
    trace: f64,
    square: f64,
    /// The part of that from pairs of different rows.
    cross: f64,
}

/// A Hessian that plain products suit.
pub(crate) struct Even {
    /// That of a quadratic, where the traces give it.
    pub(crate) dimension: Option<f64>,
}

impl Spectrum {
    /// `None` without any curvature.
    pub(crate) fn of(data: &Data, curvature: &Curvature) -> Option<Self> {
        let (total, mean, norms) = (curvature.extent.total, &curvature.mean, &data.design().squared_norms);
        let [sum, squares] = sum_tiles(curvature.rows.len(), |places| {
            let weighted = curvature.rows[places.clone()].iter().zip(&curvature.weights[places]);
            let parts = weighted.map(|(&row, weight)| weight * norms[row as usize]);
            parts.fold([0.0; 2], |[sum, squares], part| [sum + part, squares + part * part])
        });
        let (per_square, per_weight) = (0.5 * total / sum, ROWS as f64 / total);
        // Rows are taken at even distances, half by their curvature and half by their part in the trace, so that a few long ones
        // are not missed.
        let size = |row: u32| 0.5 + per_square * norms[row as usize];
        let (mut rows, mut passed) = (Vec::new(), 0.5);
        for (&row, weight) in curvature.rows.iter().zip(&curvature.weights) {
            passed += weight * per_weight * size(row);
            while passed >= 1.0 && rows.len() < ROWS {
                rows.push(row);
                passed -= 1.0;
            }
        }
        (rows.len() == ROWS).then_some(())?;
        let gram = data.design().products_of::<f64>(&rows, mean);
        let offsets = gram.offsets(data.source, &rows, mean);
        let roots = Vec::from_iter(rows.iter().map(|&row| (total / size(row)).sqrt()));
        let product =
            |i: usize, j: usize| roots[i] * roots[j] * (gram.products.row(i)[j] - offsets[i] - offsets[j]);

        let trace = (0..ROWS).map(|i| product(i, i)).sum::<f64>() / ROWS as f64;
        let pairs: f64 = (0..ROWS).flat_map(|i| (0..i).map(move |j| product(i, j).powi(2))).sum();
        let cross = pairs / (ROWS * (ROWS - 1) / 2) as f64;
        // In tr H² each row also meets itself.
        let square = cross + squares * (trace / sum).powi(2);
        let [dim, rank] = [data.dim(), data.dim().min(curvature.extent.active)].map(|count| count as f64);
        (trace >= 0.0).then_some(Self {
            dim,
            rank,
            is_sparse: data.design().is_sparse(),
            trace,
            square,
            cross,
        })
    }

    /// `Some` if plain products suit a Hessian on one process, where all rows have one curvature and tr H/λ is `trace`. Unless λ hides
    /// that of tall rows, its columns must be about equally common; and its spectrum flat, unless one run of conjugate gradients is the whole fit.
    pub(crate) fn suits_products(problem @ Linear { data, .. }: &Linear, trace: f64) -> Option<Even> {
        let (lambda, curvature) = (data.lambda(), trace * data.lambda() / data.sample.mean_square);
        let curvatures = Vec::from_iter(data.sample.weights.iter().map(|weight| curvature * weight));
        let curvature = Curvature::of_weights(problem, &curvatures);
        let own = Self::of(data, &curvature)?;
        let dimension =
            own.dimension(curvature.extent, &curvature.mean, lambda).filter(|_| data.is_quadratic());
        let is_even = match problem.facts().has_dual_system() {
            true => own.overlaps_little(),
            false if own.is_hidden(lambda) => true,
            false => !own.is_uneven() && (data.is_quadratic() || own.flat_level(lambda, 1).is_some()),
        };
        is_even.then_some(Even { dimension })
    }

    /// Whether fewer rows than columns overlap little enough for their dual system. Their lengths do not count.
    fn overlaps_little(&self) -> bool {
        self.cross * self.rank <= POLICY.sketch.dual_variance * self.trace * self.trace
    }

    /// The mean eigenvalue of H + λI, if it is flatter than a sketch of `size` rows would leave it.
    pub(super) fn flat_level(&self, lambda: f64, size: usize) -> Option<f64> {
        let (mean, policy) = (self.trace / self.rank, POLICY.sketch);
        let variance = self.square / self.rank - mean * mean;
        let most = if self.rank < self.dim { policy.wide_variance } else { policy.flat_variance };
        let most = most.min(self.dim / size as f64 + policy.flat_noise);
        // No eigenvalue is above the root of tr H².
        let is_dwarfed = self.square <= lambda * lambda;
        (variance <= most * (mean + lambda).powi(2) && (is_dwarfed || !self.is_uneven()))
            .then_some(mean + lambda)
    }

    /// Whether sparse rows are likely to take few products without a sketch.
    pub(super) fn is_mild(&self, lambda: f64) -> bool {
        self.is_hidden(lambda) || !self.is_uneven()
    }

    /// Whether λ hides the spectrum of tall rows.
    fn is_hidden(&self, lambda: f64) -> bool {
        self.rank >= self.dim && self.square <= POLICY.sketch.slight_eigenvalue * lambda * self.trace
    }

    /// Whether some sparse columns are far more common than others.
    fn is_uneven(&self) -> bool {
        self.is_sparse
            && self.square * self.rank > (1.0 + POLICY.sketch.sparse_variance) * self.trace * self.trace
    }

    /// The least d_H that has these two traces, by the inequality of Cauchy and Schwarz.
    pub(crate) fn least_dimension(&self, lambda: f64) -> f64 {
        let least = self.trace / (self.square / self.trace + lambda);
        if least > 0.0 { least.min(self.rank) } else { 0.0 }
    }

    /// The d_H of a Hessian of this `size` and `centre` with a spectrum of this shape, if the most that these traces allow is hardly more than that least.
    pub(crate) fn dimension(&self, size: HessianSize, centre: &[f64], lambda: f64) -> Option<f64> {
        let (trace, share) = (size.trace - size.total * dot(centre, centre), POLICY.inverse.solved_share);
        let square = self.square * (trace / self.trace).powi(2);
        let least = Self { trace, square, ..*self }.least_dimension(lambda);
        // That is with one eigenvalue as large as can be, and the others equal.
        let rank = self.dim.min(size.active as f64).max(2.0);
        let largest = trace / rank + ((square - trace * trace / rank).max(0.0) * (1.0 - 1.0 / rank)).sqrt();
        let (largest, share_of) = (largest.min(trace), |own: f64| own / (own + lambda));
        let most = share_of(largest) + (rank - 1.0) * share_of((trace - largest) / (rank - 1.0));
        // Centring may have left only rounding of the trace.
        (trace > 1e-9 * size.trace && most <= (1.0 + share) * least).then_some(least.min(most))
    }
}
