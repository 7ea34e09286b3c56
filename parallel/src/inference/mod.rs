//! How sure a fit is: standard errors, and what each row does to it.

mod influence;
mod likelihood;
mod outcome;
mod sandwich;

use likelihood::Fitted;
pub use outcome::{Errors, Inference, Influence, Inquiry};
use pastur_kernel::Seed;
use sandwich::Slopes;

use crate::algebra::{Vectors, dot};
use crate::error::{all_finite, check_length, require};
use crate::inverse::{Covariance, Estimated, Prober, averaged};
use crate::policy::POLICY;
use crate::problems::linear::{Linear, Redundancy, WholeHessian};
use crate::settings::Settings;
use crate::streams::Stream;
use crate::{Error, Method, Solution};

/// For each output.
pub(crate) fn infer(
    problem: &Linear,
    solutions: &[Solution],
    inquiry: &Inquiry,
    settings: Settings,
) -> Result<Vec<Inference>, Error> {
    let (data, dim) = (&problem.data, problem.data.dim());
    inquiry.check(data.model.loss.loss())?;
    inquiry
        .clusters
        .map(|all| check_length("the list of clusters", data.design().rows(), all.len()))
        .transpose()?;
    let mut is_reference = vec![false; dim];
    require(
        inquiry.references.iter().all(|&column| column < dim),
        "a reference must be a column of the design",
    )?;
    inquiry.references.iter().for_each(|&column| is_reference[column] = true);
    let mut order = Vec::from_iter(0..dim);
    order.sort_by_key(|&column| is_reference[column]);
    let redundancy = (data.lambda() == 0.0).then(|| Redundancy::of(problem, &order)).transpose()?;
    let columns = redundancy.as_ref().map_or(&order, |own| &own.kept);
    let mut references =
        Vec::from_iter(redundancy.iter().flat_map(|own| &own.combinations).map(|pair| pair.0));
    references.sort_unstable();

    let of_output = |(output, solution): (usize, &Solution)| {
        let (mut position, seed) =
            (solution.position(), Stream::Inference.of(settings.seed).child(output as u64));
        let (fitted, total) = (Fitted::new(problem, output, &position), data.sample.total_weight);
        let asker = Asker { columns, settings, expected: solution.effective_dimension(), seed };
        let observed = WholeHessian::new(problem, fitted.curvatures.clone());
        let slopes = (inquiry.errors == Some(Errors::Robust))
            .then(|| Slopes::new(&observed, &fitted, inquiry.clusters))
            .transpose()?;
        let expected = fitted.expected_curvatures().filter(|_| inquiry.errors == Some(Errors::Model));
        let Estimated { covariance, freedom, accuracy } = match &expected {
            Some(lists) => asker.ask(&WholeHessian::new(problem, lists.clone()), None)?,
            None => asker.ask(&observed, slopes.as_ref())?,
        };
        let goodness = fitted.goodness(freedom);
        let mut rows = Vec::new();
        if inquiry.rows {
            let other =
                (expected.is_some() || slopes.is_some()).then(|| asker.ask(&observed, None)).transpose()?;
            let inverse = other.as_ref().map_or(&covariance, |other| &other.covariance);
            rows =
                influence::of_rows(&fitted, inverse, freedom * goodness.scale.unwrap_or(f64::NAN) / total)?;
        }
        let too_few = "standard errors need rows that outnumber the degrees of freedom; a weight of 2 counts as two rows";
        let scale = match (&slopes, inquiry.errors) {
            (Some(slopes), _) => slopes.correction(freedom),
            (_, Some(_)) => goodness.scale.map(|scale| scale / total),
            _ => Some(0.0),
        };
        let covariance = covariance.scaled(scale.ok_or(Error::Invalid(too_few))?);
        let mut errors = Vec::from_iter(covariance.variances().into_iter().map(f64::sqrt));
        all_finite(&errors).then_some(()).ok_or(Error::NotFinite("a standard error"))?;
        redundancy.iter().for_each(|own| own.contrasts(&mut position));
        let has_prior = inquiry.errors == Some(Errors::Model) && data.lambda() > 0.0;
        Ok(Inference {
            intercepts: position.split_off(observed.weights()),
            theta: position,
            intercept_errors: errors.split_off(observed.weights()),
            standard_errors: errors,
            references: references.clone(),
            prior_variance: if has_prior { scale.unwrap_or_default() / data.lambda() } else { 0.0 },
            covariance,
            accuracy,
            degrees_of_freedom: freedom,
            dispersion: goodness.dispersion,
            deviance: goodness.deviance,
            aic: goodness.aic,
            rows,
        })
    };
    solutions.iter().enumerate().map(of_output).collect()
}

/// Runs the plan for one output's inverses.
struct Asker<'a> {
    /// Those that are not redundant.
    columns: &'a [usize],
    settings: Settings,
    /// d_H, if the fit has estimated it.
    expected: Option<f64>,
    seed: Seed,
}

impl Asker<'_> {
    /// A⁻¹; or A⁻¹MA⁻¹, for the covariance M of some `slopes`.
    fn ask(&self, hessian: &WholeHessian, slopes: Option<&Slopes>) -> Result<Estimated, Error> {
        let (problem, facts) = (hessian.problem, hessian.problem.facts());
        let method = if problem.data.lambda() == 0.0 { Method::Exact } else { self.settings.method };
        let mut plan = facts.inference_plan(method, slopes.is_some(), true);
        if plan.largest_sketch > 0
            && let Some(found) = averaged(
                hessian,
                plan.largest_sketch,
                self.expected,
                self.settings.debias,
                self.seed.child(0),
            )?
        {
            return Ok(found);
        } else if plan.is_exact && problem.group.ensure("", facts.inverse_bytes()).is_err() {
            plan = facts.inference_plan(method, slopes.is_some(), false);
        }
        if plan.is_exact {
            return self.exactly(hessian, slopes);
        }
        let prober = Prober::new(hessian, self.seed.child(1));
        let Some(slopes) = slopes else { return prober.inverse(POLICY.inference.most_probes) };
        let whole = Some(slopes.units).filter(|&units| units <= POLICY.inference.least_probes);
        let gradients = |probes: &[usize]| slopes.probes(probes, whole.is_none().then(|| self.seed.child(2)));
        let (covariance, accuracy) =
            prober.covariance(gradients, whole, POLICY.inference.most_probes, |_| {})?;
        Ok(Estimated {
            covariance,
            freedom: prober.inverse(POLICY.plan.widest_block)?.freedom,
            accuracy: Some(accuracy),
        })
    }

    fn exactly(&self, hessian: &WholeHessian, slopes: Option<&Slopes>) -> Result<Estimated, Error> {
        let (data, root) = (&hessian.problem.data, hessian.inverse_root(self.columns)?);
        let singular = "the Hessian is singular, so there are no standard errors: too few rows have curvature, or a negligible lambda leaves columns redundant";
        require(root.null.is_empty(), singular)?;
        let mut vectors = root.vectors;
        let penalised: f64 = vectors.iter().map(|vector| dot(&vector[..hessian.weights()], vector)).sum();
        let freedom = (vectors.count() as f64 - data.lambda() * penalised).max(0.0);
        vectors.iter_mut().for_each(|vector| hessian.project(vector));
        if let Some(slopes) = slopes {
            let lower = slopes.root(&vectors)?;
            vectors = Vectors::product(lower.view().transpose(), vectors.view());
        }
        let mut covariance = Covariance::new(data.dim(), hessian.lists.len(), hessian.centre.clone());
        covariance.add::<f64>(&vectors);
        Ok(Estimated { covariance, freedom, accuracy: None })
    }
}
