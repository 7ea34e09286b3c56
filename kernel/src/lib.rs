//! Debiased Hessian sketches and the Marchenko-Pastur mathematics behind them, from Romanov, Zhang
//! and Pilanci, "Newton Meets Marchenko-Pastur" (arXiv 2410.01374).
//!
//! The crate is `no_std` and has no I/O, threads, clock or global state. Given a positive
//! semi-definite [`Hessian`] H and λ > 0, an [`Estimator`] picks a sketch size m (Algorithm 1) and
//! returns a nearly unbiased estimate of (H + λI)⁻¹g from one m×m sketch (Algorithm 2).
//!
//! ```
//! use pastur_kernel::{Diagonal, Estimator, Gaussian, Seed, Workspace};
//!
//! let spectrum: Vec<f64> = (1..=200).map(|k| 1.0 / f64::from(k * k)).collect();
//! let hessian = Diagonal::new(&spectrum)?;
//! let estimator = Estimator::new(0.01, Gaussian)?;
//! let mut workspace = Workspace::new();
//!
//! let size = estimator.choose_sketch_size(&mut workspace, &hessian, Seed::new(1))?.size();
//! let mut sketched = estimator.sketch(&mut workspace, &hessian, size, Seed::new(2))?;
//! let mut direction = vec![0.0; 200];
//! sketched.apply(&vec![1.0; 200], &mut direction)?;
//!
//! // The true effective dimension is 14.7.
//! assert!((sketched.shift().effective_dimension() - 14.7).abs() < 2.0);
//! # Ok::<(), pastur_kernel::Error>(())
//! ```
//!
//! # Features
//!
//! | feature | default | adds |
//! | --- | --- | --- |
//! | `alloc` | yes | workspaces that grow on the heap, the row sketch, the support of the law |
//! | `fast` | no | faer's products and Cholesky, and SIMD chosen at run time; links `std` |

#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;

mod dimension;
mod error;
mod estimator;
mod hessian;
#[doc(hidden)]
pub mod linalg;
mod root;
#[cfg(feature = "alloc")]
mod row_sketch;
mod scalar;
mod seed;
mod shift;
mod size;
mod sketch;
mod sketch_matrix;
mod sketched;
mod theory;
mod workspace;

pub use dimension::DimensionEstimate;
pub use error::Error;
pub use estimator::Estimator;
pub use hessian::{Dense, Diagonal, Gram, Hessian, Oracle};
pub use num_complex::Complex64;
pub use rand_core;
#[cfg(feature = "alloc")]
pub use row_sketch::RowSketch;
pub use scalar::Scalar;
pub use seed::{DefaultGenerator, Seed};
pub use shift::{Fallback, Shift};
#[doc(hidden)]
pub use size::TEST_SHIFT;
pub use size::{SizeOutcome, SketchSize};
pub use sketch::{Gaussian, Rademacher, Sketch, SparseRademacher};
pub use sketch_matrix::SketchMatrix;
pub use sketched::Sketched;
pub use theory::{IsotropicLaw, Law, Spectrum};
pub use workspace::{Layout, Storage, Workspace};

/// Compiles the example of the manual's page on embedding.
#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
struct Embedding;
