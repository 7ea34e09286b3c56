//! The debiased sketch gives xᵀ(H + λI)⁻¹x without bias, for an x like the data and for one that is not.

use pastur_kernel::{Estimator, Rademacher, Seed, Workspace};

use super::rate;
use crate::check::{Estimate, trials};
use crate::dense::dot;
use crate::population::{Population, lambda_for, power_law};
use crate::sketches::normals;
use crate::{Check, Result};

const DIM: usize = 150;
const SIZE: usize = 60;

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let spectrum = power_law(DIM, 2.0);
    let (lambda, population) = (lambda_for(&spectrum, 25.0), Population::new(spectrum, seed.child(0))?);
    let (hessian, coordinates, mut checks) = (population.hessian()?, normals(DIM, seed.child(1)), Vec::new());
    for (case, power) in [("an input like the data", 0.5), ("a new input", 0.0)] {
        let x = population.apply(|h| h.powf(power), &coordinates);
        let exact = dot(&x, &population.apply(|h| h.powf(power) / (h + lambda), &coordinates));
        for debias in [true, false] {
            let estimator = Estimator::new(lambda, Rademacher)?.debias(debias);
            let ratios = trials(300, seed.child(2), |seed| {
                Ok(estimator.sketch(&mut Workspace::new(), &hessian, SIZE, seed)?.quadratic_form(&x)? / exact)
            })?;
            let check = Estimate::mean(&ratios)?.within(
                1.0 - rate(SIZE)..=1.0 + rate(SIZE),
                "sketched form over the exact one",
                case.into(),
            );
            // Along the data the shift hardly matters, so only a new input shows the bias.
            checks.extend(if debias {
                Some(check)
            } else {
                (power == 0.0).then(|| check.control("not debiased"))
            });
        }
    }
    Ok(checks)
}
