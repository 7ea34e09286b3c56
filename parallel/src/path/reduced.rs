//! Least squares on many rows, as the same objective on one more row than there are columns.
//!
//! With RᵀR the Gram matrix of the centred columns, ‖Xθ − y‖² = ‖Rθ − z‖² + a constant. So one reading of the data serves a whole
//! path. The Gram matrix has its rounding, which the certificate must count.

use pastur_kernel::linalg::solve_triangular;

use crate::algebra::{axpy, dot, slices};
use crate::data::Source;
use crate::problems::linear::Linear;
use crate::{Design, ElasticNet, Error, Group, LinearModel, Loss, Solution};

pub(super) struct Reduced {
    design: Design<'static>,
    /// A list for each output.
    targets: Vec<f64>,
    /// The means of the columns and of each target, or none and zeros without an intercept.
    centre: Vec<f64>,
    means: Vec<f64>,
    /// The root mean squares of the columns, about zero, and of each target about its mean.
    sizes: Vec<f64>,
    spreads: Vec<f64>,
    /// Each product of two of those may be off by this share of their sizes.
    rounding: f64,
}

impl Reduced {
    /// If that repays for so many `fits`, and the penalty holds every weight.
    pub(super) fn of(problem @ Linear { data, .. }: &Linear, net: &ElasticNet, fits: usize) -> Option<Self> {
        let (sample, dim) = (&*data.sample, data.dim());
        let is_held = net.l1_ratio > 0.0 && (0..dim).all(|j| net.factor(j) > 0.0);
        (is_held && problem.facts().repays_reduction(fits)).then_some(())?;
        let (source, rounding) = (Source::Exact(data.design()), 8.0 * f64::EPSILON * (dim as f64).sqrt());
        let of_output = |output: usize| {
            let (mean, centred) = data.centred_targets(output);
            let weighted = Vec::from_iter(centred.iter().zip(&sample.weights).map(|(y, weight)| y * weight));
            ([mean, weighted.iter().sum(), dot(&weighted, &centred)], weighted)
        };
        let (moments, lists): (Vec<[f64; 3]>, Vec<_>) = (0..data.model.outputs()).map(of_output).unzip();
        let mut lists = slices(&lists);
        lists.extend(data.model.intercept.then_some(&sample.weights[..]));
        let mut sums = source.combine(&sample.rows, &lists);
        let centre = sums.split_off(moments.len()).pop().unwrap_or_default();
        let mut gram = data.design().column_products::<f64>(&sample.rows, &sample.weights, &centre);
        let mut sizes = Vec::new();
        for (j, row) in gram.rows_mut().into_iter().enumerate() {
            let square = row[j] + centre.get(j).map_or(0.0, |mean| mean * mean);
            // Half the rounding goes to keeping the matrix definite where columns depend on others.
            row[j] += 0.5 * rounding * square + 1e-280;
            sizes.push(square.sqrt());
        }
        let lower = gram.cholesky()?;
        // The loss is a mean over the rows.
        let (scale, mut entries) = (((dim + 1) as f64).sqrt(), vec![0.0; (dim + 1) * dim]);
        for j in 0..dim {
            entries[j..]
                .iter_mut()
                .step_by(dim)
                .zip(lower.row(j))
                .for_each(|(out, entry)| *out = scale * entry);
        }
        let (mut targets, mut means, mut spreads) = (Vec::new(), Vec::new(), Vec::new());
        for (mut own, [mean, total, square]) in sums.into_iter().zip(moments) {
            axpy(&mut own, -total, &centre);
            solve_triangular(lower.view(), &mut own, 1, dim);
            let explained = dot(&own, &own);
            (explained <= square * (1.0 + 0.5 * rounding)).then_some(())?;
            own.push((square - explained).max(0.0).sqrt());
            targets.extend(own.iter().map(|entry| scale * entry));
            means.push(mean);
            spreads
                .push(square.sqrt() + f64::EPSILON / rounding * (mean.abs() + 2.0 * sample.largest_offset));
        }
        Some(Self {
            design: Design::dense(entries, dim).ok()?,
            targets,
            centre,
            means,
            sizes,
            spreads,
            rounding,
        })
    }

    pub(super) fn problem(&self) -> Result<Linear<'_>, Error> {
        let model = LinearModel::of_outputs(&self.design, &self.targets, self.means.len(), Loss::Squared)?;
        Linear::new(&model.intercept(false), 1.0, Group::default())
    }

    /// The best one for these weights of an output.
    pub(super) fn intercept(&self, output: usize, theta: &[f64]) -> f64 {
        self.means[output] - dot(&self.centre, theta)
    }

    /// Makes it a solution of the problem itself. The two objectives differ by at most the rounding times (Σ size·|θ| + spread)²,
    /// here and at the optimum, where the penalty is at most G.
    pub(super) fn restore(&self, output: usize, net: &ElasticNet, lambda: f64, solution: &mut Solution) {
        let own: f64 = solution.theta.iter().zip(&self.sizes).map(|(weight, size)| weight.abs() * size).sum();
        let error = |terms: f64| self.rounding * (terms + self.spreads[output]).powi(2);
        let widest = self.sizes.iter().enumerate().map(|(j, size)| size / net.factor(j)).fold(0.0, f64::max);
        let best = widest * (solution.objective + error(own)) / (lambda * net.l1_ratio);
        solution.gap_bound += error(own) + error(best);
        solution.intercepts = vec![self.intercept(output, &solution.theta)];
    }
}
