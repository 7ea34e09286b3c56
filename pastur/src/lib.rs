//! Ridge, logistic, GLM, robust and SVM fits, each with a certificate of its accuracy.
//!
//! A [`Dataset`] comes from a table, from a LIBSVM, `.npy` or `.npz` file, or from a [`Matrix`] in memory. A [`Training`]
//! turns it into a convex problem and solves that, which gives a [`Model`] and a [`Summary`].
//!
//! ```
//! use pastur::{Dataset, FitOptions, Model, ReadOptions, Training};
//!
//! let file = "size,garden,price\n50,no,150\n80,no,240\n80,yes,290\n120,yes,410\n";
//! let data = Dataset::from_bytes(file.as_bytes(), &ReadOptions::new())?;
//! let (model, summary) = Training::new(data, &FitOptions::new().lambda(1e-6))?.fit()?;
//! assert!(summary.gap_bound() <= 1e-8 * summary.objective());
//!
//! let model = Model::from_json(model.to_json().as_bytes())?;
//! let new = Dataset::from_bytes(b"garden,size\nno,100\n", &ReadOptions::for_model(&model))?;
//! let price = model.predict(new)?.value(0).unwrap_or(f64::NAN);
//! assert!((price - 300.0).abs() < 0.01);
//! # Ok::<(), pastur::Error>(())
//! ```
//!
//! For objectives of your own, and for the solver's settings, see [`parallel`].

mod data;
mod error;
mod features;
mod gather;
mod limits;
mod model;
pub mod output;
pub mod plot;
mod read;
pub mod text;
mod training;

pub use data::{ColumnDescription, Dataset, Description, Matrix, Missing, Order};
pub use error::{Error, ErrorKind, Notice};
pub use model::{
    Answer, AnswerFormat, Assessment, Coefficients, Interval, Level, Model, Predicted, Predictions, Score,
    Wald, Weight,
};
pub use pastur_parallel as parallel;
pub use read::{Format, ReadOptions};
pub use training::{Checkpoint, Diagnostics, FitOptions, PathFit, SparseWeights, Summary, Training};
