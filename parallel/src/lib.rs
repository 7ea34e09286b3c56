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
mod averaged;
mod design;
mod driver;
mod error;
mod line_search;
mod linear;
mod loss;
#[doc(hidden)]
pub mod memory;
mod oracle;
mod shards;
mod solution;
mod solver;

pub use averaged::{Executor, Reply, Round, SketchKind, Worker};
pub use design::Design;
pub use error::Error;
pub use linear::LinearModel;
pub use loss::Loss;
pub use oracle::Objective;
pub use pastur_kernel as kernel;
pub use shards::Shards;
pub use solution::{Observer, Progress, Solution, Status};
pub use solver::{Method, Solver};
