//! d_H = tr H(H + λI)⁻¹ where no leverages are known, as a mean over the lists.

use pastur_kernel::Seed;

use crate::algebra::{Equation, Moments, Preconditioner, StopRule, conjugate_gradients, dot};
use crate::driver::{Problem, Trial};
use crate::methods::{Proof, fit_roughly};
use crate::policy::POLICY;
use crate::problems::linear::scores::{Derivatives, Lists};
use crate::problems::linear::{Curvature, Linear, Products, basis};
use crate::settings::Settings;
use crate::streams::Stream;
use crate::{Error, LinearModel, Loss, Solution, WarmStart};

/// At these positions, from each list's own Hessian. `None` where that is not cheap.
pub(crate) fn exact(
    problem @ Linear { data, .. }: &Linear,
    positions: &[Vec<f64>],
) -> Result<Option<f64>, Error> {
    let reduced = basis::of_rows(problem, POLICY.inverse.trace_cost, false);
    let small = reduced.as_ref().map_or(Ok(problem.clone()), |design| problem.on(design))?;
    let (lists, dim) = (if data.is_quadratic() { 1 } else { data.model.lists() }, small.data.dim());
    if small.facts().hessian() * lists as f64 > POLICY.inverse.trace_cost {
        return Ok(None);
    }
    if data.model.scores() == 1 && small.facts().repays_trace_solves() {
        let found = positions[..lists].iter().enumerate().map(|(output, own)| solved(problem, output, own));
        if let Some(sum) = found.sum::<Result<Option<f64>, _>>()? {
            return Ok(Some(sum / lists as f64));
        }
    }
    let derivatives = Derivatives::new(data, data.scores(&data.sample.rows, positions));
    let of_list = |list: usize| {
        Curvature::of_weights(&small, &derivatives.of(list).curvatures)
            .factor(&small, &mut small.facts().has_single_gram())
            .map_or(dim as f64, |factor| Moments::dimension_of(&factor))
    };
    Ok(Some(data.free_share() * (0..lists).map(of_list).sum::<f64>() / lists as f64))
}

/// For random signs z, the mean of d − λzᵀ(H + λI)⁻¹z. A solve's error in that is at most its residual's squared norm. `None` if
/// conjugate gradients are slow.
fn solved(
    problem @ Linear { data, group }: &Linear,
    output: usize,
    position: &[f64],
) -> Result<Option<f64>, Error> {
    // A quadratic has the same Hessian at zero, where its scores cost nothing.
    let position = if data.is_quadratic() { problem.start(output, None) } else { position.to_vec() };
    let Some(point) = problem.evaluate(vec![Trial::first(output, position)])?.swap_remove(0) else {
        return Ok(None);
    };
    let (policy, dim, hessian) = (POLICY.inverse, data.dim(), point.state.hessian);
    let diagonal = hessian.curvature(data, &[0]).diagonal(problem);
    // That of the diagonal alone is an upper bound.
    let most: f64 = diagonal.iter().map(|entry| entry / (entry + data.lambda())).sum();
    let stop = StopRule {
        enough: policy.solved_share * most,
        max_steps: policy.solved_products,
        ..StopRule::REFINEMENT
    };
    let signs = |k: usize| {
        Vec::from_iter(
            (0..dim).map(|j| f64::from(Seed::new(k as u64).child(j as u64).value() as u32 & 2) - 1.0),
        )
    };
    let (probes, preconditioner) = (
        Vec::from_iter((0..policy.solved_probes).map(signs)),
        Preconditioner::diagonal(diagonal, 1.0, data.lambda()),
    );
    let equations = Vec::from_iter(probes.iter().map(|own| Equation {
        gradient: own,
        preconditioner: preconditioner.clone(),
        stop,
    }));
    let found =
        conjugate_gradients(&mut Products::new(data, *group, vec![&*hessian; probes.len()]), &equations)?;
    let rest: f64 =
        probes.iter().zip(&found).map(|(probe, own)| data.lambda() * dot(probe, &own.solution)).sum();
    let has_ended = found.iter().all(|own| own.products < policy.solved_products);
    Ok(has_ended.then(|| (dim as f64 - rest / probes.len() as f64).clamp(0.0, most)))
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
        let solutions = fit_roughly(
            &ridge,
            Settings { tolerance, ..settings },
            &WarmStart::default(),
            Proof::Estimated(policy.trace_ascent * tolerance),
            None,
        )?;
        // An ascent's estimate of G is too rough for this difference.
        let (own, positions) = (&ridge.data.sample, Vec::from_iter(solutions.iter().map(Solution::position)));
        for ((scores, solution), targets) in ridge
            .working()
            .data
            .scores(&own.rows, &positions)
            .iter()
            .zip(&solutions)
            .zip(targets.chunks(rows))
        {
            let terms = own.rows.iter().zip(&own.weights).zip(scores);
            let loss =
                terms.map(|((&row, weight), score)| weight * (score - targets[row as usize]).powi(2)).sum();
            let [mean, loss] = group.total([dot(&weights, targets), loss]);
            sum += own.shape.weighted_rows
                - f64::from(data.model.intercept) * mean * mean
                - loss
                - ridge.data.penalty.value(solution.theta());
        }
    }
    Ok(data.free_share() * (sum / (probes * lists.len()) as f64).clamp(0.0, data.dim() as f64))
}
