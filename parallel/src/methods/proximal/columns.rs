//! The design's columns, as all the outputs of a problem need them: their centre, their copies, and their products with slopes.

use std::cell::{Ref, RefCell};
use std::sync::Arc;

use super::candidates::Candidates;
use crate::algebra::{axpy, slices};
use crate::data::{Bits, Column, Quantized, Source};
use crate::policy::POLICY;
use crate::problems::linear::Data;
use crate::problems::linear::scores::Lists;
use crate::{ElasticNet, Error, memory};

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

pub(super) struct Columns<'a> {
    data: Data<'a>,
    net: &'a ElasticNet,
    /// The means, where there is an intercept and the columns are dense.
    pub(super) centre: Arc<[f64]>,
    candidates: RefCell<Candidates>,
}

impl<'a> Columns<'a> {
    pub(super) fn new(data: &Data<'a>, net: &'a ElasticNet) -> Self {
        let (design, sample) = (data.design(), &*data.sample);
        let (centre, candidates) = if design.is_sparse() {
            (Vec::new(), Candidates::sparse(data, net))
        } else {
            let [centre, squares] =
                design.column_moments(&sample.rows, &sample.weights, data.model.intercept);
            (centre, Candidates::dense(squares))
        };
        Self { data: data.clone(), net, centre: centre.into(), candidates: RefCell::new(candidates) }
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
        } else if self.net.l1_ratio > 0.0
            && design.columns() >= POLICY.proximal.quantized_columns
            && design.gains_by_quantizing()
        {
            Precision::QuantizedPasses
        } else {
            Precision::SingleColumns
        }
    }

    /// They only grow in number.
    pub(super) fn candidates(&self) -> Ref<'_, Candidates> {
        self.candidates.borrow()
    }

    /// A bound on a column's entries about any centre.
    pub(super) fn magnitude(&self, feature: usize) -> f64 {
        2.0 * self.data.design().magnitudes[feature]
    }

    /// As [`Candidates::cover`].
    pub(super) fn cover(&self, least: f64) -> Result<(), Error> {
        self.candidates.borrow_mut().cover(&self.data, self.net, least)
    }

    /// These rising columns. Free ones are never rounded, since a certificate solves for those.
    pub(super) fn gather(&self, features: &[usize], precision: Precision) -> Result<Vec<Column>, Error> {
        let (design, rows) = (self.data.design(), &self.data.sample.rows);
        if design.is_sparse() {
            let mut candidates = self.candidates.borrow_mut();
            candidates.include(&self.data, self.net, features)?;
            return Ok(features.iter().filter_map(|&j| candidates.column(j)).collect());
        }
        let bytes = if precision == Precision::Double { 8.0 } else { 6.0 };
        memory::ensure("the columns of the working set", bytes * features.len() as f64 * rows.len() as f64)?;
        let is_rounded = |j: usize| self.net.factor(j) > 0.0;
        let mut kinds = [(false, Bits::Double), (true, precision.bits())].map(|(kind, bits)| {
            let own = Vec::from_iter(features.iter().copied().filter(|&j| is_rounded(j) == kind));
            design.gather_dense(rows, &own, &self.centre, bits).into_iter()
        });
        Ok(features.iter().filter_map(|&j| kinds[usize::from(is_rounded(j))].next()).collect())
    }

    /// Writes the candidates' exact products with the slopes.
    pub(super) fn multiply(&self, slopes: &Lists, out: &mut Lists) {
        if !self.data.design().is_sparse() {
            return self.sweep(Source::Exact(self.data.design()), slopes, out);
        }
        slopes.iter().zip(out).for_each(|(slopes, out)| self.candidates().multiply(slopes, out));
    }

    /// As [`Self::multiply`] from the quantized copy, with each product moved away from zero by a bound on its error. Returns
    /// that bound for a column of magnitude 1. It declines unless most bounds are slight beside the `threshold`.
    pub(super) fn overestimate(&self, slopes: &Lists, threshold: f64, out: &mut Lists) -> Option<f64> {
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
            .flatten()
            .zip(design.magnitudes.iter().cycle())
            .for_each(|(out, magnitude)| *out += (error * magnitude).copysign(*out));
        Some(error)
    }

    fn sweep(&self, source: Source, slopes: &Lists, out: &mut Lists) {
        *out = source.combine(&self.data.sample.rows, &slices(slopes));
        out.iter_mut()
            .zip(slopes)
            .for_each(|(out, slopes)| axpy(out, -slopes.iter().sum::<f64>(), &self.centre));
    }
}
