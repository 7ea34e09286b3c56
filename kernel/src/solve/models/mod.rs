//! Ready-made objectives, for learning on the device. Each gradient comes with a strict bound on its rounding.

mod centred;
mod least_squares;
mod logistic;
mod softmax;
mod sums;

pub use least_squares::LeastSquares;
pub use logistic::Logistic;
pub use softmax::Softmax;
