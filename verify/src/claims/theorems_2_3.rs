//! Theorems 2 and 3 and Remark 3: each random resolvent R is near a fixed matrix K, in any directions.
//!
//! The error is uᵀ(R − K)v/√(uᵀKu·vᵀKv), for random u and v that K^½ maps to an angle of 45°.
//! For H = 0 its
//! variance is at most 2/m, as for a χ² variable. In general the equivalent of the second moment (see
//! `appendix`) raises that to at most 2/(m − d_H(1/s)).

use faer::Mat;
use pastur_kernel::{Estimator, Gram, Seed, Spectrum, Workspace};

use crate::check::{Estimate, trials};
use crate::dense::{dot, entries, orthonormal, shifted, solve_vector};
use crate::population::{Population, effective_dimension, lambda_for, power_law, stieltjes};
use crate::sketches::{GAUSSIAN, SKETCHES, Scaled, normals, wrong_variance};
use crate::{Check, Result};

struct Setting {
    population: Population,
    size: usize,
    /// Where d_H = m/2.
    lambda: f64,
    seed: Seed,
}

pub(super) fn checks(seed: Seed) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    // A row sketch errs only where H is large beside λ, so its control needs a d that is not far above d_H.
    for (size, dim) in [(50, 150), (200, 140)] {
        let population = Population::new(power_law(dim, 1.0), seed)?;
        let setting =
            Setting { lambda: lambda_for(&population.spectrum, size as f64 / 2.0), population, size, seed };
        for sketch in SKETCHES {
            checks.extend([
                setting.theorem_2(sketch)?,
                setting.theorem_3(sketch, 1.0)?,
                setting.remark_3(sketch, true)?,
            ]);
        }
        if size == 200 {
            checks.push(setting.theorem_2(wrong_variance(8.0))?.control("eight times the variance"));
            checks.push(setting.theorem_3(GAUSSIAN, -1.0)?.control("the paper's sign"));
            checks.push(setting.remark_3(GAUSSIAN, false)?.control("no debiasing"));
        }
    }
    Ok(checks)
}

impl Setting {
    /// The z at which s = 1/λ.
    fn z(&self) -> f64 {
        -self.lambda / 2.0
    }

    /// `equivalent` gives K's eigenvalue for H's, and `resolvent` gives Rv.
    fn check(
        &self,
        quantity: &'static str,
        sketch: Scaled,
        equivalent: impl Fn(f64) -> f64 + Sync,
        resolvent: impl Fn(&[f64], Seed) -> Result<Vec<f64>> + Sync,
    ) -> Result<Check> {
        let (population, dim) = (&self.population, self.population.dim());
        let squares = trials(80, self.seed, |seed| {
            let u = normals(dim, seed.child(0));
            let v: Vec<f64> = u.iter().zip(normals(dim, seed.child(1))).map(|(u, other)| u + other).collect();
            let whiten = |h: f64| (h + self.lambda).sqrt();
            let left = population.apply(whiten, &u);
            let found = dot(&left, &resolvent(&population.apply(whiten, &v), seed.child(2))?);
            let expected = dot(&left, &population.apply(|h| equivalent(h) * whiten(h), &v));
            // Each true K is this multiple of (H + λI)⁻¹.
            let multiple = equivalent(0.0) * self.lambda;
            Ok(((found - expected) / multiple).powi(2) / (dot(&u, &u) * dot(&v, &v)))
        })?;
        let allowed = 2.0 / (self.size as f64 - effective_dimension(&population.spectrum, self.lambda));
        Ok(Estimate::mean(&squares)?.within(0.0..=allowed, quantity, format!("{sketch}, m = {}", self.size)))
    }

    /// (H^½SᵀSH^½ − zI)⁻¹ ≈ (−zsH − zI)⁻¹, with the left side dense and s from the kernel.
    fn theorem_2(&self, sketch: Scaled) -> Result<Check> {
        let (z, root) = (self.z(), self.population.function(f64::sqrt));
        let s = Spectrum::new(&self.population.spectrum)?.law(self.size)?.stieltjes(z)?;
        self.check(
            "squared error of Theorem 2",
            sketch,
            |h| 1.0 / (-z * s * h - z),
            |v, seed| {
                let b = sketch.matrix(self.size, v.len(), seed)? * &root;
                solve_vector(&shifted(&(b.transpose() * &b), -z), v)
            },
        )
    }

    /// Sᵀ(SHSᵀ − zI)⁻¹S ≈ (H + `sign`·I/s)⁻¹, with the left side from the kernel and s by bisection.
    fn theorem_3(&self, sketch: Scaled, sign: f64) -> Result<Check> {
        let (s, hessian) =
            (stieltjes(&self.population.spectrum, self.size, self.z()), self.population.hessian()?);
        // Near its poles the paper's K is so large that no mean settles, so the control compares away from them.
        let equivalent =
            |h: f64| if sign < 0.0 && (h * s - 1.0).abs() < 0.5 { 0.0 } else { 1.0 / (h + sign / s) };
        self.check("squared error of Theorem 3", sketch, equivalent, |v, seed| {
            let (estimator, mut workspace, mut out) =
                (Estimator::new(self.lambda, sketch)?, Workspace::new(), v.to_vec());
            estimator.sketch(&mut workspace, &hessian, self.size, seed)?.apply_resolvent(
                self.z(),
                v,
                &mut out,
            )?;
            Ok(out)
        })
    }

    /// (γXᵀSᵀSX + λI)⁻¹ ≈ (XᵀX + λI)⁻¹.
    fn remark_3(&self, sketch: Scaled, debias: bool) -> Result<Check> {
        let (dim, ones) = (self.population.dim(), vec![1.0; 2 * self.population.dim()]);
        let design: Mat<f64> =
            orthonormal(2 * dim, dim, self.seed.child(1 << 40))? * self.population.function(f64::sqrt);
        let rows = entries(&design);
        let gram = Gram::new(&rows, dim, &ones)?;
        self.check(
            "squared error of Remark 3",
            sketch,
            |h| 1.0 / (h + self.lambda),
            |v, seed| {
                let (estimator, mut out) = (Estimator::new(self.lambda, sketch)?.debias(debias), v.to_vec());
                estimator.sketch_rows(&mut Workspace::new(), &gram, self.size, seed)?.apply(v, &mut out)?;
                Ok(out)
            },
        )
    }
}
