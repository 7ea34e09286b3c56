//! Ridge, logistic and SVM fits from data files, each with a certificate of its accuracy.
//!
//! A [`Dataset`] comes from a LIBSVM, CSV or `.npy` file. A [`Training`] turns it into one convex
//! problem per output and solves them, which gives a [`Model`] and a [`Summary`].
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
//! For data that are already in memory, and for objectives of your own, see [`parallel`].

mod agreement;
mod dataset;
mod error;
mod features;
mod fit_options;
mod limits;
mod matrix;
mod model;
#[doc(hidden)]
pub mod output;
mod read;
mod summary;
mod targets;
mod training;

pub use dataset::Dataset;
pub use error::{Error, ErrorKind, Notice};
pub use fit_options::FitOptions;
pub use model::{Model, Predictions};
pub use pastur_parallel as parallel;
pub use read::{Format, Missing, ReadOptions};
pub use summary::{Score, Summary};
pub use training::Training;
