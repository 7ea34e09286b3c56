//! Linear models: G(θ, b) = Σ wᵢ·loss(xᵢ·θ + b, yᵢ) / Σ wᵢ + (λ/2)‖θ‖².
//!
//! They come in two kinds. A [`separable`] one has a G for each output, and a [`multinomial`] one has a
//! single G that ties its classes together. Both eliminate the intercepts, so methods see only θ.

mod certificate;
mod curvature;
mod data;
pub(crate) mod gram;
mod length;
mod model;
pub(crate) mod multinomial;
mod sample;
pub(crate) mod separable;

pub(crate) use curvature::{Curvature, Extent};
pub(crate) use data::Data;
pub use model::LinearModel;
pub(crate) use sample::Shape;
