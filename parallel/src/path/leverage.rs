//! Each row's variance q = x̃ᵀ(H + λI)⁻¹x̃ for one Hessian, where x̃ is the centred row. Its leverage is D·q.
//!
//! With probes v whose covariance is (H + λI)⁻¹, q is the mean of (vᵀx̃)², and one pass serves them all. For a row
//! sketch B the debiased inverse is (λ̂/λ)(BᵀB + λ̂I)⁻¹, by Remark 3.

use std::sync::Arc;

use pastur_kernel::{Scalar, Seed};

use crate::Group;
use crate::algebra::{Factor, Moments, Preconditioner, SketchInverse, Symmetric, dot, slices};
use crate::design::{Pass, Tile};
use crate::memory::Pages;
use crate::methods::{Cost, Inherited, draw_whole, unit};
use crate::problems::linear::{Curvature, Data, gram};

/// A sketch gets this many rows for each expected degree of freedom, and serves down to the second number.
const OVERSAMPLING: [f64; 2] = [3.0, 2.0];
/// A shift serves if the λ that it debiases for is this near.
const NEAR: f64 = 0.03;
/// The probes in one pass.
const BLOCK: usize = 96;

/// How the variances are to be found.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// `None` for a full set, on the Hessian itself.
    pub(super) probes: Option<usize>,
    /// About d_H.
    pub(super) expected: f64,
    /// The sketches that are held at once.
    pub(super) kept: usize,
    pub(super) debias: bool,
    pub(super) seed: Seed,
}

pub(super) struct Variances {
    /// For the rows of the sample, from each half of the probes. The estimate is their mean.
    pub(super) halves: [Vec<f64>; 2],
    pub(super) inherited: Inherited,
}

/// The Hessian or a sketch of it, which serves any λ.
pub(super) struct Gram {
    matrix: Box<dyn Invertible>,
    /// m; `None` where no rows were mixed.
    size: Option<usize>,
    /// The least λ that stands out from its rounding.
    least: f64,
    is_exact: bool,
}

/// (BᵀB + tI)⁻¹.
struct Inverse {
    preconditioner: Preconditioner<'static>,
    probes: Vec<Vec<f64>>,
    /// λ̂/λ.
    scale: f64,
}

trait Invertible {
    /// The inverse, at a shift near `guess` that debiases a sketch of `size` rows. Otherwise about d_H, if the
    /// sketch is too small for it, or `None` if rounding has left it indefinite.
    fn invert(
        &self,
        lambda: f64,
        size: Option<usize>,
        guess: f64,
        request: &Request,
    ) -> Result<Inverse, Option<f64>>;
}

struct Held<T> {
    /// BᵀB; or BBᵀ, with B itself.
    gram: Symmetric<T>,
    rows: Option<Arc<Pages<T>>>,
    dim: usize,
    unit: f64,
}

impl<T: Scalar> Invertible for Held<T> {
    fn invert(
        &self,
        lambda: f64,
        size: Option<usize>,
        guess: f64,
        request: &Request,
    ) -> Result<Inverse, Option<f64>> {
        let (lambda, mut share) =
            (lambda / self.unit, size.map_or(0.0, |size| (guess / size as f64).min(0.4)));
        let mut factor = Factor::new(&self.gram, lambda * (1.0 - share)).ok_or(None)?;
        // By Theorem 3 a shift t is the debiased one for λ = 1/ŝ(−t), where d_H/m = 1 − t·ŝ(−t).
        for round in 0.. {
            let Some(size) = size else { break };
            let served = Moments::of(&factor, size).resolution();
            share = 1.0 - factor.shift / served;
            if share * OVERSAMPLING[1] > 1.0 {
                return Err(Some(share * size as f64 * (served / lambda).sqrt().clamp(1.0, 4.0)));
            } else if round == 4 || (served / lambda - 1.0).abs() <= NEAR {
                break;
            }
            drop(factor);
            factor = Factor::new(&self.gram, lambda * (1.0 - share)).ok_or(None)?;
        }
        if !request.debias && size.is_some() {
            (factor, share) = (Factor::new(&self.gram, lambda).ok_or(None)?, 0.0);
        }
        let inverse = SketchInverse::of_parts(self.rows.clone(), factor);
        let probes = inverse.probes(self.dim, request.probes, request.seed.child(0));
        let scale = (1.0 - share) / self.unit;
        Ok(Inverse { preconditioner: inverse.into_preconditioner(scale), probes, scale })
    }
}

impl Gram {
    fn exact(data: &Data, group: Group, curvature: &Curvature) -> Self {
        let held = Held {
            gram: gram::hessian(data.design(), curvature, group),
            rows: None,
            dim: data.dim(),
            unit: 1.0,
        };
        Self { matrix: Box::new(held), size: None, least: 0.0, is_exact: true }
    }

    /// The cheapest that serves this d_H, if one can be afforded.
    fn sufficient(
        data: &Data,
        group: Group,
        curvature: &Curvature,
        request: &Request,
        round: u64,
    ) -> Option<Self> {
        let (cost, extent, dim) = (Cost::of(data, group), curvature.extent, data.dim());
        let pass = cost.pass(extent.active);
        let mut size = (OVERSAMPLING[0] * request.expected).max(200.0) as usize;
        // Rows of uneven leverage keep a little bias, which a larger sketch removes where it costs little.
        while size < 32 * dim && cost.factor(size + size / 2, true) <= 3.0 * pass {
            size += size / 2;
        }
        size = if 3 * size >= 2 * extent.active { extent.active.max(1) } else { size };
        let least = extent.trace * if size < dim { 1e-6 } else { 1e-7 };
        let is_single = data.lambda >= least;
        let (sketch, whole) = (cost.factor(size, is_single) + 2.0 * pass, cost.hessian());
        if whole <= sketch {
            return cost
                .affords_leverages(whole, 16.0 * (dim * dim * request.kept) as f64)
                .then(|| Self::exact(data, group, curvature));
        }
        let entries = size * dim
            + 2 * size.min(dim).pow(2) * request.kept
            + if size < dim { size * dim * (request.kept - 1) } else { 0 };
        cost.affords_leverages(sketch, entries as f64 * if is_single { 4.0 } else { 8.0 }).then_some(())?;
        let (draw, seed) =
            (if is_single { sketch_in::<f32> } else { sketch_in::<f64> }, request.seed.child(1 + round));
        let (matrix, least) = (draw(data, group, curvature, size, seed), if is_single { least } else { 0.0 });
        Some(Self { matrix, size: (size < extent.active).then_some(size), least, is_exact: false })
    }
}

fn sketch_in<T: Scalar>(
    data: &Data,
    group: Group,
    curvature: &Curvature,
    size: usize,
    seed: Seed,
) -> Box<dyn Invertible> {
    let (rows, dim) = (draw_whole::<T>(data, group, curvature, size, seed), data.dim());
    let gram = SketchInverse::gram(&rows, dim);
    Box::new(Held {
        gram,
        rows: (size < dim).then(|| Arc::new(rows)),
        dim,
        unit: unit(data.lambda, curvature),
    })
}

/// `None` where no sketch that is large enough can be afforded. `held` is a Gram matrix of this Hessian, if there is
/// one, and is left with the one that served.
pub(super) fn variances(
    data: &Data,
    group: Group,
    curvature: &Curvature,
    mut request: Request,
    held: &mut Option<Gram>,
) -> Option<Variances> {
    // The expectation errs on the high side, and a trial costs far less than a new sketch.
    let serves = |gram: &Gram| {
        let is_large = gram.size.is_none_or(|size| size as f64 >= 0.85 * OVERSAMPLING[1] * request.expected);
        gram.is_exact || (request.probes.is_some() && is_large && data.lambda >= gram.least)
    };
    *held = held.take().filter(serves);
    for round in 0..12 {
        let gram = match (held.take(), request.probes) {
            (Some(gram), _) => gram,
            (None, None) => Gram::exact(data, group, curvature),
            (None, Some(_)) => Gram::sufficient(data, group, curvature, &request, round)?,
        };
        match gram.matrix.invert(data.lambda, gram.size, request.expected, &request) {
            Err(needed) => request.expected = needed?.max(request.expected),
            Ok(Inverse { preconditioner, probes, scale }) => {
                let halves =
                    mean_squares(data, curvature, &probes, 2.0 * scale / request.probes.unwrap_or(1) as f64);
                let size = gram.size.unwrap_or(curvature.extent.active.min(4 * data.dim()));
                *held = Some(gram);
                return Some(Variances { halves, inherited: Inherited { inverse: preconditioner, size } });
            }
        }
    }
    None
}

/// `scale`·Σ(vᵀx̃)² over the even probes, and over the odd ones.
fn mean_squares(data: &Data, curvature: &Curvature, probes: &[Vec<f64>], scale: f64) -> [Vec<f64>; 2] {
    let rows = &data.sample.rows;
    let mut halves = [(); 2].map(|()| vec![0.0; rows.len()]);
    for block in probes.chunks(BLOCK) {
        let (centres, before): (Vec<f64>, _) =
            (block.iter().map(|probe| dot(&curvature.mean, probe)).collect(), halves.clone());
        let each = |Tile { places, products, kept, .. }: Tile| {
            let height = places.len();
            kept.chunks_mut(height)
                .zip(&before)
                .for_each(|(out, before)| out.copy_from_slice(&before[places.clone()]));
            for (k, (products, centre)) in products.chunks(height).zip(&centres).enumerate() {
                kept[k % 2 * height..]
                    .iter_mut()
                    .zip(products)
                    .for_each(|(sum, x)| *sum += scale * (x - centre) * (x - centre));
            }
        };
        let kept = halves.iter_mut().map(Vec::as_mut_slice).collect();
        data.source.sweep(Pass { rows, vectors: &slices(block), sums: 0, totals: 0 }, kept, each);
    }
    halves
}
