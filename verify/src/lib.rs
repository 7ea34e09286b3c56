//! The theorems of "Newton Meets Marchenko-Pastur" and the statistics of all that ships, as checks; and the paper's figures.
//!
//! Each file in `claims` turns one claim into [`Check`]s, with negative controls that the same check
//! must reject. `cargo test -p verify` asserts them, and `verify report` prints them.
//!
//! ```
//! use pastur_kernel::Seed;
//!
//! let claim = verify::CLAIMS.iter().find(|claim| claim.name == "theorem_6").unwrap();
//! assert!(claim.run(Seed::new(1))?.iter().all(verify::Check::is_as_expected));
//! # Ok::<(), verify::Failure>(())
//! ```

mod check;
mod claims;
mod dense;
mod model;
mod plain;
mod population;
pub mod report;
mod shards;
mod sketches;
mod tasks;
mod trail;

pub use check::{Check, seed};
pub use claims::{CLAIMS, Claim};

/// An error of the code under test, or of the report's files.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

type Result<T> = std::result::Result<T, Failure>;
