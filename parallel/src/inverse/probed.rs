//! A⁻¹MA⁻¹ from random probes: if g has the covariance M, then the solution of Av = g has that one. M = A gives A⁻¹.
//!
//! A variance from P probes of random signs has a relative error of at most √(2/P), and its root half of that.

use pastur_kernel::Seed;

use super::{Covariance, Estimated};
use crate::Error;
use crate::algebra::{Equation, Preconditioner, StopRule, Vectors, axpy, conjugate_gradients, dot};
use crate::error::require;
use crate::methods::preconditioner;
use crate::policy::POLICY;
use crate::problems::linear::{Curvature, RowSlopes, WholeHessian};

/// ±1.
pub(crate) fn sign(seed: Seed, index: usize) -> f64 {
    (seed.child(index as u64).value() & 2) as f64 - 1.0
}

/// Solves for blocks of probes with one Hessian.
pub(crate) struct Prober<'a> {
    hessian: &'a WholeHessian<'a>,
    preconditioner: Preconditioner<'static>,
    seed: Seed,
}

impl<'a> Prober<'a> {
    pub(crate) fn new(hessian: &'a WholeHessian<'a>, seed: Seed) -> Self {
        let (problem, count, policy) = (hessian.problem, hessian.lists.len(), POLICY.inference);
        let (dim, spent) =
            (problem.data.dim(), problem.facts().products(policy.least_probes as f64) / count as f64);
        let (mut inverses, mut scales) = (Vec::new(), Vec::new());
        for (k, list) in hessian.lists.iter().enumerate() {
            let own = || {
                Vec::from_iter(list.iter().zip(&problem.data.sample.weights).map(|(p, w)| w * p * (1.0 - p)))
            };
            let curvature =
                hessian.curvature.clone().unwrap_or_else(|| Curvature::of_weights(problem, &own()));
            scales.push(
                f64::from(problem.data.model.intercept) / curvature.extent.total.max(f64::MIN_POSITIVE),
            );
            inverses.push(preconditioner(problem, curvature, count, spent, seed.child(k as u64)));
        }
        // A gradient's parts sum to zero over several scores, and so a solution's are left to be projected at the end.
        let preconditioner = Preconditioner::of_blocks(move |vectors| {
            let parts = inverses
                .iter()
                .enumerate()
                .flat_map(|(k, own)| vectors.iter().map(move |vector| (own, &vector[k * dim..][..dim])));
            let solved = Preconditioner::apply_each(&Vec::from_iter(parts));
            let of_vector = |(index, vector): (usize, &&[f64])| {
                let intercepts =
                    vector[count * dim..].iter().zip(&scales).map(|(slope, scale)| slope * scale);
                solved[index..].iter().step_by(vectors.len()).flatten().copied().chain(intercepts).collect()
            };
            vectors.iter().enumerate().map(of_vector).collect()
        });
        Self { hessian, preconditioner, seed: seed.child(count as u64) }
    }

    /// The covariance of the solutions for the `gradients` of some probes, by their numbers. With a `whole` set of so many,
    /// whose outer products sum to M, there is no noise. Otherwise there are `most` at most. `each` sees the solutions.
    pub(crate) fn covariance(
        &self,
        gradients: impl Fn(&[usize]) -> Vec<Vec<f64>>,
        whole: Option<usize>,
        most: usize,
        mut each: impl FnMut(&[&[f64]]),
    ) -> Result<(Covariance, f64), Error> {
        let (hessian, policy, facts) = (self.hessian, POLICY.inference, self.hessian.problem.facts());
        let (mut covariance, mut done, mut cost) = (
            Covariance::new(hessian.problem.data.dim(), hessian.lists.len(), hessian.centre.clone()),
            0,
            0.0,
        );
        let (least, width) = (
            whole.unwrap_or(policy.least_probes.min(most)),
            POLICY.plan.widest_block.div_ceil(hessian.lists.len()),
        );
        hessian.problem.group.ensure(
            "the probes of these standard errors",
            (4 * least + 56 * width) as f64 * hessian.length() as f64,
        )?;
        let stop = StopRule {
            least_forcing: policy.forcing,
            max_steps: POLICY.newton.most_products,
            ..StopRule::REFINEMENT
        };
        while done < least || (whole.is_none() && done < most && cost < policy.probe_cost) {
            let right = gradients(&Vec::from_iter(done..whole.unwrap_or(usize::MAX).min(done + width)));
            let equations = Vec::from_iter(right.iter().map(|gradient| Equation {
                gradient,
                preconditioner: self.preconditioner.clone(),
                stop,
            }));
            let (mut solutions, mut products) = (Vectors::zeros(0, hessian.length()), 0);
            for mut solved in conjugate_gradients(&mut { hessian }, &equations)? {
                require(
                    solved.products < stop.max_steps,
                    "the Hessian is too ill-conditioned for sketched standard errors; try the exact method, or a larger lambda",
                )?;
                hessian.project(&mut solved.solution);
                solutions.push(&solved.solution);
                products += solved.products;
            }
            (done, cost) = (done + right.len(), cost + facts.products(products as f64));
            let expected = cost * least as f64 / done as f64;
            if expected > policy.most_cost {
                return Err(Error::Cost {
                    products: (expected / facts.products(1.0)) as usize,
                    minutes: (expected / 6e10) as usize,
                });
            }
            each(&Vec::from_iter(solutions.iter()));
            covariance.add::<f32>(&solutions);
        }
        Ok(if whole.is_some() {
            (covariance, policy.forcing)
        } else {
            (covariance.scaled(1.0 / done as f64), (0.5 / done as f64).sqrt())
        })
    }

    /// A⁻¹, from `most` probes at most.
    pub(crate) fn inverse(&self, most: usize) -> Result<Estimated, Error> {
        let (hessian, problem, count) = (self.hessian, self.hessian.problem, self.hessian.lists.len());
        // The rows' part has the covariance wJ. Among classes that of u − pΣu is J, for independent u of the variances p.
        let (lists, weights) = (&hessian.lists, &problem.data.sample.weights);
        let slopes = |seed: Seed, RowSlopes { places, out, scratch: sums, .. }: RowSlopes| {
            sums.fill(0.0);
            for (k, (out, list)) in out.chunks_mut(places.len()).zip(lists).enumerate() {
                out.iter_mut()
                    .zip(places.clone())
                    .for_each(|(out, i)| *out = list[i].sqrt() * sign(seed, i * count + k));
                axpy(sums, 1.0, out);
            }
            for (out, p) in out.chunks_mut(places.len()).zip(lists).filter(|_| count > 1) {
                let terms = out.iter_mut().zip(places.clone()).zip(&*sums);
                terms.for_each(|((out, i), sum)| *out = weights[i].sqrt() * (*out - p[i] * sum));
            }
        };
        let gradients = |probes: &[usize]| {
            let seed = |&probe: &usize| self.seed.child(probe as u64).child(1 + problem.group.index() as u64);
            let seeds = Vec::from_iter(probes.iter().map(seed));
            let mut gradients = hessian.gradients(&[], probes.len(), |rows| slopes(seeds[rows.index], rows));
            for (gradient, &probe) in gradients.iter_mut().zip(probes) {
                let (seed, root) = (self.seed.child(probe as u64).child(0), problem.data.lambda().sqrt());
                gradient[..hessian.weights()]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(j, entry)| *entry += root * sign(seed, j));
                hessian.project(gradient);
            }
            gradients
        };
        // The mean of vᵀHv is tr HA⁻¹.
        let [mut sum, mut probes] = [0.0; 2];
        let (covariance, accuracy) = self.covariance(gradients, None, most, |solutions| {
            sum += hessian
                .apply_loss(solutions)
                .iter()
                .zip(solutions)
                .map(|(product, own)| dot(product, own))
                .sum::<f64>();
            probes += solutions.len() as f64;
        })?;
        Ok(Estimated { covariance, freedom: sum / probes, accuracy: Some(accuracy) })
    }
}
