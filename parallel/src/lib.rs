//! Certified Newton solvers for G(θ) = F(θ) + (λ/2)‖θ‖² with a convex F, on sketched Hessians.
//!
//! A [`Solver`] fits a [`LinearModel`] on a dense or sparse [`Design`], or minimises any
//! [`Objective`]. It stops on a proof: [`Solution::gap_bound`] is an upper bound on G − G*.
//!
//! ```
//! use pastur_parallel::{Design, LinearModel, Loss, Solver, Status};
//!
//! let design = Design::dense(vec![-2.0, -1.0, 1.0, 2.0], 1)?;
//! let model = LinearModel::new(&design, &[-1.0, -1.0, 1.0, 1.0], Loss::Logistic)?;
//! let solution = Solver::new(0.25).fit(&model)?;
//!
//! assert_eq!(solution.status(), Status::Converged);
//! assert!(solution.gap_bound() <= 1e-8 * solution.objective());
//! # Ok::<(), pastur_parallel::Error>(())
//! ```
//!
//! Work runs on the current rayon pool. Sums are cut into chunks by the size of the problem alone, so
//! one seed gives the same bits at any number of threads.

mod algebra;
mod data;
#[doc(hidden)]
pub mod disk;
mod driver;
mod error;
mod inference;
mod inverse;
mod loss;
pub mod memory;
mod methods;
mod path;
mod penalty;
mod policy;
mod problems;
mod progress;
mod settings;
mod shards;
mod solution;
mod solver;
mod streams;
mod validation;
mod work;

pub use data::Design;
pub use error::Error;
pub use inference::{Errors, Inference, Influence, Inquiry};
pub use inverse::Covariance;
pub use loss::{Loss, LossFunction};
pub use methods::WarmStart;
pub use methods::averaged::{Executor, Reply, Round, Worker};
#[cfg(feature = "probe")]
pub use methods::probe;
pub use pastur_kernel as kernel;
pub use path::{Lambdas, Path};
pub use penalty::ElasticNet;
pub use problems::linear::LinearModel;
pub use problems::oracle::Objective;
pub use progress::{Iterate, Observer, Progress};
pub use settings::{EstimatorKind, LineSearch, Method, SketchKind};
pub use shards::{Group, Shards};
pub use solution::{Solution, Status};
pub use solver::Solver;
pub use validation::{Estimate, PathPoint, Quality, Validation};
