//! The functions to minimise: their value, gradient, Hessian and certificate.

pub(crate) mod linear;
pub(crate) mod oracle;
