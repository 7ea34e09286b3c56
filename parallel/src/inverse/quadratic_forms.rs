//! Each row's variance q = x̃ᵀ(H + λI)⁻¹x̃ for one Hessian, where x̃ is the centred row. Its leverage is D·q.
//!
//! With probes v whose covariance is (H + λI)⁻¹, q is the mean of (vᵀx̃)², and one pass serves them all.

use pastur_kernel::linalg::solve_triangular;
use rayon::prelude::*;

use super::debiased::{Failure, Gram, Inverse, Query};
use crate::algebra::{Factor, dot, padded, slices};
use crate::data::{Pass, Tile};
use crate::methods::{Inherited, Woodbury};
use crate::policy::POLICY;
use crate::problems::linear::{Curvature, Data, Elimination, Linear};

pub(crate) struct Variances {
    /// For the rows of the sample, from each half of the probes. The estimate is their mean.
    pub(crate) halves: [Vec<f64>; 2],
    pub(crate) inherited: Option<Inherited>,
}

/// `None` where no sketch that is large enough can be afforded. `held` is a Gram matrix of this Hessian, if there is
/// one, and is left with the one that served.
pub(crate) fn variances(
    problem: &Linear,
    curvature: &Curvature,
    mut query: Query,
    held: &mut Option<Gram>,
) -> Option<Variances> {
    let data = &problem.data;
    let exact = |own: Vec<f64>, inherited| Some(Variances { halves: [own.clone(), own], inherited });
    if query.probes.is_none() && problem.facts().elimination().is_some() {
        let (all, of_intercept) = (
            Elimination::new(problem, curvature)?.variances(),
            f64::from(data.model.intercept) / curvature.extent.total,
        );
        let own = data.sample.rows.iter().map(|&row| (all[row as usize] - of_intercept).max(0.0));
        return exact(own.collect(), None);
    } else if let (None, Some(products)) = (query.probes, &data.design().known_products) {
        let inverse = Woodbury::new(data, curvature.on_all_rows(data), products, false)?;
        return exact(inverse.variances(), Some(inverse.into_inherited(data.design())));
    }
    held.take_if(|gram| !gram.may_serve(data.lambda(), &query));
    if query.probes.is_none() && !data.design().is_sparse() && data.dim() >= POLICY.blocks.solved_columns {
        let gram = held.take().or_else(|| Gram::new(problem, curvature, &query, 0))?;
        let factor = Factor::new(gram.hessian()?, data.lambda())?;
        let (own, size) = (solved_squares(data, curvature, &factor), gram.size_for(curvature, data.dim()));
        *held = Some(gram);
        return exact(own, Some(Inherited { inverse: factor.into_preconditioner(), size }));
    }
    for round in 0..POLICY.inverse.sketches {
        let gram = held.take().or_else(|| Gram::new(problem, curvature, &query, round))?;
        match gram.invert(data.lambda(), &query) {
            Err(Failure::Indefinite) => break,
            Err(Failure::TooSmall(needed)) => query.expected = needed.max(query.expected),
            Ok(Inverse { preconditioner, probes, scale }) => {
                let halves =
                    mean_squares(data, curvature, &probes, 2.0 * scale / query.probes.unwrap_or(1) as f64);
                let size = gram.size_for(curvature, data.dim());
                *held = Some(gram);
                return Some(Variances {
                    halves,
                    inherited: Some(Inherited { inverse: preconditioner, size }),
                });
            }
        }
    }
    None
}

/// ‖L⁻¹x̃‖² for dense rows, which takes half the work of a full set of probes.
fn solved_squares(data: &Data, curvature: &Curvature, factor: &Factor<f64>) -> Vec<f64> {
    let (rows, dim, stride) = (&data.sample.rows, data.dim(), padded(data.dim()));
    let (mut squares, height) = (vec![0.0; rows.len()], POLICY.blocks.rows);
    let of_block = |block: &mut Vec<f64>, (squares, rows): (&mut [f64], &[u32])| {
        block.resize(rows.len() * stride, 0.0);
        data.design().copy_rows(rows, &vec![1.0; rows.len()], &curvature.mean, block, stride);
        solve_triangular(factor.lower.view(), block, rows.len(), stride);
        squares.iter_mut().zip(block.chunks(stride)).for_each(|(out, own)| *out = dot(&own[..dim], own));
    };
    squares.par_chunks_mut(height).zip(rows.par_chunks(height)).for_each_with(Vec::new(), of_block);
    squares
}

/// `scale`·Σ(vᵀx̃)² over the even probes, and over the odd ones.
fn mean_squares(data: &Data, curvature: &Curvature, probes: &[Vec<f64>], scale: f64) -> [Vec<f64>; 2] {
    let rows = &data.sample.rows;
    let mut halves = [(); 2].map(|()| vec![0.0; rows.len()]);
    for block in probes.chunks(POLICY.inverse.block) {
        let (centres, before) =
            (Vec::from_iter(block.iter().map(|probe| dot(&curvature.mean, probe))), halves.clone());
        let each = |Tile { places, products, kept, .. }: Tile| {
            let height = places.len();
            kept.chunks_mut(height)
                .zip(&before)
                .for_each(|(out, old)| out.copy_from_slice(&old[places.clone()]));
            for (k, (products, centre)) in products.chunks(height).zip(&centres).enumerate() {
                let sums = kept[k % 2 * height..].iter_mut().zip(products);
                sums.for_each(|(sum, x)| *sum += scale * (x - centre) * (x - centre));
            }
        };
        let kept = halves.iter_mut().map(Vec::as_mut_slice).collect();
        data.source.sweep(Pass::of_products(rows, &slices(block)), kept, each);
    }
    halves
}
