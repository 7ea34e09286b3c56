//! Two sums in one round.

use std::cell::Cell;

use crate::Shards;

/// Shards whose next sum can carry another along, which then needs no round of its own.
pub(crate) struct DeferredSums<'a> {
    shards: &'a dyn Shards,
    posted: Cell<Option<Vec<f64>>>,
    delivered: Cell<Option<Vec<f64>>>,
}

impl<'a> DeferredSums<'a> {
    pub(crate) fn new(shards: &'a dyn Shards) -> Self {
        Self { shards, posted: Cell::default(), delivered: Cell::default() }
    }

    /// Every process must post as many values, before the same sum.
    pub(crate) fn post(&self, values: Vec<f64>) {
        self.posted.set(Some(values));
    }

    /// The sums of what was posted, if a round has carried them. Otherwise the post is withdrawn.
    pub(crate) fn collect(&self) -> Option<Vec<f64>> {
        self.posted.take();
        self.delivered.take()
    }
}

impl Shards for DeferredSums<'_> {
    fn index(&self) -> usize {
        self.shards.index()
    }

    fn sum(&self, values: &mut [f64]) {
        let Some(mut both) = self.posted.take() else { return self.shards.sum(values) };
        let posted = both.len();
        both.extend_from_slice(values);
        self.shards.sum(&mut both);
        values.copy_from_slice(&both.split_off(posted));
        self.delivered.set(Some(both));
    }

    fn max(&self, values: &mut [f64]) {
        self.shards.max(values);
    }
}
