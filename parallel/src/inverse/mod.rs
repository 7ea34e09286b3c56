//! (H + λI)⁻¹ as a thing to ask for quadratic forms and for a trace: exactly, or from the paper's debiased sketch.

pub(crate) mod basis;
mod debiased;
mod quadratic_forms;
pub(crate) mod trace;

pub(crate) use debiased::{Gram, Query};
pub(crate) use quadratic_forms::{Variances, variances};
