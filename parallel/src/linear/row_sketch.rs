//! The row sketch of Remark 3, with one nonzero in each column of S: B = SA, from one pass.

use pastur_kernel::{Scalar, Seed};
use rayon::prelude::*;

use super::curvature::Curvature;
use super::problem::Linear;
use crate::algebra::{Moments, Preconditioner, SketchInverse, axpy, padded};
use crate::memory::Pages;

/// A sketch, ready to precondition.
pub(super) struct RowSketch {
    pub(super) inverse: Preconditioner<'static>,
    /// Its rows, over all shards.
    pub(super) size: usize,
    /// Whether it passed Algorithm 1's test.
    pub(super) passed: bool,
    pub(super) effective_dimension: f64,
    /// For a stack that passed, √(d_H/m): by Marchenko and Pastur's law, the share of the error that
    /// each step of conjugate gradients leaves.
    pub(super) stacked_error: Option<f64>,
}

/// Which row of B each row of A is added to.
#[derive(Clone, Copy)]
pub(super) enum Placing {
    /// A random one, with a random sign.
    Random(Seed),
    /// One of its own, in order from this one.
    From(usize),
}

impl RowSketch {
    /// `moments` are those of a sketch of `size` rows, which `is_whole` if it mixed no rows. The inverse
    /// is that of the matrix divided by `unit`.
    pub(super) fn new<T: Scalar>(
        inverse: SketchInverse<T>,
        unit: f64,
        moments: &Moments,
        is_whole: bool,
        dim: usize,
    ) -> Self {
        let dimension = if is_whole { moments.own_dimension() } else { moments.effective_dimension() };
        Self {
            inverse: Box::new(move |r| inverse.apply(r, 1.0 / unit)),
            size: moments.size(),
            passed: is_whole || moments.passes(),
            effective_dimension: dimension.min(dim as f64),
            stacked_error: None,
        }
    }
}

impl Linear<'_> {
    /// (BᵀB + λI)⁻¹ for a sketch of `size` rows, held in `T`. A sketch that is too small for λ sees only
    /// the top of the spectrum, and is shifted by the level down to which it does see.
    ///
    /// The debiasing factor is left out: it serves an average, and conjugate gradients are slower with it.
    pub(super) fn sketch<T: Scalar>(
        &self,
        curvature: &Curvature,
        size: usize,
        seed: Seed,
    ) -> Option<RowSketch> {
        let (dim, unit) = (self.dim(), self.unit(curvature));
        if !self.group.is_alone() && size >= dim {
            let mut stack = self.stack::<T>(curvature, size, seed);
            self.group.sum(&mut [&mut stack]);
            return self.stacked_sketch(stack, curvature);
        }
        let is_whole = size >= curvature.active;
        let placing = if is_whole {
            Placing::From(self.group.count_before(curvature.rows.len(), self.sample.shape.shards as usize))
        } else {
            Placing::Random(seed)
        };
        let mut rows = self.draw::<T>(curvature, size, placing, unit.sqrt());
        self.group.sum(&mut [&mut rows]);
        let mut seen = None;
        let inverse = SketchInverse::new(rows, dim, self.lambda / unit, |moments: &dyn Fn() -> Moments| {
            let moments = seen.insert(moments());
            (size < dim && !is_whole && !moments.passes()).then(|| moments.resolution())
        })?;
        Some(RowSketch::new(inverse, unit, &seen?, is_whole, dim))
    }

    /// In this unit both λ and the trace are near enough to 1 for `f32`.
    pub(super) fn unit(&self, curvature: &Curvature) -> f64 {
        self.lambda.sqrt() * (self.lambda + curvature.trace).sqrt()
    }

    /// This process's B/`scale`.
    pub(super) fn draw<T: Scalar>(
        &self,
        curvature: &Curvature,
        size: usize,
        placing: Placing,
        scale: f64,
    ) -> Pages<T> {
        let placing = match placing {
            Placing::Random(seed) => Placing::Random(seed.child(self.group.index() as u64)),
            in_order => in_order,
        };
        let place = |k: usize| match placing {
            Placing::From(first) => (first + k, 1.0),
            Placing::Random(seed) => {
                let bits = seed.child(k as u64).value();
                ((((bits >> 32) * size as u64) >> 32) as usize, if bits & 1 == 0 { 1.0 } else { -1.0 })
            }
        };
        // Sorted by destination, each row of B is one short sum that a single thread does in the cache.
        let count = curvature.rows.len();
        let mut starts = vec![0; size + 2];
        (0..count).for_each(|k| starts[place(k).0 + 2] += 1);
        (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        let (mut rows, mut weights) = (vec![0; count], vec![0.0; count]);
        for k in 0..count {
            let (bucket, sign) = place(k);
            let at = starts[bucket + 1];
            (rows[at], weights[at]) = (curvature.rows[k], sign * curvature.weights[k].sqrt() / scale);
            starts[bucket + 1] += 1;
        }

        let (dim, source) = (self.dim(), self.source);
        let mut sketch = Pages::zeroed(size * padded(dim));
        sketch.par_chunks_mut(padded(dim)).with_min_len(16).enumerate().for_each_init(
            || (vec![0.0; dim], Vec::new()),
            |(sum, scratch), (bucket, out): (usize, &mut [T])| {
                let range = starts[bucket]..starts[bucket + 1];
                sum.fill(0.0);
                source.add(&rows[range.clone()], &weights[range.clone()], sum, scratch);
                axpy(sum, -weights[range].iter().sum::<f64>(), &curvature.mean);
                // Products of entries this far below λ's root would be subnormal, and slow.
                let flushed = |value: f64| if value.abs() < T::EPSILON.powi(2) * 1e-3 { 0.0 } else { value };
                out.iter_mut().zip(&*sum).for_each(|(out, &value)| *out = T::from_f64(flushed(value)));
            },
        );
        sketch
    }
}
