//! Pictures of a path, a solve and a model, as SVG text.
//!
//! A name from a user's file is always text in them: markup and control characters are escaped.

mod bars;
mod canvas;
mod curves;
mod weights_path;

pub use bars::weights;
pub use curves::{Trace, path};
pub use weights_path::weights_path;
