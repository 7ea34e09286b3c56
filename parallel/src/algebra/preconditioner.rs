//! An approximate inverse that several systems may share.

use std::sync::Arc;

use rayon::prelude::*;

type Apply<'a> = dyn Fn(&[&[f64]]) -> Vec<Vec<f64>> + Send + Sync + 'a;

/// An approximation of r ↦ (H + λI)⁻¹r. A clone is the same one.
#[derive(Clone)]
pub(crate) struct Preconditioner<'a>(Arc<Apply<'a>>);

impl<'a> Preconditioner<'a> {
    pub(crate) fn of_blocks(apply: impl Fn(&[&[f64]]) -> Vec<Vec<f64>> + Send + Sync + 'a) -> Self {
        Self(Arc::new(apply))
    }

    /// For one that gains nothing from a block.
    pub(crate) fn of_vectors(apply: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'a) -> Self {
        Self::of_blocks(move |vectors| vectors.iter().map(|vector| apply(vector)).collect())
    }

    pub(crate) fn identity() -> Self {
        Self::of_vectors(<[f64]>::to_vec)
    }

    /// (`shift` + `share`·`diagonal`)⁻¹.
    pub(crate) fn diagonal(mut diagonal: Vec<f64>, share: f64, shift: f64) -> Self {
        diagonal.iter_mut().for_each(|entry| *entry = 1.0 / (shift + share * *entry));
        Self::of_vectors(move |vector| {
            vector.iter().zip(&diagonal).map(|(value, inverse)| value * inverse).collect()
        })
    }

    /// Applies each to its vector. Neighbours that are the same one get their vectors as a block.
    pub(crate) fn apply_each(pairs: &[(&Self, &[f64])]) -> Vec<Vec<f64>> {
        let apply = |run: &&[(&Self, &[f64])]| run[0].0.0(&run.iter().map(|pair| pair.1).collect::<Vec<_>>());
        let runs: Vec<_> = pairs.chunk_by(|a, b| Arc::ptr_eq(&a.0.0, &b.0.0)).collect();
        match &runs[..] {
            [run] => apply(run),
            _ => runs.par_iter().flat_map_iter(apply).collect(),
        }
    }
}
