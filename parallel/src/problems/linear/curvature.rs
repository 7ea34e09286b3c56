//! The Hessian of one score of a linear model, in the form that sketches and factors are made from.
//!
//! With b eliminated it is H = AᵀA for A = D^½(X − 1μᵀ), where μ is the mean of the rows under D. The
//! centring is implicit, so sparse data stay sparse.

use pastur_kernel::{Scalar, Seed};

use super::{Data, Linear};
use crate::Design;
use crate::algebra::{Factor, Symmetric};
use crate::policy::{HessianSize, POLICY};
use crate::streams::Stream;

#[derive(Clone)]
pub(crate) struct Curvature {
    /// The rows of this process with D > 0. Under the hinge they are often few.
    pub(crate) rows: Vec<u32>,
    /// D for each of `rows`.
    pub(crate) weights: Vec<f64>,
    /// μ; empty without an intercept.
    pub(crate) mean: Vec<f64>,
    /// Over all processes.
    pub(crate) extent: HessianSize,
}

impl Curvature {
    /// From D for each of `rows`, zeros included.
    pub(super) fn new(
        rows: &[u32],
        all: impl Iterator<Item = f64>,
        mean: Vec<f64>,
        extent: HessianSize,
    ) -> Self {
        let (mut kept, mut weights, mut count) = (vec![0; rows.len()], vec![0.0; rows.len()], 0);
        for (&row, weight) in rows.iter().zip(all) {
            (kept[count], weights[count]) = (row, weight);
            count += usize::from(weight > 0.0);
        }
        kept.truncate(count);
        weights.truncate(count);
        Self { rows: kept, weights, mean, extent }
    }

    /// From D for each row of the sample. Takes two rounds.
    pub(crate) fn of_weights(problem @ Linear { data, group }: &Linear, all: &[f64]) -> Self {
        let (rows, norms) = (&data.sample.rows, &data.design().squared_norms);
        let [trace] =
            group.total([rows.iter().zip(all).map(|(&row, weight)| weight * norms[row as usize]).sum()]);
        let mut curvature =
            Self::new(rows, all.iter().copied(), Vec::new(), HessianSize { total: 0.0, trace, active: 0 });
        curvature.recount(problem);
        curvature
    }

    /// Counts the rows anew, and finds μ if the model needs one that is not known yet. Takes one round.
    pub(crate) fn recount(&mut self, Linear { data, group }: &Linear) {
        let mut totals = [self.rows.len() as f64, self.weights.iter().sum()];
        let mut moment = Vec::new();
        if data.model.intercept && self.mean.is_empty() {
            moment = data.source.combine(&self.rows, &[&self.weights]).swap_remove(0);
        }
        group.sum(&mut [&mut totals, &mut moment]);
        (self.extent.active, self.extent.total) = (totals[0] as usize, totals[1]);
        self.mean.extend(moment.iter().map(|sum| sum / totals[1].max(f64::MIN_POSITIVE)));
    }

    /// The same, where the other rows of the sample have too little to change H.
    pub(crate) fn on_all_rows(&self, data: &Data) -> Self {
        let (least, mut own) =
            (1e-40 * self.extent.total.max(1e-200), self.rows.iter().zip(&self.weights).peekable());
        let weight = |row: &u32| own.next_if(|pair| pair.0 == row).map_or(least, |pair| pair.1.max(least));
        let extent = HessianSize { total: self.extent.total.max(least), ..self.extent };
        Self::new(&data.sample.rows, data.sample.rows.iter().map(weight), self.mean.clone(), extent)
    }

    /// Keeps only the rows that [`Linear::thin_curvatures`] does. Its extent is then to be counted anew.
    pub(crate) fn thin(&mut self, problem: &Linear, seed: Seed) {
        let weights = problem.thin_curvatures(&self.rows, &self.weights, seed);
        *self = Self::new(&self.rows, weights, std::mem::take(&mut self.mean), self.extent);
    }

    /// Overwrites `out`, whose rows are `stride` apart, with the rows of A from `first` on.
    pub(crate) fn copy_rows(&self, design: &Design, first: usize, out: &mut [f64], stride: usize) {
        let (rows, weights) = (
            &self.rows[first..self.rows.len().min(first + out.len().div_ceil(stride))],
            &self.weights[first..],
        );
        design.copy_rows(rows, weights, &self.mean, out, stride);
    }

    /// H.
    pub(crate) fn matrix(&self, problem: &Linear) -> Symmetric<f64> {
        self.matrix_in::<f64>(problem)
    }

    fn matrix_in<T: Scalar>(&self, Linear { data, group }: &Linear) -> Symmetric<f64> {
        let mut matrix = data.design().column_products::<T>(&self.rows, &self.weights, &self.mean);
        group.sum(&mut matrix.rows_mut());
        matrix
    }

    /// That of H + λI, from products in `f32` if it `is_single`. Where a pivot would show their rounding, that is cleared.
    pub(crate) fn factor(&self, problem: &Linear, is_single: &mut bool) -> Option<Factor<f64>> {
        let lambda = problem.data.lambda();
        if *is_single {
            let matrix = self.matrix_in::<f32>(problem);
            if let Some(factor) = Factor::new(&matrix, lambda).filter(|own| own.is_clear(&matrix)) {
                return Some(factor);
            }
        }
        *is_single = false;
        Factor::new(&self.matrix(problem), lambda)
    }

    /// (ΣD)²/ΣD²: the rows, where all have one curvature.
    pub(crate) fn effective_rows(&self, Linear { group, .. }: &Linear) -> f64 {
        let shares = self.weights.iter().map(|weight| weight / self.extent.total);
        let [squares] = group.total([shares.map(|share| share * share).sum()]);
        if squares > 0.0 { squares.recip() } else { 0.0 }
    }

    /// Its diagonal.
    pub(crate) fn diagonal(&self, Linear { data, group }: &Linear) -> Vec<f64> {
        let [_, mut diagonal] = data.design().column_moments(&self.rows, &self.weights, false);
        group.sum(&mut [&mut diagonal]);
        for (entry, mean) in diagonal.iter_mut().zip(&self.mean) {
            *entry = (*entry - self.extent.total * mean * mean).max(f64::EPSILON * *entry);
        }
        diagonal
    }
}

impl Linear<'_> {
    /// These `rows`' curvatures D, with zero for most of those that λ dwarfs and more for the rest of them, so that the Hessian is the
    /// same in the mean. D‖x‖²/λ bounds a row's leverage, so the error is small in every direction.
    ///
    /// With many classes nearly every row is such a row for nearly every class.
    pub(crate) fn thin_curvatures(
        &self,
        rows: &[u32],
        curvatures: &[f64],
        seed: Seed,
    ) -> impl Iterator<Item = f64> {
        let (seed, norms) =
            (Stream::Thinning.of(seed).child(self.group.index() as u64), &self.data.design().squared_norms);
        let scale = POLICY.sketch.oversampling / self.data.lambda();
        rows.iter().zip(curvatures).zip(0..).map(move |((&row, curvature), place)| {
            let chance = (scale * curvature * norms[row as usize]).min(1.0);
            let uniform = (seed.child(place).value() >> 11) as f64 / (1_u64 << 53) as f64;
            if uniform < chance { curvature / chance } else { 0.0 }
        })
    }
}
