//! The losses. Each is one file, with all that a solver needs of it, and one entry in the list below.

mod elementary;
mod gamma;
mod huber;
mod logistic;
pub(crate) mod multinomial;
mod negative_binomial;
mod pointwise;
mod poisson;
mod squared;
mod squared_hinge;
mod tweedie;

pub(crate) use elementary::{exp, ln};
pub(crate) use pointwise::{Dispersion, Domain, Expansion, Kind, Pointwise, Response, Smoothness};

use crate::Error;

macro_rules! losses {
    ($($(#[$doc:meta])+ $plain:ident($name:literal) = $pointwise:expr,)*
     ; $($(#[$about:meta])+ $variant:ident($title:literal, $parameter:literal = $default:literal) = $module:ident,)*) => {
        /// The loss of a score z for a target y. A [`LossFunction`] gives its parameter another value than the default.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Loss {
            $($(#[$doc])+ $plain,)*
            $($(#[$about])+ #[doc = concat!("Its ", $parameter, " is ", $default, " by default.")] $variant,)*
        }

        #[derive(Clone, Copy, Debug, PartialEq)]
        enum Function {
            $($plain,)*
            $($variant($module::$variant),)*
        }

        impl From<Loss> for LossFunction {
            fn from(loss: Loss) -> Self {
                Self(match loss {
                    $(Loss::$plain => Function::$plain,)*
                    $(Loss::$variant => Function::$variant($module::$variant($default)),)*
                })
            }
        }

        impl Loss {
            /// The name of every loss, with that of its parameter if it has one.
            pub const NAMES: &[(&str, Option<&str>)] = &[$(($name, None),)* $(($title, Some($parameter)),)*];

            /// As the command and a model file spell it.
            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize].0
            }
        }

        impl LossFunction {
            /// The inverse of [`Loss::name`] and [`Self::parameter`].
            ///
            /// # Errors
            /// For an unknown name, or a parameter that is missing, needless or out of range.
            pub fn named(name: &str, parameter: Option<f64>) -> Result<Self, Error> {
                match (name, parameter) {
                    $(($name, None) => Ok(Loss::$plain.into()),)*
                    $(($name, _) => Err(Error::Invalid(concat!("the ", $name, " loss has no parameter"))),)*
                    $(($title, Some(parameter)) => Self::$module(parameter),)*
                    $(($title, _) => Err(Error::Invalid(concat!("the ", $title, " loss needs its ", $parameter))),)*
                    _ => Err(Error::Invalid("unknown loss")),
                }
            }

            /// Without its parameter.
            pub fn loss(self) -> Loss {
                match self.0 {
                    $(Function::$plain => Loss::$plain,)*
                    $(Function::$variant(_) => Loss::$variant,)*
                }
            }

            /// `None` for the loss that ties several scores together.
            pub(crate) fn pointwise(&self) -> Option<&dyn Pointwise> {
                match &self.0 {
                    $(Function::$plain => $pointwise,)*
                    $(Function::$variant(loss) => Some(loss),)*
                }
            }
        }
    };
}

losses! {
    /// (z − y)².
    Squared("squared") = Some(&squared::Squared),
    /// ln(1 + e^(−yz)), for y = ±1.
    Logistic("logistic") = Some(&logistic::Logistic),
    /// max(0, 1 − yz)², for y = ±1.
    SquaredHinge("squared-hinge") = Some(&squared_hinge::SquaredHinge),
    /// ln Σₖ e^(zₖ) − z_y, for a class y = 0, 1, 2, …, each of which has its own θ and b.
    Multinomial("multinomial") = None,
    /// e^z − yz − y + y ln y, which is half the deviance, for y ≥ 0.
    Poisson("poisson") = Some(&poisson::Poisson),
    /// y·e^(−z) + z − ln y − 1, which is half the deviance, for y > 0.
    Gamma("gamma") = Some(&gamma::Gamma),
    ;
    /// Half the deviance of y ≥ 0 with the mean e^z.
    Tweedie("tweedie", "power" = 1.5) = tweedie,
    /// Half the deviance of a count y ≥ 0 with the mean e^z.
    NegativeBinomial("negative-binomial", "dispersion" = 1.0) = negative_binomial,
    /// e² for an error e = z − y of at most D in size and 2D|e| − D² beyond.
    Huber("huber", "delta" = 1.345) = huber,
}

impl Loss {
    /// Five of the losses. The list does not grow, since a program may have targets that suit only these.
    #[deprecated(note = "Loss::NAMES lists every loss, and LossFunction::named makes one")]
    pub const ALL: &[Self] =
        &[Self::Squared, Self::Logistic, Self::SquaredHinge, Self::Multinomial, Self::Poisson];

    /// Whether its targets are classes.
    pub fn is_classifier(self) -> bool {
        LossFunction::from(self).is_classifier()
    }

    /// The target that a regression expects at this score: e^z for a loss that is half a deviance, and else z.
    pub fn mean(self, score: f64) -> f64 {
        LossFunction::from(self).mean(score)
    }
}

/// A [`Loss`] with the value of its parameter. It serves wherever a loss is asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LossFunction(Function);

impl PartialEq<Loss> for LossFunction {
    fn eq(&self, loss: &Loss) -> bool {
        self.loss() == *loss
    }
}

impl LossFunction {
    pub(crate) fn is_classifier(self) -> bool {
        self.kind().response == Response::Sign
    }

    pub(crate) fn mean(self, score: f64) -> f64 {
        if let Response::Positive { .. } = self.kind().response { libm::exp(score) } else { score }
    }

    /// Its power, dispersion or delta.
    pub fn parameter(self) -> Option<f64> {
        self.pointwise()?.parameter()
    }

    /// The loss of one score by itself: for the multinomial loss, that of a class against the rest.
    pub(crate) fn marginal(&self) -> &dyn Pointwise {
        self.pointwise().unwrap_or(&logistic::Logistic)
    }

    pub(crate) fn kind(self) -> Kind {
        self.marginal().kind()
    }
}
