//! The options that define the objective.

use clap::{Args, value_parser};
use pastur::parallel::{Errors, Loss, LossFunction, Validation};
use pastur::{Dataset, FitOptions};

use super::super::values::{
    ClassWeight, Lambda, bound, class_weight, folds, lambda, loss, one_of, penalty_factor, positive, share,
};
use super::given;

#[derive(Args)]
pub struct Problem {
    /// [default: logistic for a target of text or of two values, else squared]
    #[arg(long, value_parser = loss())]
    loss: Option<String>,
    /// For tweedie: the variance grows as the mean to this power, between 1 and 2
    #[arg(long, value_name = "P")]
    power: Option<f64>,
    /// For negative-binomial: the variance of a count is mean + A mean^2
    #[arg(long, value_name = "A")]
    dispersion: Option<f64>,
    /// For huber: errors beyond this size count linearly
    #[arg(long, value_name = "D")]
    delta: Option<f64>,
    /// The weight of the penalty (L/2)|theta|^2 beside the mean loss, or 0 for none; auto finds the best on held-out rows [default: 1/rows]
    #[arg(long, value_name = "L|auto", value_parser = lambda, allow_hyphen_values = true)]
    lambda: Option<Lambda>,
    /// The share of the penalty that is |theta|: 1 for the lasso, and between for the elastic net
    #[arg(long, value_name = "R", default_value_t = 0.0, value_parser = share, allow_hyphen_values = true)]
    l1_ratio: f64,
    /// Multiply a column's penalty by F, where 0 frees it; may be repeated
    #[arg(long, value_name = "COLUMN=F", value_parser = penalty_factor, allow_hyphen_values = true)]
    penalty_factor: Vec<(String, f64)>,
    /// Keep a column's weights in this interval, in its own units; either end may be empty; may be repeated
    #[arg(long, value_name = "COLUMN=LOW:HIGH", value_parser = bound, allow_hyphen_values = true)]
    bound: Vec<(String, [f64; 2])>,
    /// Let no weight be negative
    #[arg(long)]
    positive: bool,
    /// Score on held-out rows: by K folds, or by leave-one-out [default: loo with --lambda auto, else none]
    #[arg(long, value_name = "K|loo", value_parser = folds)]
    pub folds: Option<Validation>,
    /// The C of LIBLINEAR and scikit-learn: lambda = 1/(C rows)
    #[arg(short, value_name = "C", value_parser = positive, conflicts_with = "lambda")]
    c: Option<f64>,
    /// Multiply the weight of a class's rows by W, or make all classes weigh the same; may be repeated
    #[arg(long, value_name = "balanced|LABEL=W", value_parser = class_weight, allow_hyphen_values = true)]
    class_weight: Vec<ClassWeight>,
    /// Give the model standard errors: those that trust the loss as a likelihood, or those that do not
    #[arg(long, value_parser = one_of(&[("model", Errors::Model), ("robust", Errors::Robust)]))]
    errors: Option<Errors>,
    /// Fit no intercept
    #[arg(long)]
    no_intercept: bool,
    /// Scale numeric columns to variance 1 and, except in LIBSVM text, mean 0
    #[arg(long)]
    standardize: bool,
    /// Leave columns that lie far from zero, such as timestamps, as they are
    #[arg(long)]
    no_rescale: bool,
    /// Use random Fourier features of the kernel exp(-GAMMA |x - x'|^2)
    #[arg(long, value_name = "GAMMA", value_parser = positive, requires = "components")]
    rbf: Option<f64>,
    /// The number of those features
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..), requires = "rbf")]
    components: Option<u64>,
    /// The root of all randomness
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

impl Problem {
    pub fn weigh_classes(&self, data: Dataset) -> Dataset {
        given(data, &self.class_weight, |data, weight| match weight {
            ClassWeight::Balanced => data.balance_classes(),
            ClassWeight::Of(label, weight) => data.class_weight(label, *weight),
        })
    }

    /// Sets the factors and bounds of the columns.
    pub fn shape_penalty(&self, training: &mut pastur::Training) -> Result<(), pastur::Error> {
        self.penalty_factor
            .iter()
            .try_for_each(|(column, factor)| training.penalty_factor(column, *factor))?;
        self.bound.iter().try_for_each(|(column, [lower, upper])| training.bound(column, *lower, *upper))
    }

    /// The first option that a path cannot take.
    pub fn unsuited_to_path(&self) -> Option<&'static str> {
        let given = [
            ("--lambda", self.lambda.is_some()),
            ("-c", self.c.is_some()),
            ("--folds", self.folds.is_some()),
            ("--errors", self.errors.is_some()),
        ];
        given.into_iter().find(|option| option.1).map(|option| option.0)
    }

    pub fn has_penalty(&self) -> bool {
        self.lambda != Some(Lambda::Of(0.0))
    }

    pub fn chooses_lambda(&self) -> bool {
        self.lambda == Some(Lambda::Auto)
    }

    /// The loss with its parameter, or what is wrong with those options.
    fn loss(&self) -> Result<Option<LossFunction>, String> {
        let given = [("power", self.power), ("dispersion", self.dispersion), ("delta", self.delta)];
        let mut own = None;
        for (name, option) in Loss::NAMES.iter().filter_map(|&(name, option)| Some((name, option?))) {
            let value = given.iter().find(|pair| pair.0 == option).and_then(|pair| pair.1);
            match (self.loss.as_deref() == Some(name), value) {
                (true, None) => return Err(format!("--loss {name} needs --{option}")),
                (false, Some(_)) => return Err(format!("--{option} is only for --loss {name}")),
                _ => own = own.or(value),
            }
        }
        self.loss
            .as_deref()
            .map(|name| LossFunction::named(name, own).map_err(|error| error.to_string()))
            .transpose()
    }

    /// Or the cause of a bad usage.
    pub fn options(&self) -> Result<FitOptions, String> {
        let options = FitOptions::new()
            .intercept(!self.no_intercept)
            .standardize(self.standardize)
            .l1_ratio(self.l1_ratio)
            .positive(self.positive)
            .rescale(!self.no_rescale)
            .seed(self.seed);
        let options = given(options, self.loss()?, FitOptions::loss);
        let options =
            if let Some(Lambda::Of(lambda)) = self.lambda { options.lambda(lambda) } else { options };
        let options = given(options, self.errors, FitOptions::errors);
        let options = given(options, self.c, FitOptions::c);
        let components = self.components.map(|count| usize::try_from(count).unwrap_or(usize::MAX));
        Ok(given(options, self.rbf.zip(components), |options, (gamma, count)| options.rbf(gamma, count)))
    }
}
