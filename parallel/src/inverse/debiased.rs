//! The inverse of a Hessian, or of its row sketch B. By Remark 3 the debiased one is (λ̂/λ)(BᵀB + λ̂I)⁻¹.

use std::sync::Arc;

use pastur_kernel::{Scalar, Seed};

use crate::algebra::{Factor, Moments, Preconditioner, SketchInverse, Symmetric};
use crate::memory::Pages;
use crate::methods::{draw_whole, unit};
use crate::policy::{Leverages, POLICY};
use crate::problems::linear::{Curvature, Linear};

/// How an inverse is to be found.
#[derive(Clone, Copy)]
pub(crate) struct Query {
    /// `None` for a full set, on the Hessian itself.
    pub(crate) probes: Option<usize>,
    /// About d_H.
    pub(crate) expected: f64,
    /// The sketches that are held at once.
    pub(crate) kept: usize,
    pub(crate) debias: bool,
    pub(crate) seed: Seed,
}

/// The Hessian or a sketch of it, which serves any λ.
pub(crate) struct Gram {
    matrix: Matrix,
    /// m; `None` where no rows were mixed.
    pub(super) size: Option<usize>,
}

enum Matrix {
    Hessian(Unfactored<f64>),
    /// With the least λ that stands out from its rounding.
    Sketch(Box<dyn Invertible>, f64),
}

pub(super) struct Inverse {
    pub(super) preconditioner: Preconditioner<'static>,
    /// Vectors whose covariance, times `scale`, is the inverse.
    pub(super) probes: Vec<Vec<f64>>,
    pub(super) scale: f64,
}

/// Why there is none.
pub(super) enum Failure {
    /// The sketch is too small for a d_H of about this.
    TooSmall(f64),
    /// Rounding has left it so.
    Indefinite,
}

trait Invertible {
    /// At the shift that debiases a sketch of `size` rows.
    fn invert(&self, lambda: f64, size: Option<usize>, query: &Query) -> Result<Inverse, Failure>;
}

/// BᵀB; or BBᵀ, with B itself.
struct Unfactored<T> {
    gram: Symmetric<T>,
    rows: Option<Arc<Pages<T>>>,
    dim: usize,
    unit: f64,
}

impl<T: Scalar> Invertible for Unfactored<T> {
    fn invert(&self, lambda: f64, size: Option<usize>, query: &Query) -> Result<Inverse, Failure> {
        let (policy, lambda) = (POLICY.inverse, lambda / self.unit);
        let factor_at =
            |share: f64| Factor::new(&self.gram, lambda * (1.0 - share)).ok_or(Failure::Indefinite);
        let mut share = size.map_or(0.0, |size| (query.expected / size as f64).min(policy.first_share));
        let mut factor = factor_at(share)?;
        // By Theorem 3 a shift t is the debiased one for λ = 1/ŝ(−t), where d_H/m = 1 − t·ŝ(−t).
        for (size, round) in size.into_iter().cycle().zip(0..) {
            let served = Moments::of(&factor, size).resolution();
            share = 1.0 - factor.shift / served;
            if share * policy.least_oversampling > 1.0 {
                return Err(Failure::TooSmall(
                    share * size as f64 * (served / lambda).sqrt().clamp(1.0, policy.growth),
                ));
            } else if round == policy.shifts || (served / lambda - 1.0).abs() <= policy.near {
                break;
            }
            drop(factor);
            factor = factor_at(share)?;
        }
        if !query.debias && size.is_some() {
            (factor, share) = (factor_at(0.0)?, 0.0);
        }
        let (inverse, scale) = (SketchInverse { rows: self.rows.clone(), factor }, (1.0 - share) / self.unit);
        let probes = inverse.probes(self.dim, query.probes, query.seed.child(0));
        Ok(Inverse { preconditioner: inverse.into_preconditioner(scale), probes, scale })
    }
}

impl Gram {
    /// The cheapest that serves the query, if one can be afforded. Each `round` draws another.
    pub(super) fn new(problem: &Linear, curvature: &Curvature, query: &Query, round: u64) -> Option<Self> {
        let (data, extent) = (&problem.data, curvature.extent);
        let cheapest = |_| problem.facts().inverse_for(extent, data.lambda(), query.expected, query.kept);
        let Leverages::Sketch { size, is_single, least_lambda } =
            query.probes.map_or(Some(Leverages::Hessian), cheapest)?
        else {
            let own = Unfactored { gram: curvature.matrix(problem), rows: None, dim: data.dim(), unit: 1.0 };
            return Some(Self { matrix: Matrix::Hessian(own), size: None });
        };
        let draw = if is_single { sketch_in::<f32> } else { sketch_in::<f64> };
        let matrix = draw(problem, curvature, size, query.seed.child(1 + round));
        Some(Self {
            matrix: Matrix::Sketch(matrix, least_lambda),
            size: (size < extent.active).then_some(size),
        })
    }

    /// Whether it is worth a trial, which costs far less than a new sketch.
    pub(super) fn may_serve(&self, lambda: f64, query: &Query) -> bool {
        let needed = POLICY.inverse.trial_share * POLICY.inverse.least_oversampling * query.expected;
        let is_large = self.size.is_none_or(|size| size as f64 >= needed);
        let Matrix::Sketch(_, least) = self.matrix else { return true };
        query.probes.is_some() && is_large && lambda >= least
    }

    pub(super) fn invert(&self, lambda: f64, query: &Query) -> Result<Inverse, Failure> {
        match &self.matrix {
            Matrix::Hessian(own) => own.invert(lambda, None, query),
            Matrix::Sketch(own, _) => own.invert(lambda, self.size, query),
        }
    }

    /// H, unless it is a sketch.
    pub(super) fn hessian(&self) -> Option<&Symmetric<f64>> {
        if let Matrix::Hessian(own) = &self.matrix { Some(&own.gram) } else { None }
    }

    /// The rows that it counts for as a preconditioner.
    pub(super) fn size_for(&self, curvature: &Curvature, dim: usize) -> usize {
        self.size.unwrap_or(curvature.extent.active.min(POLICY.inverse.inherited_rows * dim))
    }
}

fn sketch_in<T: Scalar>(
    problem: &Linear,
    curvature: &Curvature,
    size: usize,
    seed: Seed,
) -> Box<dyn Invertible> {
    let (rows, dim) = (draw_whole::<T>(problem, curvature, size, seed), problem.data.dim());
    let (gram, unit) = (SketchInverse::gram(&rows, dim), unit(problem.data.lambda(), curvature));
    Box::new(Unfactored { gram, rows: (size < dim).then(|| Arc::new(rows)), dim, unit })
}
