//! The file of a sparse model, which lists only the features that it uses.

use std::borrow::Cow;

use pastur_parallel::memory;

use super::{Model, Stored};
use crate::features::Scaling;
use crate::{Error, limits};

/// With fewer unused features the zeros take under 64 KiB an output, which is not worth a format that older programs refuse.
const LEAST_UNUSED: usize = 1 << 14;

impl Stored {
    /// Each list with an entry for each feature, and the entry of an unused one.
    fn lists(&mut self) -> Vec<(&mut Vec<f64>, f64)> {
        let scaling = self.scaling.as_mut().filter(|_| self.rbf.is_none());
        let scaling =
            scaling.into_iter().flat_map(|Scaling { centres, scales }| [(centres, 0.0), (scales, 1.0)]);
        self.weights.iter_mut().map(|list| (list, 0.0)).chain(scaling).collect()
    }
}

impl Model {
    /// Has its file leave out the features whose weights are all zero, if those are many and most.
    pub(crate) fn leave_out_unused(&mut self) {
        let is_used =
            Vec::from_iter((0..self.features()).map(|j| self.weights().iter().any(|list| list[j] != 0.0)));
        let used = Vec::from_iter((0..is_used.len()).filter(|&j| is_used[j]));
        if is_used.len() - used.len() < LEAST_UNUSED.max(used.len()) {
            return;
        }
        for (list, unused) in self.0.lists() {
            list.iter_mut().zip(&is_used).filter(|pair| !pair.1).for_each(|(entry, _)| *entry = unused);
        }
        self.0.indices = Some(used);
        self.0.format_version = self.least_version();
    }

    /// As its file has it.
    pub(super) fn compact(&self) -> Cow<'_, Stored> {
        let mut stored = Cow::Borrowed(&self.0);
        if let Some(indices) = &self.0.indices {
            for (list, _) in stored.to_mut().lists() {
                *list = indices.iter().map(|&j| list[j]).collect();
            }
        }
        stored
    }

    /// Gives the lists of a file an entry for each feature. Returns what is wrong with its indices, if anything.
    pub(super) fn expand(&mut self) -> Result<Option<&'static str>, Error> {
        let Some(indices) = self.0.indices.clone() else { return Ok(None) };
        let (features, lists) = (self.features(), self.0.lists());
        if !(indices.is_sorted_by(|a, b| a < b)
            && indices.last().is_none_or(|&last| last < features)
            && (1..=limits::INDEX + 1).contains(&features)
            && lists.iter().all(|(list, _)| list.len() == indices.len()))
        {
            return Ok(Some("its indices must rise, be features, and have one weight each"));
        }
        memory::ensure("this model", 8.0 * lists.len() as f64 * features as f64)?;
        for (list, unused) in lists {
            let entries = std::mem::replace(list, vec![unused; features]);
            indices.iter().zip(entries).for_each(|(&j, entry)| list[j] = entry);
        }
        Ok(None)
    }
}
