//! Proximal Newton steps on a working set, for the elastic net and bounds.
//!
//! Only the variables of the working set move, and a pass over the design shows who else should. Each step minimises the
//! penalty plus a quadratic model of the loss. Coordinate descent finds which variables are at a kink or a bound, and
//! Newton's method solves for the others, so correlated columns cost no more than independent ones.

mod certificate;
mod fit;
mod gram;
mod hessian;
mod implicit;
mod leverages;
mod rows;
mod step;
mod subproblem;
mod working_set;

pub(crate) use fit::Fit;
pub(crate) use rows::Rows;
