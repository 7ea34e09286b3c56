//! Distributions of sketches, and a sketch once it is drawn.

mod distribution;
mod matrix;

pub use distribution::{Gaussian, Rademacher, Sketch, SparseRademacher};
pub use matrix::SketchMatrix;
