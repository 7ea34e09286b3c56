//! How well a model does.

/// How well a model matches the targets.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Score {
    /// The share of rows in their right class.
    Accuracy(f64),
    /// The root mean squared error, over all targets.
    Rmse(f64),
}
