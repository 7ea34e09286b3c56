//! The Marchenko-Pastur mathematics for a known spectrum. It computes in `f64`.

mod complex;
mod isotropic;
mod law;
mod spectrum;
#[cfg(feature = "alloc")]
mod support;

pub use isotropic::IsotropicLaw;
pub use law::Law;
pub use spectrum::Spectrum;

use crate::Error;

/// Eigenvalues and arguments are zero or lie within 10^±100, so that no ratio of two overflows.
fn check_magnitude(value: f64) -> Result<(), Error> {
    crate::error::finite("an eigenvalue or argument of the law", value)?;
    let in_range = value == 0.0 || (1e-100..=1e100).contains(&value.abs());
    crate::error::require(
        in_range,
        "eigenvalues and arguments of the law must be 0 or of size 1e-100 to 1e100",
    )
}
