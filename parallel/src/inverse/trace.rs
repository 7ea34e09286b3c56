//! d_H = tr H(H + λI)⁻¹ where no leverages are known, as a mean over the lists.

use super::basis;
use crate::algebra::{Factor, Moments, dot};
use crate::methods::fit_roughly;
use crate::policy::POLICY;
use crate::problems::linear::scores::{Derivatives, Lists};
use crate::problems::linear::{Curvature, Linear};
use crate::settings::Settings;
use crate::streams::Stream;
use crate::{Error, LinearModel, Loss, WarmStart};

/// At these positions, from the factor of each list's own Hessian. `None` where that is not cheap.
pub(crate) fn exact(
    problem @ Linear { data, .. }: &Linear,
    positions: &[Vec<f64>],
) -> Result<Option<f64>, Error> {
    let reduced = basis::of_rows(problem, POLICY.inverse.trace_cost);
    let small = reduced.as_ref().map_or(Ok(problem.clone()), |design| problem.on(design))?;
    let (lists, dim) = (if data.is_quadratic() { 1 } else { data.model.lists() }, small.data.dim());
    if small.facts().hessian() * lists as f64 > POLICY.inverse.trace_cost {
        return Ok(None);
    }
    let derivatives = Derivatives::new(data, data.scores(&data.sample.rows, positions));
    let of_list = |list: usize| {
        let hessian = Curvature::of_weights(&small, &derivatives.of(list).curvatures).matrix(&small);
        Factor::new(&hessian, data.lambda())
            .map_or(dim as f64, |factor| Moments::of(&factor, dim).own_dimension())
    };
    Ok(Some(data.free_share() * (0..lists).map(of_list).sum::<f64>() / lists as f64))
}

/// At these scores. For random signs s, a ridge fit of s/√D with weights D leaves sᵀ(I − P)s, where P is the matrix
/// whose trace is d_H. That is `expected` to be about so large.
pub(crate) fn probed(
    Linear { data, group }: &Linear,
    settings: Settings,
    scores: Lists,
    expected: f64,
) -> Result<f64, Error> {
    let (sample, rows, policy, count) = (&*data.sample, data.design().rows(), POLICY.inverse, scores.len());
    let (derivatives, mut sum) = (Derivatives::new(data, scores), 0.0);
    let lists =
        (0..count).step_by(if data.is_quadratic() { count } else { count.div_ceil(policy.trace_lists) });
    let probes = ((policy.trace_rows / sample.shape.rows / lists.len() as f64).ceil() as usize)
        .min(POLICY.plan.widest_block);
    let tolerance = policy.trace_gap.min(policy.trace_gap_share * expected / sample.shape.rows);
    for list in lists.clone() {
        let curvatures = derivatives.of(list).curvatures;
        let [total] = group.total([curvatures.iter().sum()]);
        if total < 1e-100 {
            continue;
        }
        let (mut weights, mut targets) = (vec![0.0; rows], vec![0.0; probes * rows]);
        let seed = Stream::Trace.of(settings.seed).child(list as u64).child(group.index() as u64);
        let shares =
            sample.rows.iter().zip(curvatures).map(|(&row, curvature)| (row as usize, curvature / total));
        for (row, share) in shares.filter(|pair| pair.1 > 1e-12 / sample.shape.rows) {
            let (bits, size) = (seed.child(row as u64).value(), 1.0 / share.sqrt());
            weights[row] = share;
            (0..probes).for_each(|k| targets[k * rows + row] = if bits >> k & 1 == 0 { size } else { -size });
        }
        let ridge =
            LinearModel::of_outputs(data.design(), &targets, probes, Loss::Squared)?.weights(&weights)?;
        let ridge = Linear::new(&ridge.intercept(data.model.intercept), 2.0 * data.lambda() / total, *group)?;
        let solutions = fit_roughly(&ridge, Settings { tolerance, ..settings }, &WarmStart::default(), None)?;
        for (k, solution) in solutions.iter().enumerate() {
            let [mean] = group.total([dot(&weights, &targets[k * rows..])]);
            sum += ridge.data.sample.shape.weighted_rows
                - f64::from(data.model.intercept) * mean * mean
                - solution.objective;
        }
    }
    Ok(data.free_share() * (sum / (probes * lists.len()) as f64).clamp(0.0, data.dim() as f64))
}
