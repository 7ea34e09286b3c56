//! Drawing B = SA, the row sketch of Remark 3 with one nonzero in each column of S, in one pass.

use pastur_kernel::{Scalar, Seed};
use rayon::prelude::*;

use crate::algebra::{axpy, padded};
use crate::memory::Pages;
use crate::policy::POLICY;
use crate::problems::linear::{Curvature, Data};
use crate::work::Work;

/// A sketch to be drawn, in `f32` if it `is_single`.
#[derive(Clone, Copy)]
pub(crate) struct Draw {
    pub(super) size: usize,
    pub(super) is_single: bool,
    pub(super) seed: Seed,
}

/// Which row of B each row of A is added to.
#[derive(Clone, Copy)]
pub(super) enum Placing {
    /// A random one, with a random sign.
    Random(Seed),
    /// One of its own, in order from this one.
    From(usize),
}

/// In this unit both λ and the trace are near enough to 1 for `f32`.
pub(crate) fn unit(lambda: f64, curvature: &Curvature) -> f64 {
    lambda.sqrt() * (lambda + curvature.extent.trace).sqrt()
}

/// B in the root of that unit, with its rows `padded(d)` apart.
pub(super) fn draw<T: Scalar>(data: &Data, curvature: &Curvature, size: usize, placing: Placing) -> Pages<T> {
    Work::Sketch.add(size);
    let place = |k: usize| match placing {
        Placing::From(first) => (first + k, 1.0),
        Placing::Random(seed) => {
            let bits = seed.child(k as u64).value();
            ((((bits >> 32) * size as u64) >> 32) as usize, if bits & 1 == 0 { 1.0 } else { -1.0 })
        }
    };
    let (dim, scale) = (data.dim(), unit(data.lambda(), curvature).sqrt());
    let mut sketch = Pages::<T>::zeroed(size * padded(dim));
    data.source.in_any_order(&curvature.rows, |places, held, numbers| {
        // Sorted by destination, each row of B is one short sum that a single thread does in the cache.
        let (mut starts, is_first) = (vec![0; size + 2], places.start == 0);
        places.clone().for_each(|k| starts[place(k).0 + 2] += 1);
        (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        let (mut rows, mut weights) = (vec![0; numbers.len()], vec![0.0; numbers.len()]);
        for (k, &row) in places.zip(numbers) {
            let (bucket, sign) = place(k);
            let at = starts[bucket + 1];
            (rows[at], weights[at]) = (row, sign * curvature.weights[k].sqrt() / scale);
            starts[bucket + 1] += 1;
        }
        let buckets = sketch.par_chunks_mut(padded(dim)).with_min_len(POLICY.blocks.vectors).enumerate();
        buckets.filter(|&(bucket, _)| starts[bucket] < starts[bucket + 1]).for_each_init(
            || (vec![0.0; dim], Vec::new()),
            |(sum, scratch), (bucket, out): (usize, &mut [T])| {
                let range = starts[bucket]..starts[bucket + 1];
                // A fresh page that is read before it is written faults twice.
                match is_first {
                    true => sum.fill(0.0),
                    false => sum.iter_mut().zip(&*out).for_each(|(sum, earlier)| *sum = earlier.to_f64()),
                }
                held.add(&rows[range.clone()], &weights[range.clone()], sum, scratch);
                axpy(sum, -weights[range].iter().sum::<f64>(), &curvature.mean);
                // Products of entries this far below λ's root would be subnormal, and slow.
                let flushed = |value: f64| if value.abs() < T::EPSILON.powi(2) * 1e-3 { 0.0 } else { value };
                out.iter_mut().zip(&*sum).for_each(|(out, &value)| *out = T::from_f64(flushed(value)));
            },
        );
    });
    sketch
}
