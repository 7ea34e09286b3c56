//! The kernel's Nyström preconditioner for an oracle, on the heap and with its products in parallel.

use std::ops::RangeInclusive;

use pastur_kernel::{Hessian, Nystrom, Seed, Sizing};

use crate::algebra::Preconditioner;
use crate::methods::exact::oracle::apply_in_parallel;
use crate::policy::POLICY;
use crate::solution::SketchSummary;
use crate::{Error, memory};

pub(crate) struct Built {
    pub(crate) inverse: Preconditioner<'static>,
    pub(crate) summary: SketchSummary,
}

struct Threaded<'a>(&'a (dyn Hessian<f64> + Sync));

impl Hessian<f64> for Threaded<'_> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, vectors: &[f64], products: &mut [f64]) {
        apply_in_parallel(self.0, vectors, products);
    }
}

/// Runs Algorithm 1 over `sizes`, or as far as memory allows.
pub(crate) fn build(
    hessian: &(dyn Hessian<f64> + Sync),
    lambda: f64,
    sizes: RangeInclusive<usize>,
    seed: Seed,
) -> Result<Built, Error> {
    let (dim, first, mut cap) = (hessian.dim(), *sizes.start(), hessian.dim().min(*sizes.end()));
    while cap > POLICY.sketch.least_size && memory::ensure("", 32.0 * cap as f64 * dim as f64).is_err() {
        cap /= 2;
    }
    let mut scalars = vec![0.0; Nystrom::<f64>::scalars(dim, cap)];
    let mut scratch = vec![0.0; cap * cap + POLICY.blocks.products.min(cap) * dim];
    let sizing = (Sizing::Tested { lambda, first }, cap);
    let sketch = Nystrom::build(&mut scalars, &mut scratch, &Threaded(hessian), sizing, seed)?;
    let (size, effective_dimension) = (sketch.size(), sketch.effective_dimension().unwrap_or_default());
    let mut factor = vec![0.0; size * size];
    let (shift, length) = (sketch.factor(lambda, &mut factor)?, sketch.as_slice().len());
    let inverse = Preconditioner::of_vectors(move |vector| {
        let mut solved: Vec<f64> = vector.iter().map(|entry| entry / shift).collect();
        if let Ok(sketch) = Nystrom::from_slice(&scalars[..length]) {
            sketch.apply(&factor, &mut solved, &mut vec![0.0; size]);
        }
        solved
    });
    Ok(Built { inverse, summary: SketchSummary { size, effective_dimension } })
}
