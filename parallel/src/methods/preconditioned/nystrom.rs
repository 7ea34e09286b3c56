//! The Nyström preconditioner HSᵀ(SHSᵀ)⁺SH + λI, from the sketch that Algorithm 1 accepted.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use pastur_kernel::linalg::{self, Product, View};
use pastur_kernel::{Estimator, Hessian, Rademacher, Seed, SizeOutcome, SketchMatrix, Workspace};

use crate::Error;
use crate::algebra::{Factor, Moments, Preconditioner, SketchInverse, Symmetric, padded};
use crate::error::NOT_CONVEX;
use crate::memory::{self, Pages};
use crate::methods::exact::oracle::{apply_in_parallel, factor};

pub(crate) struct Nystrom {
    pub(crate) inverse: Preconditioner<'static>,
    pub(crate) size: usize,
    pub(crate) effective_dimension: f64,
}

/// Keeps SH and SHSᵀ of the last sketch, so that no product is taken twice.
struct Recorder<'a> {
    hessian: &'a (dyn Hessian<f64> + Sync),
    last: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl Hessian<f64> for Recorder<'_> {
    fn dim(&self) -> usize {
        self.hessian.dim()
    }

    fn apply(&self, vectors: &[f64], products: &mut [f64]) {
        apply_in_parallel(self.hessian, vectors, products);
    }

    fn compress(&self, sketch: &SketchMatrix<f64>, scratch: &mut [f64], out: &mut [f64]) {
        self.apply(sketch.as_slice(), scratch);
        sketch.multiply_transposed(scratch, out);
        self.last.replace((scratch.to_vec(), out.to_vec()));
    }
}

/// Runs Algorithm 1 over `sizes`, or as far as memory allows.
pub(crate) fn build(
    hessian: &(dyn Hessian<f64> + Sync),
    lambda: f64,
    sizes: RangeInclusive<usize>,
    seed: Seed,
) -> Result<Nystrom, Error> {
    let (dim, (first, mut cap)) = (hessian.dim(), sizes.into_inner());
    while cap > 10 && memory::ensure("", 40.0 * cap.min(dim) as f64 * dim as f64).is_err() {
        cap /= 2;
    }
    let recorder = Recorder { hessian, last: RefCell::default() };
    let estimator = Estimator::new(lambda, Rademacher)?.initial_size(first).max_size(cap);
    let chosen = estimator.choose_sketch_size(&mut Workspace::new(), &recorder, seed)?;
    if chosen.outcome() == SizeOutcome::ReachedDimension {
        // The approximation from m ≥ d rows is H itself.
        let factor = factor(hessian, lambda)?;
        let effective_dimension = Moments::of(&factor, dim).own_dimension();
        return Ok(Nystrom { inverse: factor.into_preconditioner(), size: dim, effective_dimension });
    }

    let (size, (products, core)) = (chosen.size(), recorder.last.into_inner());
    let core = Symmetric::from_rows(size, |i, row| row.copy_from_slice(&core[i * size..][..=i]));
    let rounding = 8.0 * f64::EPSILON * core.diagonal().sum::<f64>();
    let moments = Moments::of(&Factor::new(&core, lambda.max(rounding)).ok_or(NOT_CONVEX)?, size);

    // With LLᵀ = SHSᵀ and a slight shift, the approximation is BᵀB for B = L⁻¹SH.
    let root = Factor::new(&core, rounding.max(0.01 * lambda)).ok_or(NOT_CONVEX)?;
    let mut columns = vec![0.0; size * size];
    columns.iter_mut().step_by(size + 1).for_each(|entry| *entry = 1.0);
    linalg::solve_triangular(root.lower.view(), &mut columns, size, size);
    let mut rows = Pages::zeroed(size * padded(dim));
    Product::new(View::new(&columns, size, size).transpose(), View::new(&products, size, dim))
        .add_to(&mut rows, padded(dim));

    let shift = if chosen.outcome() == SizeOutcome::ReachedCap { moments.resolution() } else { lambda };
    let inverse = SketchInverse::<f64>::new(rows, dim, shift, |_| None).ok_or(NOT_CONVEX)?;
    let effective_dimension = moments.effective_dimension();
    Ok(Nystrom { inverse: inverse.into_preconditioner(1.0), size, effective_dimension })
}
