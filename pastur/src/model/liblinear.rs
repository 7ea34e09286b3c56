//! LIBLINEAR's model format.

use std::collections::HashSet;

use pastur_parallel::Loss;

use super::Model;
use crate::data::Input;
use crate::error::quoted;
use crate::{Error, ErrorKind};

impl Model {
    /// The text of a LIBLINEAR model that makes the same predictions. Standardisation is folded into
    /// its weights. For a model of a table, index j is the j-th column that the model uses.
    ///
    /// # Errors
    /// With the reason, for a loss that LIBLINEAR lacks, a kernel model, an offset, several targets, text
    /// columns, zero-based indices, or labels that are not 32-bit integers.
    pub fn to_liblinear(&self) -> Result<String, Error> {
        let refuse =
            |reason: String| ErrorKind::Model.because(format!("LIBLINEAR's format cannot express {reason}"));
        let solver = match self.loss() {
            Loss::Logistic => "L2R_LR",
            Loss::SquaredHinge => "L2R_L2LOSS_SVC",
            Loss::Squared => "L2R_L2LOSS_SVR",
            loss => return Err(refuse(format!("the {} loss", loss.name()))),
        };
        match self.input() {
            _ if self.0.offset.is_some() => return Err(refuse("an offset".into())),
            _ if self.classes().is_empty() && self.outputs() > 1 => {
                return Err(refuse("several targets".into()));
            }
            _ if self.0.rbf.is_some() => return Err(refuse("random Fourier features (--rbf)".into())),
            Input::Indexed { first_index: 0, .. } => return Err(refuse("indices that start at 0".into())),
            Input::Table(schema) if schema.numeric().contains(&false) => {
                return Err(refuse("text columns".into()));
            }
            Input::Table(schema) if schema.has_dates() => return Err(refuse("dates".into())),
            _ => {}
        }
        let (mut labels, mut seen) = (Vec::new(), HashSet::new());
        for class in self.classes() {
            let whole = class
                .parse::<f64>()
                .ok()
                .filter(|&value| f64::from(value as i32) == value && seen.insert(value as i32));
            let whole = whole
                .ok_or_else(|| refuse(format!("the label {}: labels must be integers", quoted(class))))?;
            labels.push((whole as i32).to_string());
        }
        // There a positive score selects the first label; here, the second.
        if labels.len() == 2 {
            labels.reverse();
        }

        let (weights, intercepts) = self
            .unscaled((self.weights(), self.intercepts()))
            .ok_or_else(|| refuse("weights that overflow without their scaling".into()))?;
        let has_bias = intercepts.iter().any(|&intercept| intercept != 0.0);
        let mut text = format!("solver_type {solver}\nnr_class {}\n", labels.len().max(2));
        if !labels.is_empty() {
            text += &format!("label {}\n", labels.join(" "));
        }
        text += &format!("nr_feature {}\nbias {}\nw\n", self.features(), if has_bias { 1 } else { -1 });
        for feature in 0..self.features() + usize::from(has_bias) {
            for (weights, intercept) in weights.iter().zip(&intercepts) {
                text += &format!("{:?} ", weights.get(feature).unwrap_or(intercept));
            }
            text.push('\n');
        }
        Ok(text)
    }
}
