//! Algorithms 1 and 2, and the estimators that rest on them.

mod dimension;
mod estimator;
mod nystrom;
#[cfg(feature = "alloc")]
mod row_sketch;
mod shift;
mod size;
mod sketched;

pub use dimension::DimensionEstimate;
pub use estimator::Estimator;
pub use nystrom::{Nystrom, Sizing};
#[cfg(feature = "alloc")]
pub use row_sketch::RowSketch;
pub use shift::{Fallback, Shift};
pub use size::{SizeOutcome, SketchSize};
pub use sketched::Sketched;
