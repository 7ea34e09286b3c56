//! Leave-one-out for a multinomial model, whose classes share one Hessian.
//!
//! Without row i its scores move by R·wℓ′, where R is their K×K covariance in the fit without it. That is too dear, so
//! R is taken as c·diag(r), with each rₖ from the leverages of its class alone. The one factor c makes up for the
//! coupling: it is set so that Σ (wℓ′)ᵀQ(wℓ′), with Q = (R⁻¹ + wJ)⁻¹, is what a few probes find on the whole Hessian.

use pastur_kernel::Seed;

use super::leave_one_out::{LeftOut, Rows};
use super::leverage::Request;
use super::scores::{Derivatives, Lists, sum_tiles};
use crate::algebra::Preconditioner;
use crate::driver::{Problem, Trial};
use crate::problems::linear::Data;
use crate::problems::linear::multinomial::{Multinomial, by_classes};
use crate::{Error, Group};

/// The rows of all probes together. A probe of few rows is noisy, and cheap.
const PROBED_ROWS: f64 = 50_000.0;
/// Where the sum grows more slowly than this power of c, it says too little about c.
const LEAST_POWER: f64 = 0.15;

/// From the fit's `position` and its `scores`. `None` where the leverages cannot be afforded, or c not be found.
pub(super) fn multinomial(
    data: &Data,
    group: Group,
    position: &[f64],
    mut scores: Lists,
    request: Request,
) -> Result<Option<LeftOut>, Error> {
    let (derivatives, classes) = (Derivatives::new(data, scores.clone()), scores.len());
    let (mut variances, mut inverses, mut most_freedom) = (Vec::new(), Vec::new(), 0.0_f64);
    let mut doubtful = vec![false; data.sample.rows.len()];
    for class in 0..classes {
        let request = Request { seed: request.seed.child(class as u64), kept: classes, ..request };
        let Some((rows, inherited)) = Rows::new(data, group, derivatives.of(class), request, &mut None)
        else {
            return Ok(None);
        };
        variances.push((0..doubtful.len()).map(|place| rows.left_out(place, None)).collect());
        doubtful
            .iter_mut()
            .enumerate()
            .for_each(|(place, is_doubtful)| *is_doubtful |= rows.is_doubtful(place));
        most_freedom = most_freedom.max(rows.freedom(group));
        inverses.push((class, inherited.inverse));
    }
    let model = RowModel { data, probabilities: derivatives.lists, variances };
    let calibrated = if classes == 2 {
        // One class's block is then the whole Hessian.
        Some((1.0, model.sums(group, 1.0)[1]))
    } else {
        let measured =
            model.probe(group, position, &by_classes(inverses, data.dim()), request.seed.child(u64::MAX))?;
        measured.and_then(|measured| model.calibrate(group, measured))
    };
    let Some((factor, freedom)) = calibrated else { return Ok(None) };

    for (class, list) in scores.iter_mut().enumerate() {
        list.iter_mut().enumerate().for_each(|(place, score)| {
            *score += factor * model.variances[class][place] * model.slope(class, place)
        });
    }
    let weights = data.sample.weights.iter().zip(doubtful).filter(|pair| pair.1);
    let [doubt] = group.total([weights.map(|pair| pair.0).sum()]);
    let freedom = (freedom - if data.model.intercept { classes as f64 - 1.0 } else { 0.0 }).max(0.0);
    Ok(Some(LeftOut { scores, freedom, most_freedom, bias: 0.0, doubt: [0.0, doubt], inherited: Vec::new() }))
}

struct RowModel<'a> {
    data: &'a Data<'a>,
    probabilities: Lists,
    /// r.
    variances: Lists,
}

impl RowModel<'_> {
    /// wℓ′.
    fn slope(&self, class: usize, place: usize) -> f64 {
        let (sample, labels) = (&*self.data.sample, self.data.model.labels());
        sample.weights[place]
            * (self.probabilities[class][place]
                - f64::from(labels[sample.rows[place] as usize] == class as f64))
    }

    /// The sum, from gradients whose rows have random signs.
    fn probe(
        &self,
        group: Group,
        position: &[f64],
        preconditioner: &Preconditioner,
        seed: Seed,
    ) -> Result<Option<f64>, Error> {
        let (problem, sample) = (Multinomial::new(self.data.clone(), group)?, &*self.data.sample);
        let Some(point) = problem.evaluate(vec![Trial::first(0, position.to_vec())])?.swap_remove(0) else {
            return Ok(None);
        };
        let (count, mut sum) = ((PROBED_ROWS / sample.shape.rows).ceil().min(32.0), 0.0);
        for probe in 0..count as u64 {
            let seed = seed.child(probe).child(group.index() as u64);
            let signs: Vec<f64> =
                sample.rows.iter().map(|&row| (seed.child(row.into()).value() & 2) as f64 - 1.0).collect();
            let of_class = |class: usize| {
                signs.iter().enumerate().map(|(place, sign)| sign * self.slope(class, place)).collect()
            };
            sum += problem.energy(
                &point.state,
                &(0..self.variances.len()).map(of_class).collect::<Lists>(),
                preconditioner,
            )?;
        }
        Ok(Some(sum / count))
    }

    /// The sum, and Σ tr(wJQ), at a factor c. Q is a diagonal a plus a term of rank one, by Sherman and Morrison.
    fn sums(&self, group: Group, factor: f64) -> [f64; 2] {
        let of_row = |place: usize| {
            let weight = self.data.sample.weights[place];
            let [mut diagonal, mut overlap, mut rest, mut trace, mut returned] = [0.0; 5];
            for (class, (variances, probabilities)) in
                self.variances.iter().zip(&self.probabilities).enumerate()
            {
                let (p, slope, variance) =
                    (probabilities[place], self.slope(class, place), factor * variances[place]);
                let kept = 1.0 / (1.0 + weight * p * variance);
                let a = variance * kept;
                (diagonal, overlap, rest) =
                    (diagonal + a * slope * slope, overlap + a * p * slope, rest + p * kept);
                (trace, returned) = (trace + p * a, returned + a * p * p * kept);
            }
            [diagonal + weight * overlap * overlap / rest, weight * (trace - returned / rest)]
        };
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        group.total(sum_tiles(self.data.sample.rows.len(), |places| places.map(of_row).fold([0.0; 2], add)))
    }

    /// c by the secant method on logarithms, and the degrees of freedom there.
    fn calibrate(&self, group: Group, measured: f64) -> Option<(f64, f64)> {
        let ([mut last, _], mut step, mut factor) = (self.sums(group, 1.0), -0.3, 1.0);
        if last == 0.0 {
            return Some((1.0, 0.0));
        }
        for _ in 0..12 {
            factor *= libm::exp(step);
            let [sum, freedom] = self.sums(group, factor);
            let power = Some(libm::log(sum / last) / step).filter(|&power| power >= LEAST_POWER)?;
            (last, step) = (sum, (libm::log(measured / sum) / power).clamp(-1.0, 1.0));
            if step.abs() < 0.01 {
                return Some((factor, freedom));
            }
        }
        None
    }
}
