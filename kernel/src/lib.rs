//! Debiased Hessian sketches and the Marchenko-Pastur mathematics behind them, from Romanov, Zhang
//! and Pilanci, "Newton Meets Marchenko-Pastur" (arXiv 2410.01374).
//!
//! The crate is `no_std` and has no I/O, threads, clock or global state. Given a positive
//! semi-definite [`Hessian`] H and λ > 0, an [`Estimator`] picks a sketch size m (Algorithm 1) and
//! returns a nearly unbiased estimate of (H + λI)⁻¹g from one m×m sketch (Algorithm 2). The [`solve`] module
//! is a whole solver, with certificates, in memory that the caller lends.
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

mod error;
mod estimate;
mod hessian;
pub mod linalg;
mod precondition;
mod root;
mod scalar;
mod seed;
mod simd;
mod sketch;
pub mod solve;
mod theory;
mod workspace;

pub use error::Error;
#[cfg(feature = "alloc")]
pub use estimate::RowSketch;
pub use estimate::{
    DimensionEstimate, Estimator, Fallback, Nystrom, Shift, SizeOutcome, Sizing, SketchSize, Sketched,
};
pub use hessian::{Dense, Diagonal, Gram, Hessian, Oracle, Symmetric, WideOracle};
pub use linalg::Band;
pub use num_complex::Complex64;
pub use precondition::{Cholesky, Preconditioner, ReducedCholesky};
pub use rand_core;
pub use scalar::Scalar;
pub use seed::{DefaultGenerator, Seed};
pub use sketch::{Gaussian, Rademacher, Sketch, SketchMatrix, SparseRademacher};
pub use theory::{IsotropicLaw, Law, Spectrum};
pub use workspace::{Layout, Storage, Workspace};

/// Compiles the example of the manual's page on embedding.
#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
struct Embedding;
