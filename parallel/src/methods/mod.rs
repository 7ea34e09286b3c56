//! The ways to a Newton direction. Each does what it is told: the choice among them is the policy's.

pub(crate) mod averaged;
mod block;
mod exact;
mod forcing;
mod initializer;
mod linear;
mod oracle;
mod preconditioned;
pub(crate) mod proximal;
mod starts;
mod switching;
mod unpenalized;

pub(crate) use exact::Woodbury;
pub(crate) use linear::{fit, fit_roughly};
pub(crate) use oracle::minimize;
#[cfg(feature = "probe")]
pub use preconditioned::probe;
pub(crate) use preconditioned::{Spectrum, draw_whole, preconditioner, unit};
pub use starts::WarmStart;
pub(crate) use starts::{Inherited, Origin, Proof, Starts};
