//! The functions, for the scalar type `Real` of the parent module, which also gives each its `symbol!`.
//!
//! Each `unsafe` block here passes the caller's contract on, for the pointers and lengths that the header names.

mod factors;
mod hessian;
mod learn;
mod novelty;
mod options;
mod solver;
mod solves;

use super::Real;
