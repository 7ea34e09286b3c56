//! The design's columns, as all the outputs of a problem need them: their sizes, their copies, and their products with slopes.

use std::cell::RefCell;
use std::sync::Arc;

use rayon::prelude::*;

use crate::algebra::{axpy, slices};
use crate::data::{Bits, Column, Quantized, Source, SparseColumns};
use crate::policy::POLICY;
use crate::problems::linear::Data;
use crate::problems::linear::scores::Lists;
use crate::{ElasticNet, Error, memory};

/// What one reading of the design tells about each column.
pub(super) struct Measures {
    /// The means, where there is an intercept and the columns are dense.
    pub(super) centre: Vec<f64>,
    /// The root mean squares.
    pub(super) sizes: Vec<f64>,
}

/// Where fewer bits serve. A certificate needs the exact gradient of the working set, from its residues or else from the pass.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Precision {
    /// As the next, but passes read the quantized copy, and only bound the gradients outside the working set.
    QuantizedPasses,
    /// The working set's columns are in `f32`, and so are Hessians.
    SingleColumns,
    #[default]
    Double,
}

impl Precision {
    pub(super) fn bits(self) -> Bits {
        match self {
            Self::QuantizedPasses => Bits::WithResidues,
            Self::SingleColumns => Bits::Single,
            Self::Double => Bits::Double,
        }
    }
}

/// Of a sparse design only the *candidates* are looked at. A column's gradient is at most its mean magnitude times the
/// steepest slope, which keeps the rare columns of text from ever leaving zero.
pub(super) struct Columns<'a> {
    data: Data<'a>,
    net: &'a ElasticNet,
    pub(super) measures: Arc<Measures>,
    /// For a sparse design: the entries of each column.
    counts: Vec<u32>,
    candidates: RefCell<Candidates>,
}

#[derive(Default)]
struct Candidates {
    blocks: Vec<Arc<SparseColumns>>,
    /// Each column's mean magnitude over its factor, rounded up. It is negative once that is a candidate.
    magnitudes: Vec<f32>,
    rest: Rest,
}

/// Over the columns that are no candidates, and each over its factor.
#[derive(Clone, Copy, Default)]
pub(super) struct Rest {
    /// The largest mean magnitude.
    pub(super) magnitude: f64,
    /// The largest root mean square.
    pub(super) size: f64,
}

impl<'a> Columns<'a> {
    pub(super) fn new(data: &Data<'a>, net: &'a ElasticNet) -> Self {
        let (design, rows, weights) = (data.design(), &data.sample.rows, &data.sample.weights);
        let (mut centre, mut counts, mut candidates) = (Vec::new(), Vec::new(), Candidates::default());
        let mut sizes;
        if design.is_sparse() {
            let magnitudes = || {
                let (mut sums, mut counts) = (vec![0.0_f32; data.dim()], vec![0_u32; data.dim()]);
                design.for_each_stored(rows, |place, j, x| {
                    (sums[j], counts[j]) = (sums[j] + (weights[place] * x.abs()) as f32, counts[j] + 1);
                });
                // Each term may have lost a rounding of the whole sum, or have underflowed.
                for (j, (sum, &count)) in sums.iter_mut().zip(&counts).enumerate() {
                    let lost = f64::from(count) * f64::from(f32::EPSILON * *sum + f32::MIN_POSITIVE);
                    *sum = above((f64::from(*sum) + lost) / net.factor(j));
                }
                (sums, counts)
            };
            let squares = || {
                let mut sums = vec![0.0; data.dim()];
                design.for_each_stored(rows, |place, j, x| sums[j] += weights[place] * x * x);
                sums
            };
            ((candidates.magnitudes, counts), sizes) = rayon::join(magnitudes, squares);
            candidates.rest = Rest { magnitude: f64::INFINITY, size: f64::INFINITY };
        } else {
            [centre, sizes] = design.column_moments(rows, weights, data.model.intercept);
        }
        sizes.iter_mut().for_each(|size| *size = size.sqrt());
        let measures = Arc::new(Measures { centre, sizes });
        Self { data: data.clone(), net, measures, counts, candidates: RefCell::new(candidates) }
    }

    /// Fewer bits serve a dense design that is too large for the cache, if `f32` has the range for its products.
    pub(super) fn first_precision(&self) -> Precision {
        let (design, policy) = (self.data.design(), POLICY.precision);
        let is_moderate = |&most: &f64| most == 0.0 || most.max(1.0 / most) <= policy.largest_scale;
        if design.is_sparse()
            || (design.stored() as f64) < policy.cached_entries
            || !design.magnitudes.iter().all(is_moderate)
        {
            Precision::Double
        } else if self.net.l1_ratio > 0.0 && design.columns() >= POLICY.proximal.quantized_columns {
            Precision::QuantizedPasses
        } else {
            Precision::SingleColumns
        }
    }

    pub(super) fn rest(&self) -> Rest {
        self.candidates.borrow().rest
    }

    /// A number that grows whenever the candidates do.
    pub(super) fn generation(&self) -> usize {
        self.candidates.borrow().blocks.len()
    }

    pub(super) fn for_each_candidate(&self, mut each: impl FnMut(usize)) {
        if !self.data.design().is_sparse() {
            return (0..self.data.dim()).for_each(each);
        }
        let blocks = &self.candidates.borrow().blocks;
        blocks.iter().flat_map(|block| &block.features).for_each(|&feature| each(feature as usize));
    }

    /// Leaves no column out whose mean magnitude over its factor is above `least`.
    pub(super) fn cover(&self, least: f64) -> Result<(), Error> {
        if self.rest().magnitude <= least {
            return Ok(());
        }
        let least = least / POLICY.proximal.candidate_lead;
        let is_wanted = |pair: &(&f32, u32)| *pair.0 >= 0.0 && f64::from(*pair.0) >= least;
        let wanted = self
            .candidates
            .borrow()
            .magnitudes
            .iter()
            .zip(0..)
            .filter(is_wanted)
            .map(|pair| pair.1)
            .collect();
        self.extend(wanted)
    }

    fn extend(&self, features: Vec<u32>) -> Result<(), Error> {
        let entries: f64 =
            features.iter().map(|&feature| f64::from(self.counts[feature as usize]) + 2.0).sum();
        memory::ensure("the columns of the working set", 12.0 * entries)?;
        let Candidates { blocks, magnitudes, rest } = &mut *self.candidates.borrow_mut();
        features.iter().for_each(|&feature| magnitudes[feature as usize] = -1.0);
        if !features.is_empty() {
            blocks.push(Arc::new(self.data.design().gather_sparse(
                &self.data.sample.rows,
                features,
                &self.counts,
            )));
        }
        *rest = Rest::default();
        for (j, &magnitude) in magnitudes.iter().enumerate().filter(|pair| *pair.1 >= 0.0) {
            rest.magnitude = rest.magnitude.max(magnitude.into());
            rest.size = rest.size.max(self.measures.sizes[j] / self.net.factor(j));
        }
        Ok(())
    }

    /// These rising columns. Free ones are never rounded, since a certificate solves for those.
    pub(super) fn gather(&self, features: &[usize], precision: Precision) -> Result<Vec<Column>, Error> {
        let (design, rows) = (self.data.design(), &self.data.sample.rows);
        if design.is_sparse() {
            let is_missing = |j: &&usize| self.candidates.borrow().magnitudes[**j] >= 0.0;
            let missing = Vec::from_iter(features.iter().filter(is_missing).map(|&j| j as u32));
            if !missing.is_empty() {
                self.extend(missing)?;
            }
            let blocks = &self.candidates.borrow().blocks;
            let find = |block: &Arc<SparseColumns>, j: usize| {
                block
                    .features
                    .binary_search(&(j as u32))
                    .ok()
                    .map(|index| Column::Sparse(block.clone(), index))
            };
            return Ok(features
                .iter()
                .filter_map(|&j| blocks.iter().find_map(|block| find(block, j)))
                .collect());
        }
        let bytes = if precision == Precision::Double { 8.0 } else { 6.0 };
        memory::ensure("the columns of the working set", bytes * features.len() as f64 * rows.len() as f64)?;
        let is_rounded = |j: usize| self.net.factor(j) > 0.0;
        let mut kinds = [(false, Bits::Double), (true, precision.bits())].map(|(kind, bits)| {
            let own = Vec::from_iter(features.iter().copied().filter(|&j| is_rounded(j) == kind));
            design.gather_dense(rows, &own, &self.measures.centre, bits).into_iter()
        });
        Ok(features.iter().filter_map(|&j| kinds[usize::from(is_rounded(j))].next()).collect())
    }

    /// Writes the candidates' exact products with the slopes, score after score.
    pub(super) fn multiply(&self, slopes: &Lists, out: &mut [f64]) {
        if !self.data.design().is_sparse() {
            return self.sweep(Source::Exact(self.data.design()), slopes, out);
        }
        for (slopes, out) in slopes.iter().zip(out.chunks_mut(self.data.dim())) {
            for block in &self.candidates.borrow().blocks {
                let products: Vec<f64> = (0..block.features.len())
                    .into_par_iter()
                    .with_min_len(POLICY.blocks.vectors)
                    .map(|index| block.dot(index, slopes))
                    .collect();
                block
                    .features
                    .iter()
                    .zip(products)
                    .for_each(|(&feature, product)| out[feature as usize] = product);
            }
        }
    }

    /// As [`Self::multiply`] from the quantized copy, with each product moved away from zero by a bound on its error. Returns
    /// that bound for a column of magnitude 1. It declines unless most bounds are slight beside the `threshold`.
    pub(super) fn overestimate(&self, slopes: &Lists, threshold: f64, out: &mut [f64]) -> Option<f64> {
        let (design, policy) = (self.data.design(), POLICY.proximal);
        let total = slopes.iter().map(|list| list.iter().map(|slope| slope.abs()).sum()).fold(0.0, f64::max);
        let error = total * Quantized::sum_error(self.data.sample.rows.len(), design.columns(), slopes.len());
        // About the chance that a column must join only because its bound is too wide.
        let doubt =
            |(j, magnitude): (usize, &f64)| (error * magnitude / (threshold * self.net.factor(j))).min(1.0);
        let doubts: f64 = design.magnitudes.iter().enumerate().filter(|pair| *pair.1 > 0.0).map(doubt).sum();
        let suits = threshold > 0.0
            && total.max(1.0 / total) <= POLICY.precision.largest_scale
            && doubts <= policy.quantized_error * design.columns() as f64;
        let copy = suits.then(|| design.lend_quantized())??;
        self.sweep(Source::Quantized(design, &copy), slopes, out);
        out.iter_mut()
            .zip(design.magnitudes.iter().cycle())
            .for_each(|(out, magnitude)| *out += (error * magnitude).copysign(*out));
        Some(error)
    }

    fn sweep(&self, source: Source, slopes: &Lists, out: &mut [f64]) {
        let sums = source.combine(&self.data.sample.rows, &slices(slopes));
        for ((out, sum), slopes) in out.chunks_mut(self.data.dim()).zip(sums).zip(slopes) {
            out.copy_from_slice(&sum);
            axpy(out, -slopes.iter().sum::<f64>(), &self.measures.centre);
        }
    }
}

/// An `f32` that is not below it. 0/0 is infinite.
fn above(value: f64) -> f32 {
    (value as f32).next_up().min(f32::INFINITY)
}
