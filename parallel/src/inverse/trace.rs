//! d_H = tr H(H + λI)⁻¹ where no leverages are known, as a mean over the lists.

use pastur_kernel::Seed;

use super::solved_trace::{probes_for, solved};
use crate::algebra::{Moments, dot};
use crate::methods::{Proof, Spectrum, Woodbury, fit_roughly};
use crate::policy::POLICY;
use crate::problems::linear::scores::{Derivatives, Lists};
use crate::problems::linear::{Curvature, Data, Linear};
use crate::settings::Settings;
use crate::streams::Stream;
use crate::{Error, LinearModel, Loss, Solution, WarmStart};

/// At these positions, from each list's own Hessian. `None` where that is not cheap.
pub(crate) fn exact(
    problem @ Linear { data, .. }: &Linear,
    positions: &[Vec<f64>],
) -> Result<Option<f64>, Error> {
    let (facts, lists) = (problem.facts(), if data.is_quadratic() { 1 } else { data.model.lists() });
    let (once, each) = facts.whole_trace();
    if once + each * lists as f64 > POLICY.inverse.trace_cost {
        return Ok(None);
    }
    let derivatives =
        Derivatives::new(data, data.scores(&data.sample.rows, &positions[..lists.min(positions.len())]));
    let without_factor = |problem: &Linear, list: usize| -> Result<_, Error> {
        let curvature = Curvature::of_weights(problem, &derivatives.of(list).curvatures);
        let mut found = facts.repays_spectrum().then(|| by_traces(&problem.data, &curvature)).flatten();
        if found.is_none() && facts.repays_trace_solves() {
            let probes = POLICY.inverse.solved_probes.div_ceil(lists);
            found = solved(problem, &curvature, probes, Seed::new(list as u64))?;
        }
        Ok(found.ok_or(curvature))
    };
    let (mut sum, mut rest) = (0.0, Vec::new());
    for found in problem.map_lists(Vec::from_iter(0..lists), without_factor) {
        found?.map_or_else(|curvature| rest.push(curvature), |own| sum += own);
    }
    let products =
        rest.first().filter(|_| facts.is_wide()).map(|own| data.design().row_products::<f64>(&own.mean));
    let by_factor = |problem: &Linear, curvature: Curvature| match &products {
        Some(products) => {
            Woodbury::new(&problem.data, curvature, products, false).map(|own| own.dimension()[1])
        }
        None => curvature.factor(problem, &mut facts.has_single_trace()).as_ref().map(Moments::dimension_of),
    };
    let most = facts.dim.min(facts.weighted_rows);
    sum += problem.map_lists(rest, by_factor).into_iter().map(|own| own.unwrap_or(most)).sum::<f64>();
    Ok(Some(data.free_share() * sum / lists as f64))
}

/// From tr H and tr H², where those place it closely.
fn by_traces(data: &Data, curvature: &Curvature) -> Option<f64> {
    Spectrum::of(data, curvature)?.dimension(curvature.extent, &curvature.mean, data.lambda())
}

/// As [`exact`] for wide dense rows, where two traces or one probe may serve for less; and several probes serve where that is not cheap.
pub(crate) fn of_wide_rows(
    problem @ Linear { data, .. }: &Linear,
    settings: Settings,
    positions: &[Vec<f64>],
) -> Result<f64, Error> {
    let (scores, rows) = (data.scores(&data.sample.rows, positions), data.sample.shape.weighted_rows);
    if (data.is_quadratic() || scores.len() == 1)
        && let curvatures = Derivatives::new(data, scores.clone()).of(0).curvatures
        && let Some(found) = by_traces(data, &Curvature::of_weights(problem, &curvatures))
    {
        return Ok(found);
    }
    let found = by_probes(problem, settings, scores.clone(), rows, 1.0)?;
    let probes = probes_for(found, rows).min(POLICY.inverse.trace_rows / rows);
    if probes <= 1.0 {
        return Ok(found);
    }
    exact(problem, positions)?.map_or_else(|| by_probes(problem, settings, scores, found, probes), Ok)
}

/// At these scores, where it is `expected` to be about so large.
pub(crate) fn probed(
    problem: &Linear,
    settings: Settings,
    scores: Lists,
    expected: f64,
) -> Result<f64, Error> {
    let (policy, rows) = (POLICY.inverse, problem.data.sample.shape.rows);
    by_probes(
        problem,
        settings,
        scores,
        expected,
        (policy.trace_rows / rows).min(policy.probed_dimension / expected),
    )
}

/// The same by at least so many `probes` over all lists. For random signs s, a ridge fit of s/√D with weights D leaves
/// sᵀ(I − P)s, where P is the matrix whose trace is d_H.
fn by_probes(
    problem @ Linear { data, group }: &Linear,
    settings: Settings,
    scores: Lists,
    expected: f64,
    probes: f64,
) -> Result<f64, Error> {
    let (sample, rows, policy, count) = (&*data.sample, data.design().rows(), POLICY.inverse, scores.len());
    let (derivatives, mut sum) = (Derivatives::new(data, scores), 0.0);
    let lists =
        (0..count).step_by(if data.is_quadratic() { count } else { count.div_ceil(policy.trace_lists) });
    let probes = ((probes / lists.len() as f64).ceil() as usize).min(POLICY.plan.widest_block);
    for list in lists.clone() {
        let seed = Stream::Trace.of(settings.seed).child(list as u64).child(group.index() as u64);
        let mut curvatures = derivatives.of(list).curvatures;
        if expected >= policy.thinned_dimension {
            curvatures = problem.thin_curvatures(&sample.rows, &curvatures, seed).collect();
        }
        let active = curvatures.iter().filter(|&&own| own > 0.0).count() as f64;
        let [total, active] = group.total([curvatures.iter().sum(), active]);
        let tolerance = policy.trace_gap.min(policy.trace_gap_share * expected / active);
        if total < 1e-100 {
            continue;
        }
        let (mut weights, mut targets) = (vec![0.0; rows], vec![0.0; probes * rows]);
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
            Proof::Estimated,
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
