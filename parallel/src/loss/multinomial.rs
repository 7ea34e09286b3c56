//! ln Σₖ e^(zₖ) − z_y, whose gradient is p − e_y and whose Hessian is J = diag(p) − ppᵀ.
//!
//! Each function takes a few rows, as one list for each class, so that its loops run along the rows.

use pastur_kernel::linalg::vectorised;

use super::Expansion;
use super::elementary::exp;

/// A smaller probability counts as zero, so that no product of two is subnormal.
const LEAST: f64 = 1e-140;

/// Writes p for these scores, and for each row the loss and 1 − p_y. Both keep their digits where p_y
/// nears 1.
pub(crate) fn expand(
    scores: &[f64],
    labels: &[f64],
    probabilities: &mut [f64],
    [losses, misses, largest]: [&mut [f64]; 3],
) {
    let height = labels.len();
    exponentiate(scores, probabilities, largest);
    for (row, &label) in labels.iter().enumerate() {
        losses[row] = std::mem::take(&mut probabilities[label as usize * height + row]);
    }
    sum_classes(probabilities, misses);
    for (row, &label) in labels.iter().enumerate() {
        let (own, others, place) = (losses[row], misses[row], label as usize * height + row);
        losses[row] = (largest[row] - scores[place]) + libm::log1p(others + (own - 1.0));
        (probabilities[place], largest[row]) = (own, 1.0 / (own + others));
        misses[row] *= largest[row];
    }
    scale_rows(probabilities, largest);
}

/// The slope and curvature in the score of one `class`, from what [`expand`] wrote. The loss is left to the first class.
pub(crate) fn of_class(
    class: usize,
    probabilities: &[f64],
    labels: &[f64],
    misses: &[f64],
    out: Expansion<&mut [f64]>,
) {
    let rows = probabilities.iter().zip(labels.iter().zip(misses));
    for ((slope, curvature), (&p, (&label, miss))) in out.slope.iter_mut().zip(out.curvature).zip(rows) {
        (*slope, *curvature) = (if label == class as f64 { -miss } else { p }, p * (1.0 - p));
    }
    if class == 1 {
        out.value.fill(0.0);
    }
}

/// Overwrites the first two lists with pᵀm and mᵀJm for each row, at the scores ln p₀ − `length`·m. The
/// other two are scratch.
pub(crate) fn along<'p>(
    before: impl Fn(usize) -> &'p [f64],
    moves: impl Fn(usize) -> &'p [f32],
    classes: usize,
    length: f64,
    [means, variances, sums, least]: [&mut [f64]; 4],
) {
    vectorised(
        #[inline(always)]
        || {
            least.fill(f64::INFINITY);
            for k in 0..classes {
                for ((least, &m), &p) in least.iter_mut().zip(moves(k)).zip(before(k)) {
                    *least = if p > 0.0 && f64::from(m) < *least { m.into() } else { *least };
                }
            }
            [&mut *means, &mut *variances, &mut *sums].into_iter().for_each(|list| list.fill(0.0));
            for k in 0..classes {
                let outs = sums.iter_mut().zip(means.iter_mut()).zip(variances.iter_mut());
                for (((sum, mean), square), ((&m, &p), &least)) in
                    outs.zip(moves(k).iter().zip(before(k)).zip(&*least))
                {
                    let excess = if p > 0.0 { f64::from(m) - least } else { 0.0 };
                    let mass = p * exp(-length * excess);
                    (*sum, *mean, *square) =
                        (*sum + mass, *mean + mass * excess, *square + mass * excess * excess);
                }
            }
            for ((mean, variance), (&sum, &least)) in
                means.iter_mut().zip(variances).zip(sums.iter().zip(&*least))
            {
                let excess = *mean / sum;
                (*mean, *variance) = (least + excess, *variance / sum - excess * excess);
            }
        },
    );
}

/// Writes w·Ju for each row's weight w and changes u. `means` is scratch.
pub(crate) fn curve<'p>(
    probabilities: impl Fn(usize) -> &'p [f64],
    weights: &[f64],
    changes: &[f64],
    out: &mut [f64],
    means: &mut [f64],
) {
    vectorised(
        #[inline(always)]
        || {
            means.fill(0.0);
            for (k, changes) in changes.chunks_exact(weights.len()).enumerate() {
                means.iter_mut().zip(changes).zip(probabilities(k)).for_each(|((mean, u), p)| *mean += p * u);
            }
            let lists = out.chunks_exact_mut(weights.len()).zip(changes.chunks_exact(weights.len()));
            for (k, (out, changes)) in lists.enumerate() {
                let terms = changes.iter().zip(&*means).zip(probabilities(k)).zip(weights);
                out.iter_mut().zip(terms).for_each(|(out, (((u, mean), p), w))| *out = w * p * (u - mean));
            }
        },
    );
}

/// Whether the step δ in the intercepts keeps each q = p − Jδ in the domain of the conjugate, which is
/// the negative entropy on the simplex. The Bregman distance from p to q is then a relative entropy,
/// which χ² = δᵀJδ bounds.
pub(crate) fn admits(step: &[f64]) -> bool {
    let least = step.iter().copied().fold(f64::INFINITY, f64::min);
    step.iter().all(|entry| entry - least <= 1.0)
}

/// e^(z − max z), which cannot overflow, and that maximum.
fn exponentiate(scores: &[f64], out: &mut [f64], largest: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            largest.fill(f64::NEG_INFINITY);
            for scores in scores.chunks_exact(largest.len()) {
                largest
                    .iter_mut()
                    .zip(scores)
                    .for_each(|(most, &z)| *most = if z > *most { z } else { *most });
            }
            for (out, scores) in out.chunks_exact_mut(largest.len()).zip(scores.chunks_exact(largest.len())) {
                for ((out, z), most) in out.iter_mut().zip(scores).zip(&*largest) {
                    let mass = exp(z - most);
                    *out = if mass < LEAST { 0.0 } else { mass };
                }
            }
        },
    );
}

fn sum_classes(lists: &[f64], sums: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            sums.fill(0.0);
            for list in lists.chunks_exact(sums.len()) {
                sums.iter_mut().zip(list).for_each(|(sum, value)| *sum += value);
            }
        },
    );
}

fn scale_rows(lists: &mut [f64], factors: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for list in lists.chunks_exact_mut(factors.len()) {
                list.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
            }
        },
    );
}
