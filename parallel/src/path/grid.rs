//! Each row's held-out scores at given values of λ.

use super::by_rows::ByRows;
use super::spectral::Spectral;
use crate::error::require;
use crate::policy::POLICY;
use crate::problems::linear::scores::Lists;
use crate::problems::linear::{Linear, basis};
use crate::settings::Settings;
use crate::streams::Stream;
use crate::validation::{Expectation, Fitter, Folds, Validator};
use crate::{Error, Observer, WarmStart};

/// Those of least squares come in closed form where that is cheap and accurate. The others share one validator, and so its Hessian.
pub(crate) fn held_out_scores(
    whole: &Linear,
    lambdas: &[f64],
    settings: Settings,
    observer: Option<&mut dyn Observer>,
    mut each: impl FnMut(Vec<f64>),
) -> Result<(), Error> {
    let (facts, policy, rows) = (whole.facts(), POLICY.validation, whole.data.design().rows());
    require(facts.weighted_rows >= 2.0, "holding out a row needs at least two that have weight")?;
    require(
        lambdas.iter().all(|&lambda| lambda > 0.0 && lambda.is_finite()),
        "held-out scores need a positive lambda",
    )?;
    whole.group.ensure("the held-out scores", 48.0 * (whole.data.model.lists() * rows) as f64)?;
    let allowance = facts.folds().max(policy.slight_leverages) * policy.single_allowance;
    let batch = (policy.kept_scores as usize / (whole.data.model.lists() * rows)).max(1);
    let mut give = |scores: Lists| {
        let mut all = vec![f64::NAN; scores.len() * rows];
        for (all, scores) in all.chunks_mut(rows).zip(scores) {
            whole.data.sample.rows.iter().zip(scores).for_each(|(&row, score)| all[row as usize] = score);
        }
        each(all);
    };
    let mut lambdas = lambdas;
    if facts.repays_row_factors(lambdas.len(), allowance)
        && whole.group.ensure("", 32.0 * facts.rows * facts.rows).is_ok()
    {
        let by_rows = ByRows::new(whole);
        let found = lambdas.chunks(batch).flat_map(|own| by_rows.held_out(own)).map_while(|own| own);
        lambdas = &lambdas[found.map(&mut give).count()..];
    }
    if lambdas.is_empty() {
        return Ok(());
    }

    let reduced = basis::of_rows(whole, allowance, false);
    let problem = reduced.as_ref().map_or(Ok(whole.clone()), |design| whole.on(design))?;
    let fitter = Fitter::new(settings, observer.map(|own| own as _));
    let mut validator =
        Validator::new(fitter, None, if reduced.is_some() { f64::INFINITY } else { allowance }).precise();
    let (mut start, mut expected) = (
        WarmStart::default(),
        Expectation { dimension: facts.dim.min(facts.weighted_rows) / 2.0, least_loss: f64::INFINITY },
    );
    let spectral = problem
        .facts()
        .repays_eigenvectors(lambdas.len(), allowance)
        .then(|| Spectral::new(&problem))
        .flatten();
    let at_once = |values: &[f64]| {
        spectral.as_ref().map_or_else(|| vec![None; values.len()], |own| own.held_out(values))
    };
    for (&lambda, known) in lambdas.iter().zip(lambdas.chunks(batch).flat_map(at_once)) {
        let scores = match known {
            Some(scores) => scores,
            None => loop {
                if let Some(found) = validator.point(&problem.with_lambda(lambda), &start, expected)? {
                    (start, expected.dimension) = (found.fit, found.point.effective_dimension);
                    break found.scores;
                }
                validator
                    .stand_in(Folds::standing_in(&problem, false, Stream::Folds.of(settings.seed))?, false);
            },
        };
        if validator.fitter.has_stopped {
            break;
        }
        give(scores);
    }
    Ok(())
}
