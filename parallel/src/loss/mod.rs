//! The losses. Each is one file, with all that a solver needs of it, and one line in the list below.

mod elementary;
mod logistic;
pub(crate) mod multinomial;
mod pointwise;
mod poisson;
mod squared;
mod squared_hinge;

pub(crate) use pointwise::{Domain, Pointwise, Smoothness};

macro_rules! losses {
    ($($(#[$doc:meta])* $variant:ident($name:literal) = $pointwise:expr,)*) => {
        /// The loss of a score z for a target y.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Loss {
            $($(#[$doc])* $variant,)*
        }

        impl Loss {
            /// Every loss.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// As the command and a model file spell it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// `None` for the loss that ties several scores together.
            pub(crate) fn pointwise(self) -> Option<&'static dyn Pointwise> {
                match self {
                    $(Self::$variant => $pointwise,)*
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
}

impl Loss {
    /// Whether its targets are classes.
    pub fn is_classifier(self) -> bool {
        self.pointwise().is_none_or(Pointwise::is_classifier)
    }

    /// The target that a regression expects at this score: e^z for [`Self::Poisson`], and else z.
    pub fn mean(self, score: f64) -> f64 {
        self.pointwise().map_or(score, |loss| loss.mean(score))
    }
}
