//! The paper's estimator for one score: the mean of (I − Bᵀ(BBᵀ + λ̂I)⁻¹B)/λ over independent row sketches B.
//!
//! With its own λ̂ each is unbiased, so they can be averaged, and their spread measures the error of their mean.

use pastur_kernel::linalg::{Product, View};
use pastur_kernel::{Scalar, Seed};
use rayon::prelude::*;

use super::covariance::Part;
use super::{Covariance, Estimated};
use crate::Error;
use crate::algebra::{Factor, Moments, Symmetric, padded, solve_rows};
use crate::memory::Pages;
use crate::methods::{draw_whole, unit};
use crate::policy::POLICY;
use crate::problems::linear::{Curvature, WholeHessian};

/// One sketch's estimate, or the d_H that it is too small for.
enum Drawn {
    Serves { covariance: Covariance, dimension: f64 },
    TooSmall(f64),
}

/// `None` where that needs over `largest` rows, or more digits than there are. `expected` is d_H, if it is known.
pub(crate) fn averaged(
    hessian: &WholeHessian,
    largest: usize,
    expected: Option<f64>,
    debias: bool,
    seed: Seed,
) -> Result<Option<Estimated>, Error> {
    let (problem, policy, lambda) = (hessian.problem, POLICY.inference, hessian.problem.data.lambda());
    let Some(curvature) =
        hessian.curvature.as_ref().filter(|own| own.extent.trace <= policy.double_trace * lambda)
    else {
        return Ok(None);
    };
    let (is_single, active, sample) = (
        curvature.extent.trace <= policy.single_trace * lambda,
        curvature.extent.active,
        &problem.data.sample.rows,
    );
    let probed =
        Vec::from_iter(sample.iter().copied().step_by(sample.len().div_ceil(policy.sample_rows).max(1)));
    let mut size = ((policy.oversampling * expected.unwrap_or(0.0)) as usize)
        .clamp(policy.first_size, largest.max(policy.first_size));
    let (mut all, mut dimensions, mut spreads) =
        (None::<Covariance>, 0.0, [Spread::default(), Spread::default()]);
    for round in 0.. {
        // A few sketches of nearly all the rows cost more than the rows themselves, which are exact.
        size = if 3 * size >= 2 * active { active.max(1) } else { size };
        let bytes = (size * (2 * problem.data.dim() + 2 * size)) as f64 * if is_single { 4.0 } else { 8.0 };
        if size > largest || problem.group.ensure("", bytes).is_err() {
            return Ok(None);
        }
        let draw = if is_single && size < active { draw::<f32> } else { draw::<f64> };
        let (covariance, dimension) =
            match draw(hessian, curvature, size, all.is_none(), debias, seed.child(round)) {
                Some(Drawn::Serves { covariance, dimension }) => (covariance, dimension),
                Some(Drawn::TooSmall(dimension)) => {
                    let wanted = if dimension < 0.9 * size as f64 {
                        (policy.oversampling * dimension) as usize
                    } else {
                        policy.growth * size
                    };
                    size = if size < largest { wanted.min(largest) } else { wanted };
                    continue;
                }
                None => return Ok(None),
            };
        spreads[0].add(&covariance.variances());
        spreads[1].add(&covariance.of_rows(problem.data.design(), &probed));
        let (count, [of_scores, rows]) =
            (spreads[0].count, problem.group.total([spreads[1].squares(), probed.len() as f64]));
        let accuracy = (spreads[0].squares() / hessian.length() as f64).max(of_scores / rows).sqrt();
        let mut joined = all.take().unwrap_or(Covariance {
            parts: Vec::new(),
            centre: covariance.centre.clone(),
            ..covariance
        });
        joined.parts.extend(covariance.parts);
        dimensions += dimension;
        if size >= active || (count > 1.0 && accuracy <= policy.accuracy) || count >= policy.most_sketches {
            let (covariance, accuracy) =
                (Covariance { factor: joined.factor / count, ..joined }, (size < active).then_some(accuracy));
            return Ok(Some(Estimated {
                covariance,
                freedom: dimensions / count + f64::from(problem.data.model.intercept),
                accuracy,
            }));
        }
        all = Some(joined);
    }
    Ok(None)
}

/// Algorithm 2, and then U = L⁻¹B for LLᵀ = BBᵀ + λ̂I. Only the first sketch `may_refuse` its size, so that no later
/// one is chosen by its luck.
fn draw<T: Scalar>(
    hessian: &WholeHessian,
    curvature: &Curvature,
    size: usize,
    may_refuse: bool,
    debias: bool,
    seed: Seed,
) -> Option<Drawn> {
    let (problem, dim, lambda) = (hessian.problem, hessian.problem.data.dim(), hessian.problem.data.lambda());
    let (rows, shift) = (draw_whole::<T>(problem, curvature, size, seed), lambda / unit(lambda, curvature));
    let (b, mut gram) = (View::with_stride(&rows, size, dim, padded(dim)), Symmetric::zeros(size));
    gram.add_gram(b, T::ONE);
    let (mut factor, is_whole) = (Factor::new(&gram, shift)?, size >= curvature.extent.active);
    let mut dimension = if is_whole { 0.0 } else { Moments::of(&factor, size).effective_dimension() };
    if dimension * POLICY.inference.least_oversampling > size as f64 && may_refuse {
        return Some(Drawn::TooSmall(dimension));
    } else if debias && !is_whole {
        drop(factor);
        factor = Factor::new(&gram, shift * (1.0 - dimension / size as f64))?;
    }
    drop(gram);

    // The triangle's inverse, and then one product, run at the speed of products alone.
    let (stride, height) = (padded(size), POLICY.blocks.rows);
    let mut inverse = Pages::<T>::zeroed(size * stride);
    inverse.chunks_mut(stride).enumerate().for_each(|(i, row)| row[i] = T::ONE);
    let mut entries = Pages::<T>::zeroed(size * (dim + 1));
    let panels =
        inverse.chunks_mut(height * stride).zip(entries.chunks_mut(height * (dim + 1))).enumerate().rev();
    panels.par_bridge().for_each(|(index, (inverse, out))| {
        let (count, end) = (inverse.len() / stride, index * height + inverse.len() / stride);
        solve_rows(factor.lower.view().block(0..end, 0..end).transpose(), inverse, stride);
        Product::new(View::with_stride(inverse, count, end, stride), b.block(0..end, 0..dim))
            .add_to(out, dim + 1);
    });
    if is_whole {
        dimension = entries.iter().map(|entry| entry.to_f64().powi(2)).sum();
    }
    let of_intercept =
        f64::from(problem.data.model.intercept) / curvature.extent.total.max(f64::MIN_POSITIVE);
    let (diagonal, factor, parts) = ([1.0 / lambda, of_intercept], -1.0 / lambda, vec![Part::of(entries)]);
    Some(Drawn::Serves {
        covariance: Covariance { diagonal, factor, parts, ..Covariance::new(dim, 1, hessian.centre.clone()) },
        dimension,
    })
}

/// Independent estimates of some variances.
#[derive(Default)]
struct Spread {
    count: f64,
    sums: Vec<[f64; 2]>,
}

impl Spread {
    fn add(&mut self, variances: &[f64]) {
        self.sums.resize(variances.len(), [0.0; 2]);
        self.sums
            .iter_mut()
            .zip(variances)
            .for_each(|([sum, square], own)| (*sum, *square) = (*sum + own, *square + own * own));
        self.count += 1.0;
    }

    /// The sum of the squared relative errors of the roots of their means.
    fn squares(&self) -> f64 {
        let of_one = |&[sum, square]: &[f64; 2]| {
            (self.count * square / (sum * sum) - 1.0).max(0.0) / (self.count - 1.0).max(1.0) / 4.0
        };
        self.sums.iter().map(of_one).sum()
    }
}
