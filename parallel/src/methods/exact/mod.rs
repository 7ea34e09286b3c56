//! The `exact` method: a Cholesky factor at every step, refined against the data themselves.

mod multinomial;
pub(super) mod oracle;
mod separable;

pub(super) use multinomial::ForMultinomial;
pub(super) use separable::ForSeparable;
