//! Maps between the columns of a file and the features that the weights multiply.

mod fourier;
pub(crate) mod rescaling;
mod scaling;

pub(crate) use fourier::Fourier;
pub(crate) use scaling::Scaling;
