//! A model's standard errors, and what else it keeps to say how sure it is.

use pastur_parallel::{Covariance, Design, Inference};
use serde::{Deserialize, Serialize};

use super::covariances::Covariances;
use super::{Model, Stored};
use crate::Error;
use crate::features::Scaling;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Uncertainty {
    pub(super) errors: Assumption,
    /// The redundant features that the contrasts hold at zero, and those contrasts. Without any they are the weights.
    pub(super) references: Vec<u32>,
    pub(super) contrasts: Option<Contrasts>,
    /// Those of the intercepts without the model's scaling.
    pub(super) unscaled_intercept_errors: Vec<f64>,
    /// The covariance is of the weights after this further scaling, and of only these features. Default: all.
    pub(super) scaling: Option<Scaling>,
    pub(super) features: Option<Vec<u32>>,
    /// For each covariance, the variance of the weight of any other feature.
    pub(super) prior_variances: Vec<f64>,
    pub(super) covariance: Covariances,
}

/// What the errors take to be independent, or true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Assumption {
    Model,
    Robust,
    Clustered,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Contrasts {
    pub(super) intercepts: Vec<f64>,
    pub(super) weights: Vec<Vec<f64>>,
}

/// The standard error of each score where all features are zero before this scaling.
fn errors_at_zero(
    covariance: &Covariance,
    scaling: Option<&Scaling>,
    features: &[u32],
) -> Result<Vec<f64>, Error> {
    let entry = |&j: &u32| scaling.map_or(0.0, |own| -own.centres[j as usize] / own.scales[j as usize]);
    let all =
        covariance.of_scores(&Design::dense(Vec::from_iter(features.iter().map(entry)), features.len())?)?;
    Ok(all.into_iter().step_by(covariance.scores() + 1).map(f64::sqrt).collect())
}

impl Model {
    /// The standard error of each of [`Self::weights`], if it was fitted with [`FitOptions::errors`](crate::FitOptions::errors).
    /// Where columns are redundant they are those of [`Self::contrasts`].
    pub fn standard_errors(&self) -> Option<&[Vec<f64>]> {
        self.0.standard_errors.as_deref()
    }

    /// Likewise of [`Self::intercepts`].
    pub fn intercept_errors(&self) -> Option<&[f64]> {
        self.0.intercept_errors.as_deref()
    }

    /// The weights and intercepts that the standard errors are of. They are the model's own, unless λ = 0 and columns
    /// are redundant. Then they give the same scores with a weight of 0 for the first level of each category.
    pub fn contrasts(&self) -> (&[Vec<f64>], &[f64]) {
        match self.0.uncertainty.as_ref().and_then(|own| own.contrasts.as_ref()) {
            Some(Contrasts { intercepts, weights }) => (weights, intercepts),
            None => (self.weights(), self.intercepts()),
        }
    }

    /// `model`, `robust` or `clustered`, if it has standard errors.
    pub fn kind_of_errors(&self) -> Option<&'static str> {
        Some(match self.0.uncertainty.as_ref()?.errors {
            Assumption::Model => "model",
            Assumption::Robust => "robust",
            Assumption::Clustered => "clustered",
        })
    }

    /// Takes the findings of a fit whose design had these `features`, with the scaling of the `untrained` model.
    pub(crate) fn adopt(
        &mut self,
        found: Vec<Inference>,
        errors: Assumption,
        untrained: &Self,
        features: &[u32],
    ) -> Result<(), Error> {
        let (whole, count) = (untrained.0.scaling.as_ref(), self.features());
        let scaling = whole.filter(|&whole| self.0.scaling.as_ref() != Some(whole)).map(|whole| Scaling {
            centres: if self.0.scaling.is_some() { vec![0.0; count] } else { whole.centres.clone() },
            scales: whole.scales.clone(),
        });
        let spread = |own: &[f64], others: f64| {
            let mut all = vec![others; count];
            features.iter().zip(own).for_each(|(&feature, &value)| all[feature as usize] = value);
            all
        };
        let (mut contrasts, mut lists) =
            (Contrasts { intercepts: Vec::new(), weights: Vec::new() }, Vec::new());
        let (mut of_intercepts, mut unscaled_intercept_errors) = (Vec::new(), Vec::new());
        for own in &found {
            // The weights of several scores sum to zero.
            let scores = own.covariance.scores() as f64;
            let unseen = (own.prior_variance * if scores > 1.0 { 1.0 - 1.0 / scores } else { 1.0 }).sqrt();
            lists.extend(own.standard_errors.chunks(features.len()).map(|list| spread(list, unseen)));
            contrasts.weights.extend(own.theta.chunks(features.len()).map(|list| spread(list, 0.0)));
            contrasts.intercepts.extend(&own.intercepts);
            of_intercepts.extend(errors_at_zero(&own.covariance, scaling.as_ref(), features)?);
            let whole = whole.filter(|_| self.0.rbf.is_none());
            unscaled_intercept_errors.extend(errors_at_zero(&own.covariance, whole, features)?);
        }
        if let Some(scaling) = &scaling {
            scaling.undo(&mut contrasts.weights, &mut contrasts.intercepts);
            scaling.undo(&mut lists, &mut vec![0.0; self.outputs()]);
        }
        let references =
            Vec::from_iter(found.iter().take(1).flat_map(|own| &own.references).map(|&j| features[j]));
        self.0.uncertainty = Some(Uncertainty {
            errors,
            contrasts: (!references.is_empty()).then_some(contrasts),
            references,
            unscaled_intercept_errors,
            scaling,
            features: (features.len() < count).then(|| features.to_vec()),
            prior_variances: found.iter().map(|own| own.prior_variance).collect(),
            covariance: Covariances::of(found.into_iter().map(|own| own.covariance).collect())?,
        });
        (self.0.standard_errors, self.0.intercept_errors) = (Some(lists), Some(of_intercepts));
        self.0.format_version = self.least_version();
        Ok(())
    }

    /// Whether a file has no errors, or all of them in the shape of its weights.
    pub(super) fn has_sound_errors(&self) -> bool {
        let Stored { standard_errors, intercept_errors, uncertainty, .. } = &self.0;
        let (Some(lists), Some(intercepts), Some(own)) = (standard_errors, intercept_errors, uncertainty)
        else {
            return standard_errors.is_none() && intercept_errors.is_none() && uncertainty.is_none();
        };
        let (count, outputs, (weights, constants)) = (self.features(), self.outputs(), self.contrasts());
        let are_features = |list: &Vec<u32>| {
            list.is_sorted_by(|a, b| a < b) && list.last().is_none_or(|&last| (last as usize) < count)
        };
        let sizes = lists.iter().flatten().chain(intercepts).chain(&own.unscaled_intercept_errors);
        [lists.len(), intercepts.len(), own.unscaled_intercept_errors.len(), weights.len(), constants.len()]
            == [outputs; 5]
            && lists.iter().chain(weights).all(|list| list.len() == count)
            && sizes.chain(&own.prior_variances).all(|&size| size >= 0.0)
            && own.features.iter().chain([&own.references]).all(are_features)
            && own.scaling.as_ref().is_none_or(|scaling| scaling.is_sound(count))
            && own.covariance.is_sound()
    }
}
