//! What a user can say about a fit, and the loss where they say nothing.

use pastur_parallel::{Errors, Loss, LossFunction};

use crate::data::Targets;
use crate::{Error, ErrorKind, Notice};

/// What to fit. How to solve it is the [`Solver`](pastur_parallel::Solver)'s business.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct FitOptions {
    pub(crate) loss: Option<LossFunction>,
    pub(crate) lambda: Option<f64>,
    pub(crate) c: Option<f64>,
    pub(crate) l1_ratio: f64,
    pub(crate) positive: bool,
    pub(crate) no_intercept: bool,
    pub(crate) standardize: bool,
    pub(crate) no_rescale: bool,
    pub(crate) rbf: Option<(f64, usize)>,
    pub(crate) seed: u64,
    pub(crate) errors: Option<Errors>,
    pub(crate) influence: bool,
}

impl FitOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Default: logistic for one target of text or of exactly two values, else squared.
    pub fn loss(self, loss: impl Into<LossFunction>) -> Self {
        Self { loss: Some(loss.into()), ..self }
    }

    /// The regularisation λ, or 0 for the plain maximum-likelihood fit. Default: 1/n.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { lambda: Some(lambda), c: None, ..self }
    }

    /// The C of LIBLINEAR and scikit-learn, which sets λ = 1/(Cn).
    pub fn c(self, c: f64) -> Self {
        Self { lambda: None, c: Some(c), ..self }
    }

    /// The share of the penalty that is |θ| in place of θ²/2: 1 for the lasso, and between for the elastic net. Default: 0.
    pub fn l1_ratio(self, l1_ratio: f64) -> Self {
        Self { l1_ratio, ..self }
    }

    /// Whether no weight may be negative. [`Training::bound`](crate::Training::bound) sets other bounds. Default: `false`.
    pub fn positive(self, positive: bool) -> Self {
        Self { positive, ..self }
    }

    /// Whether to fit an intercept. Default: `true`.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { no_intercept: !intercept, ..self }
    }

    /// Whether to give numeric columns a variance of 1 and, except in LIBSVM data, a mean of 0.
    /// Default: `false`.
    pub fn standardize(self, standardize: bool) -> Self {
        Self { standardize, ..self }
    }

    /// Whether a column that lies far from zero, such as milliseconds since 1970, is fitted about its centre and in larger
    /// units, without which rounding allows no certificate. The model has its weight in the column's own units.
    /// Default: `true`.
    pub fn rescale(self, rescale: bool) -> Self {
        Self { no_rescale: !rescale, ..self }
    }

    /// Fits on this many random Fourier features of the kernel exp(−γ‖x − x′‖²). Default: a linear fit.
    pub fn rbf(self, gamma: f64, components: usize) -> Self {
        Self { rbf: Some((gamma, components)), ..self }
    }

    /// Gives the model standard errors of this kind. Default: none, or robust ones where the data have clusters.
    pub fn errors(self, errors: Errors) -> Self {
        Self { errors: Some(errors), ..self }
    }

    /// Whether to find each row's leverage, held-out loss and Cook's distance. Default: `false`.
    pub fn influence(self, influence: bool) -> Self {
        Self { influence, ..self }
    }

    /// The seed of any random features, and of [`Training::solver`](crate::Training::solver). Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

pub(crate) fn choose_loss(given: Option<Loss>, targets: &Targets) -> Result<(Loss, Vec<Notice>), Error> {
    let distinct = || targets.distinct().len();
    match given {
        Some(loss) if targets.is_text && !loss.is_classifier() => Err(ErrorKind::Target
            .because(format!("the target is text, and the {} loss needs numbers", loss.name()))),
        Some(loss) if targets.lists() > 1 && loss.is_classifier() => {
            let cause =
                format!("there are {} targets, and the {} loss takes one", targets.lists(), loss.name());
            Err(ErrorKind::Target.because(cause))
        }
        None if targets.lists() > 1 => Ok((Loss::Squared, Vec::new())),
        Some(loss) => Ok((loss, Vec::new())),
        // One value is a classifier's data with a class lost far more often than it is a regression.
        None if targets.is_text || distinct() <= 2 => Ok((Loss::Logistic, Vec::new())),
        None => {
            let count = distinct();
            let is_few = count <= 20 && targets.labels.iter().all(|label| label.0.fract() == 0.0);
            let text =
                format!("the target is {count} whole numbers; if they are classes, use --loss logistic");
            Ok((Loss::Squared, is_few.then(|| Notice::note(text)).into_iter().collect()))
        }
    }
}
