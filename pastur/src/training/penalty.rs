//! The L1 ratio, and the factors and bounds of columns by their names.

use pastur_parallel::{Design, ElasticNet};

use super::{FitOptions, Training};
use crate::data::{Input, fold};
use crate::error::quoted;
use crate::{Error, ErrorKind};

/// What was asked for, by the columns of the design. A list is empty until it is needed.
#[derive(Clone, Debug, Default)]
pub(super) struct Shape {
    pub(super) factors: Vec<f64>,
    pub(super) bounds: Vec<[f64; 2]>,
}

const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Training<Design<'_>> {
    /// Multiplies the penalty of a column, or of all levels of a text column, by `factor`. With 0 it is free. The column
    /// is named as for [`ReadOptions::offset`](crate::ReadOptions::offset).
    ///
    /// # Errors
    /// If the model uses no such column, the factor is negative, or the fit has standard errors or random features.
    pub fn penalty_factor(&mut self, column: &str, factor: f64) -> Result<(), Error> {
        let (features, mut shape) = (self.features_of(column, "--penalty-factor")?, self.shape.clone());
        ElasticNet::new(0.0)?.factors(vec![factor]).map(drop)?;
        shape.factors.resize(self.features.len(), 1.0);
        features
            .into_iter()
            .filter_map(|feature| self.place_of(feature))
            .for_each(|place| shape.factors[place] = factor);
        self.set_penalty(shape)
    }

    /// Keeps the weights of a column between two bounds, which may be infinite. They are in the column's own units, also
    /// where it is standardised. Any earlier bounds on it hold too.
    ///
    /// # Errors
    /// As for [`Self::penalty_factor`], and if no value is left between the bounds.
    pub fn bound(&mut self, column: &str, lower: f64, upper: f64) -> Result<(), Error> {
        let (features, mut shape) = (self.features_of(column, "--bound")?, self.shape.clone());
        let refuse =
            |cause: &str| Err(ErrorKind::Mismatch.because(format!("--bound {}: {cause}", quoted(column))));
        ElasticNet::new(0.0)?
            .bounds(vec![[lower, upper]])
            .map(drop)
            .or_else(|error| refuse(&error.to_string()))?;
        shape.bounds.resize(self.features.len(), OPEN);
        for feature in features {
            let Some(place) = self.place_of(feature) else {
                if lower > 0.0 || upper < 0.0 {
                    return refuse("it has no entries, so its weight is 0, which the bound must allow");
                }
                continue;
            };
            // The weight is divided by the scale again, and must then be within the bounds to the last bit.
            let scale = self.model.scale(feature);
            let (low, high) = (lower * scale, upper * scale);
            let own = [
                if low / scale < lower { low.next_up() } else { low },
                if high / scale > upper { high.next_down() } else { high },
            ];
            let ([low, high], [old_low, old_high]) =
                (if own[0] <= own[1] { own } else { [low; 2] }, shape.bounds[place]);
            shape.bounds[place] = [low.max(old_low), high.min(old_high)];
            if low > old_high || high < old_low {
                return refuse("the interval is empty, with --positive or an earlier bound");
            }
        }
        self.set_penalty(shape)
    }

    /// From the options alone.
    pub(super) fn begin_penalty(&mut self) -> Result<(), Error> {
        let bounds = vec![[0.0, f64::INFINITY]; if self.options.positive { self.features.len() } else { 0 }];
        self.set_penalty(Shape { factors: Vec::new(), bounds })
    }

    fn set_penalty(&mut self, shape: Shape) -> Result<(), Error> {
        let FitOptions { l1_ratio, errors, influence, .. } = self.options;
        let net = ElasticNet::new(l1_ratio)?.factors(shape.factors.clone())?.bounds(shape.bounds.clone())?;
        let is_plain = l1_ratio == 0.0
            && shape.factors.iter().all(|&factor| factor == 1.0)
            && shape.bounds.iter().all(|&ends| ends == OPEN);
        if !is_plain && (errors.is_some() || influence) {
            let cause = "--errors, --cluster and --rows cannot go with an L1 penalty, --penalty-factor or a bound: their formulas do not hold for those";
            return Err(ErrorKind::Mismatch.because(cause));
        }
        (self.shape, self.net) = (shape, (!is_plain).then_some(net));
        Ok(())
    }

    /// The design's column for a feature, unless it has no entries.
    fn place_of(&self, feature: usize) -> Option<usize> {
        self.features.binary_search(&(feature as u32)).ok()
    }

    fn features_of(&self, column: &str, option: &str) -> Result<Vec<usize>, Error> {
        let refuse =
            |cause: &str| ErrorKind::Mismatch.because(format!("{option} {}: {cause}", quoted(column)));
        let number = column.trim().parse::<usize>().ok();
        let features = match self.model.input() {
            _ if self.options.rbf.is_some() => {
                return Err(refuse("the weights of an --rbf model belong to no column"));
            }
            &Input::Indexed { features, first_index } => Vec::from_iter(
                number
                    .and_then(|index| index.checked_sub(first_index as usize))
                    .filter(|&feature| feature < features),
            ),
            Input::Table(schema) => {
                let places = || schema.columns.iter().map(|own| &own.place);
                let named = |same: &dyn Fn(&str) -> bool| {
                    Vec::from_iter(
                        places().filter(|own| own.name.as_deref().is_some_and(same)).map(|own| own.number),
                    )
                };
                let exact = Some(named(&|name| name == column)).filter(|found| !found.is_empty());
                let number = match exact.unwrap_or_else(|| named(&|name| fold(name) == fold(column)))[..] {
                    [] => number,
                    [own] => Some(own),
                    _ => return Err(refuse("several columns have that name; give its number")),
                };
                Vec::from_iter(
                    schema
                        .each_feature()
                        .enumerate()
                        .filter(|(_, own)| Some(own.0.place.number) == number)
                        .map(|pair| pair.0),
                )
            }
        };
        if features.is_empty() {
            Err(refuse("the model has no weight for such a column"))
        } else {
            Ok(features)
        }
    }
}
