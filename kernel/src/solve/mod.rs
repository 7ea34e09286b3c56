//! A whole solver, with no heap: linear systems and Newton's method, each with a certificate.
//!
//! A [`Solver`] works in memory that is lent to it, whose size is a `const`. It may hold a
//! [`Nystrom`](crate::Nystrom) sketch, which is made once and then serves any number of solves. For one call,
//! [`Solver::with`] brings another preconditioner, such as a [`Cholesky`](crate::Cholesky) factor, and
//! [`Solver::within`] sets [`Bounds`].
//!
//! ```
//! use pastur_kernel::solve::{Layout, Logistic, Objective, Solver, Status, Stop};
//! use pastur_kernel::{Seed, Sizing};
//!
//! const LAYOUT: Layout<f32> = Layout::new(2, 2);
//! let mut memory = [0; LAYOUT.bytes()];
//! let mut solver = Solver::lend(LAYOUT, &mut memory)?;
//!
//! let (rows, labels) = ([1.0, -2.0, 1.0, -1.0, 1.0, 0.5, 1.0, 2.0], [false, true, false, true]);
//! let (mut scratch, mut theta) = ([0.0; 4], [0.0; 2]);
//! let mut objective = Logistic::new(&rows, 2, &labels, &mut scratch)?;
//! solver.prepare(&objective.hessian(&theta), Sizing::Largest, Seed::new(1))?;
//!
//! // A control loop would do its other work between two calls.
//! let stop = Stop::relative(1e-6).budget(3);
//! let mut outcome = solver.minimize(&mut objective, 0.1, &mut theta, stop)?;
//! while outcome.status() == Status::BudgetSpent {
//!     outcome = solver.minimize(&mut objective, 0.1, &mut theta, stop)?;
//! }
//! assert!(outcome.gap_bound() <= 1e-6 * outcome.objective());
//! # Ok::<(), pastur_kernel::Error>(())
//! ```
//!
//! [`ConjugateGradients`] and [`Backtracking`] are its two inner algorithms. They hold no vectors and call
//! nothing, so a larger solver can drive them with products and threads of its own.

mod averaging;
mod bounds;
mod calls;
mod certificate;
mod conjugate_gradients;
mod directions;
mod function;
mod layout;
mod line_search;
mod linear;
mod models;
mod newton;
mod objective;
mod outcome;
mod products;
mod projected;
mod solver;
mod state;
mod system;
mod work;

pub use averaging::Averaging;
pub use bounds::Bounds;
pub use calls::{Bounded, Preconditioned};
pub use conjugate_gradients::ConjugateGradients;
pub use layout::Layout;
pub use line_search::Backtracking;
pub use models::{LeastSquares, Logistic, Softmax};
pub use objective::{Evaluation, Objective};
pub use outcome::{Outcome, Status, Stop};
pub use solver::Solver;
