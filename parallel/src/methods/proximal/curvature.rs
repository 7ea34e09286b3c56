//! The rows' curvature in their scores, and its products with moves of those.

use pastur_kernel::linalg::vectorised;

use crate::algebra::{TILE, axpy, dot};
use crate::problems::linear::scores::Lists;

/// For each row, the Hessian of wℓ in its scores: `own` on the diagonal, less `own`·`probabilities`ᵀ for several scores.
#[derive(Clone, Default)]
pub(super) struct Curvature {
    pub(super) own: Lists,
    pub(super) probabilities: Lists,
}

impl Curvature {
    /// The mean of each row's v under its probabilities. It is empty for one score.
    fn means(&self, v: &Lists) -> Vec<f64> {
        let mut means = vec![0.0; self.probabilities.first().map_or(0, Vec::len)];
        for (probabilities, v) in self.probabilities.iter().zip(v) {
            means.iter_mut().zip(probabilities.iter().zip(v)).for_each(|(mean, (p, v))| *mean += p * v);
        }
        means
    }

    /// For each score, the rows' diagonal entries.
    pub(super) fn into_diagonals(mut self) -> Lists {
        for (own, probabilities) in self.own.iter_mut().zip(&self.probabilities) {
            own.iter_mut().zip(probabilities).for_each(|(own, p)| *own *= 1.0 - p);
        }
        self.own
    }

    /// Σ Jₖₗ over the rows.
    pub(super) fn total(&self, k: usize, l: usize) -> f64 {
        let (mut tile, probabilities) = ([1.0; TILE], self.probabilities.get(l));
        let of_tile = |(own, first): (&[f64], usize)| {
            let shares = probabilities.map_or(&[][..], |list| &list[first..]);
            tile.iter_mut().zip(shares).for_each(|(out, p)| *out = f64::from(k == l) - p);
            dot(own, &tile)
        };
        self.own[k].chunks(TILE).zip((0..).step_by(TILE)).map(of_tile).sum()
    }

    /// `out` += `scale`·Jv.
    pub(super) fn add_applied(&self, scale: f64, v: &Lists, out: &mut Lists) {
        let means = self.means(v);
        for ((out, own), v) in out.iter_mut().zip(&self.own).zip(v) {
            let terms = out.iter_mut().zip(own).zip(v);
            vectorised(
                #[inline(always)]
                || match means.is_empty() {
                    true => terms.for_each(|((out, c), v)| *out += scale * c * v),
                    false => {
                        terms.zip(&means).for_each(|(((out, c), v), mean)| *out += scale * c * (v - mean))
                    }
                },
            );
        }
    }

    /// uᵀJv.
    pub(super) fn form(&self, u: &Lists, v: &Lists) -> f64 {
        let (means, mut tile, mut sum) = (self.means(v), [0.0; TILE], 0.0);
        for ((u, own), v) in u.iter().zip(&self.own).zip(v) {
            for first in (0..v.len()).step_by(TILE) {
                let tile = &mut tile[..TILE.min(v.len() - first)];
                tile.copy_from_slice(&v[first..first + tile.len()]);
                axpy(tile, -1.0, means.get(first..).unwrap_or_default());
                tile.iter_mut().zip(&own[first..]).for_each(|(out, c)| *out *= c);
                sum += dot(tile, &u[first..]);
            }
        }
        sum
    }
}
