//! Proximal Newton steps on a working set, for the elastic net and bounds.
//!
//! Only the variables of the working set move, and a pass over the design shows who else should. Each step minimises the
//! penalty plus a quadratic model of the loss. Coordinate descent finds which variables are at a kink or a bound, and
//! Newton's method solves for the others, so correlated columns cost no more than independent ones.

mod by_rows;
mod candidates;
mod certificate;
mod columns;
mod conjugate;
mod curvature;
mod fit;
mod formed;
mod gram;
mod hessian;
mod implicit;
mod inherited;
mod leverages;
mod predictor;
mod rows;
mod selection;
mod solve;
mod sparse_gram;
mod step;
mod subproblem;
mod sweeps;
mod weighted;
mod working_set;

pub(crate) use fit::{Fit, Setup};
pub(crate) use inherited::InheritedHessian;
