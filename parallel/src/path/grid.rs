//! Each row's held-out scores at given values of λ.

use crate::error::require;
use crate::inverse::basis;
use crate::policy::POLICY;
use crate::problems::linear::Linear;
use crate::settings::Settings;
use crate::streams::Stream;
use crate::validation::{Expectation, Fitter, Folds, Validator};
use crate::{Error, Observer, WarmStart};

/// All values share one validator, and so the Hessian of a quadratic.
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
    let reduced = basis::of_rows(whole, allowance);
    let problem = reduced.as_ref().map_or(Ok(whole.clone()), |design| whole.on(design))?;
    let fitter = Fitter::new(settings, observer.map(|own| own as _));
    let mut validator =
        Validator::new(fitter, None, if reduced.is_some() { f64::INFINITY } else { allowance }).precise();
    let (mut start, mut expected) = (
        WarmStart::default(),
        Expectation { dimension: facts.dim.min(facts.weighted_rows) / 2.0, least_loss: f64::INFINITY },
    );
    for &lambda in lambdas {
        let found = loop {
            if let Some(found) = validator.point(&problem.with_lambda(lambda), &start, expected)? {
                break found;
            }
            validator.stand_in(Folds::standing_in(&problem, false, Stream::Folds.of(settings.seed))?);
        };
        if validator.fitter.has_stopped {
            break;
        }
        let mut all = vec![f64::NAN; found.scores.len() * rows];
        for (all, scores) in all.chunks_mut(rows).zip(found.scores) {
            whole.data.sample.rows.iter().zip(scores).for_each(|(&row, score)| all[row as usize] = score);
        }
        each(all);
        (start, expected.dimension) = (found.fit, found.point.effective_dimension);
    }
    Ok(())
}
