//! A model as a C header that needs no library.

use pastur_parallel::Loss;

use super::Model;
use crate::data::{Input, Offset};
use crate::error::quoted;
use crate::{Error, ErrorKind};

/// The C text. `model` and `MODEL` stand for the header's name.
const SCORES: &str = include_str!("c_header/scores.h");
const EXPONENTIAL: &str = include_str!("c_header/exponential.h");
const CLASSES: &str = include_str!("c_header/classes.h");
const PROBABILITIES: &str = include_str!("c_header/probabilities.h");
const MEANS: &str = include_str!("c_header/means.h");
const VALUES: &str = include_str!("c_header/values.h");

/// The scores as they depend on the inputs: weights·(x − centres) + intercepts.
struct Affine {
    names: Vec<String>,
    centres: Vec<f64>,
    weights: Vec<Vec<f64>>,
    intercepts: Vec<f64>,
}

impl Model {
    /// A C99 header that makes the same predictions, and includes nothing. All that it defines begins with `name`.
    ///
    /// # Errors
    /// For a kernel model, one without features, or a name that is no C identifier.
    pub fn to_c(&self, name: &str) -> Result<String, Error> {
        if !(name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'))
        {
            let cause = format!(
                "the name {} must be a letter, and then letters, digits or underscores",
                quoted(name)
            );
            return Err(ErrorKind::Mismatch.because(cause));
        }
        let (Affine { names, centres, weights, intercepts }, upper) =
            (self.affine()?, name.to_ascii_uppercase());
        let named = |text: &str| {
            Vec::from_iter(text.split("model_").map(|part| part.replace("MODEL_", &format!("{upper}_"))))
                .join(&format!("{name}_"))
        };
        let numbers = |values: &[f64]| list(values.iter().map(|value| format!("{upper}_NUMBER({value:?})")));
        let (loss, classes) = (self.loss(), self.classes());

        let mut text = named(&format!(
            "/* A linear model with the {} loss, written by pastur. It needs no library. */\n\n#ifndef MODEL_PASTUR_H\n#define MODEL_PASTUR_H\n\n\
             /* Define this as float first, for a chip without double. */\n#ifndef MODEL_REAL\n#define MODEL_REAL double\n#endif\n\
             #define MODEL_NUMBER(x) ((MODEL_REAL)(x))\n\nenum {{ MODEL_INPUTS = {}, MODEL_OUTPUTS = {}, MODEL_CLASSES = {} }};\n\n",
            loss.name(),
            names.len(),
            weights.len(),
            classes.len(),
        ));
        let mut define = |head: &str, body: String| text += &format!("{} = {body};\n", named(head));
        define(
            "/* What each input is. A category is 1 where the row has it, and else 0. */\nstatic const char *const model_inputs[MODEL_INPUTS]",
            list(names.iter().map(|name| literal(name))),
        );
        if let Input::Table(schema) = self.input() {
            let means = Vec::from_iter(
                schema
                    .columns
                    .iter()
                    .flat_map(|column| column.means.iter().copied())
                    .chain([0.0])
                    .take(names.len()),
            );
            define(
                "/* What stands for a missing cell. */\nstatic const MODEL_REAL model_means[MODEL_INPUTS]",
                numbers(&means),
            );
        }
        if !classes.is_empty() {
            define(
                "static const char *const model_classes[MODEL_CLASSES]",
                list(classes.iter().map(|class| literal(class))),
            );
        }
        let is_centred = centres.iter().any(|&centre| centre != 0.0);
        if is_centred {
            define("static const MODEL_REAL model_centres[MODEL_INPUTS]", numbers(&centres));
        }
        define("static const MODEL_REAL model_intercepts[MODEL_OUTPUTS]", numbers(&intercepts));
        define(
            "static const MODEL_REAL model_weights[MODEL_OUTPUTS][MODEL_INPUTS]",
            format!("{{{}}}", Vec::from_iter(weights.iter().map(|list| numbers(list))).join(", ")),
        );

        let mut functions =
            vec![SCORES.replace("INPUT_J", if is_centred { "(x[j] - model_centres[j])" } else { "x[j]" })];
        if classes.is_empty() && loss.mean(0.0) == 0.0 {
            functions.push(VALUES.into());
        } else if classes.is_empty() {
            functions.extend([EXPONENTIAL.into(), MEANS.into()]);
        } else {
            functions.push(CLASSES.into());
        }
        if matches!(loss, Loss::Logistic | Loss::Multinomial) {
            functions.extend([
                EXPONENTIAL.into(),
                PROBABILITIES.replace("IS_SOFTMAX", if loss == Loss::Multinomial { "1" } else { "0" }),
            ]);
        }
        Ok(format!("{text}\n{}\n#endif\n", named(&functions.join("\n"))))
    }

    /// An offset is one more input, with a weight of 1.
    fn affine(&self) -> Result<Affine, Error> {
        let refuse =
            |reason: &str| Err(ErrorKind::Model.because(format!("a C header cannot express {reason}")));
        if self.0.rbf.is_some() {
            return refuse("random Fourier features (--rbf)");
        } else if self.features() == 0 {
            return refuse("a model without features");
        }
        let (mut weights, mut intercepts) = (self.weights().to_vec(), self.intercepts().to_vec());
        let (mut names, mut centres) = (self.input_names(), vec![0.0; self.features()]);
        if let Some(scaling) = &self.0.scaling {
            weights
                .iter_mut()
                .flat_map(|list| list.iter_mut().zip(&scaling.scales))
                .for_each(|(weight, scale)| *weight /= scale);
            centres.clone_from(&scaling.centres);
        }
        let place = self.offset().map(|offset| match (offset, self.input()) {
            (Offset::Index(index), &Input::Indexed { first_index, .. }) => {
                index.saturating_sub(first_index as usize).min(names.len())
            }
            _ => names.len(),
        });
        if let Some(place) = place {
            let length = names.len().max(place + 1);
            names.resize(length, String::new());
            centres.resize(length, 0.0);
            for (list, intercept) in weights.iter_mut().zip(&mut intercepts) {
                list.resize(length, 0.0);
                *intercept -= std::mem::replace(&mut list[place], 1.0) * centres[place];
            }
            (names[place], centres[place]) = ("the offset".into(), 0.0);
        }
        if !weights.iter().flatten().chain(&intercepts).all(|weight| weight.is_finite()) {
            return refuse("weights that overflow without their scaling");
        }
        Ok(Affine { names, centres, weights, intercepts })
    }

    fn input_names(&self) -> Vec<String> {
        let Input::Table(schema) = self.input() else {
            return Vec::from_iter((0..self.features()).map(|j| self.input().name(j)));
        };
        Vec::from_iter(schema.each_feature().map(|(column, category)| {
            match (column.place.title(), category, column.time) {
                (title, Some(category), _) => format!("{title} = {category}"),
                (title, _, Some(time)) => {
                    format!("({title} as Unix time - {}) / {}", time.origin, time.unit.seconds())
                }
                (title, ..) => title,
            }
        }))
    }
}

/// An initialiser, with three items on a line.
fn list(items: impl Iterator<Item = String>) -> String {
    let lines =
        Vec::from_iter(Vec::from_iter(items).chunks(3).map(|line| format!("    {},\n", line.join(", "))));
    format!("{{\n{}}}", lines.concat())
}

/// In ASCII, with no trigraph.
fn literal(text: &str) -> String {
    let escaped = |byte: u8| match byte {
        b'"' | b'\\' | b'?' | ..b' ' | 0x7f.. => format!("\\{byte:03o}"),
        _ => char::from(byte).to_string(),
    };
    format!("\"{}\"", String::from_iter(text.bytes().map(escaped)))
}
