//! The choices that a solve can be given.

use pastur_kernel::rand_core::Rng;
use pastur_kernel::{Gaussian, Rademacher, Scalar, Seed, Sketch, SparseRademacher};

/// A way to the Newton direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Whichever of `Preconditioned` and `Exact` is estimated to be faster and fits in memory. Where it pays, a
    /// linear model's first step is a coordinate ascent, or a fit to a sample of the rows.
    #[default]
    Auto,
    /// The paper's: the mean of the workers' debiased estimates. Few rounds, and stateless workers.
    Averaged,
    /// Conjugate gradients, preconditioned by one sketch whose size Algorithm 1 picks.
    Preconditioned,
    /// A Cholesky factor of the d×d Hessian, or of the n×n Gram matrix where n < d.
    Exact,
}

/// What a worker of [`Method::Averaged`] makes of its m products with the Hessian.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EstimatorKind {
    /// The paper's Sᵀ(SHSᵀ + λ̂I)⁻¹S. It is nearly unbiased, but has rank m, so q·m must be of the order of d.
    #[default]
    Debiased,
    /// (Ĥ + λI)⁻¹ for Ĥ = HSᵀ(SHSᵀ)⁺SH. It has full rank, so one worker serves, but more leave its bias.
    Nystrom,
}

/// How [`Method::Averaged`] finds the length of a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LineSearch {
    /// The paper's Algorithm 3: the first of 1, 1/2, 1/4, … that gains enough.
    #[default]
    Backtracking,
    /// The minimum along the direction, from one more pass over the data. Only for a linear model.
    Exact,
}

/// The distribution of a worker's sketch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SketchKind {
    /// [`Gaussian`].
    #[default]
    Gaussian,
    /// [`Rademacher`].
    Rademacher,
    /// [`SparseRademacher`] with density 0.1.
    Sparse,
}

impl Sketch for SketchKind {
    fn fill_row<T: Scalar, R: Rng>(&self, generator: &mut R, size: usize, row: &mut [T]) {
        match self {
            Self::Gaussian => Gaussian.fill_row(generator, size, row),
            Self::Rademacher => Rademacher.fill_row(generator, size, row),
            Self::Sparse => SparseRademacher::default().fill_row(generator, size, row),
        }
    }
}

/// The plain numbers among the settings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) lambda: f64,
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) seed: Seed,
    pub(crate) workers: usize,
    pub(crate) sketch: SketchKind,
    pub(crate) estimator: EstimatorKind,
    pub(crate) line_search: LineSearch,
    pub(crate) debias: bool,
    pub(crate) precondition: bool,
}
