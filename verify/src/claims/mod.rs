//! One file a claim.

mod appendix;
mod bias;
mod certificates;
mod coverage;
mod density;
mod dimension;
mod end_to_end;
mod entries;
mod identities;
mod initializers;
mod leverages;
mod methods;
mod novelty;
mod nystrom;
mod nystrom_workers;
mod rounding;
mod rounds;
mod row_sketch;
mod single_precision;
mod theorem_1;
mod theorem_6;
mod theorem_7;
mod theorem_8;
mod theorems_2_3;
mod theorems_4_5;

use pastur_kernel::Seed;
pub(crate) use theorem_1::{sampled_eigenvalues, spectra};
pub(crate) use theorems_4_5::{TABLE_1, table_1_sizes};

use crate::{Check, Result};

/// A claim of the paper or of the code, and the way to check it.
pub struct Claim {
    /// The name of its file and of its test.
    pub name: &'static str,
    pub(crate) title: &'static str,
    checks: fn(Seed) -> Result<Vec<Check>>,
}

impl Claim {
    /// Its checks and controls.
    ///
    /// # Errors
    /// If the code under test refuses its input.
    pub fn run(&self, seed: Seed) -> Result<Vec<Check>> {
        (self.checks)(self.name.bytes().fold(seed, |seed, byte| seed.child(byte.into())))
    }
}

/// All of them.
pub const CLAIMS: [Claim; 25] = [
    Claim { name: "theorem_1", title: "Theorem 1", checks: theorem_1::checks },
    Claim { name: "density", title: "The law's density", checks: density::checks },
    Claim { name: "theorems_2_3", title: "Theorems 2, 3; Remark 3", checks: theorems_2_3::checks },
    Claim { name: "theorems_4_5", title: "Theorems 4, 5", checks: theorems_4_5::checks },
    Claim { name: "theorem_6", title: "Theorem 6", checks: theorem_6::checks },
    Claim { name: "bias", title: "The bias", checks: bias::checks },
    Claim { name: "theorem_7", title: "Theorem 7", checks: theorem_7::checks },
    Claim { name: "theorem_8", title: "Theorem 8", checks: theorem_8::checks },
    Claim { name: "appendix", title: "Appendix", checks: appendix::checks },
    Claim { name: "dimension", title: "Estimate of d_H", checks: dimension::checks },
    Claim { name: "leverages", title: "Sketched leverages", checks: leverages::checks },
    Claim { name: "coverage", title: "Standard errors", checks: coverage::checks },
    Claim { name: "end_to_end", title: "End to end", checks: end_to_end::checks },
    Claim { name: "identities", title: "Every form and storage", checks: identities::checks },
    Claim { name: "entries", title: "The sketches' entries", checks: entries::checks },
    Claim { name: "rounding", title: "At the limit of precision", checks: rounding::checks },
    Claim { name: "rounds", title: "A round of `averaged`", checks: rounds::checks },
    Claim { name: "certificates", title: "Certificates", checks: certificates::checks },
    Claim { name: "single_precision", title: "The certificate in `f32`", checks: single_precision::checks },
    Claim { name: "novelty", title: "The sketched quadratic form", checks: novelty::checks },
    Claim { name: "nystrom", title: "The kernel's Nyström solver", checks: nystrom::checks },
    Claim { name: "row_sketch", title: "The tuned row sketch", checks: row_sketch::checks },
    Claim { name: "methods", title: "The methods", checks: methods::checks },
    Claim { name: "initializers", title: "The initializers", checks: initializers::checks },
    Claim { name: "nystrom_workers", title: "Nyström workers", checks: nystrom_workers::checks },
];

/// The paper's rate.
fn rate(size: usize) -> f64 {
    1.0 / (size as f64).sqrt()
}
