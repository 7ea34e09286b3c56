//! The outputs of a linear problem that share their passes, from an initializer's guesses to their solutions.

use std::ops::Range;

use super::initializer::Initialization;
use super::{Origin, Proof, Starts};
use crate::driver::{Directions, Driver, Start};
use crate::policy::POLICY;
use crate::problems::linear::{Linear, PrimalDual, State};
use crate::{Error, Solution, Status};

pub(super) struct Block<'a> {
    problem: &'a Linear<'a>,
    starts: Vec<Start>,
    /// G and its gap, for each start that needs no step.
    ends: Vec<Option<[f64; 2]>>,
    /// Whether gradients from the quantized copy would save passes. Their end must be confirmed in one more round, unless the fit is rough.
    gains_by_quantizing: bool,
    is_rough: bool,
}

impl<'a> Block<'a> {
    pub(super) fn begin(
        problem: &'a Linear<'a>,
        outputs: Range<usize>,
        given: Starts,
        initialization: &mut Initialization,
        driver: &Driver,
    ) -> Self {
        let (is_rough, mut may_quantize, mut is_near) = (given.proof != Proof::Exact, true, true);
        let (mut starts, mut values, mut slopes) = (Vec::new(), Vec::new(), Vec::new());
        for output in outputs {
            let Origin { position: warm, iteration } = (given.origin)(output);
            may_quantize &= warm.is_none() || iteration > 0 || is_rough;
            let wants_guess = (warm.is_none() || is_rough) && !driver.has_stopped();
            let guess = wants_guess.then(|| initialization.guess(output)).flatten();
            let mut guess = guess.filter(|guess| guess.is_near || warm.is_none());
            values.push(guess.as_ref().and_then(|guess| guess.value));
            slopes.push(guess.as_mut().and_then(|guess| guess.slopes.take()));
            is_near &= guess.as_ref().is_some_and(|guess| guess.is_near);
            let start = Start::new(output, problem.start(output, warm), iteration);
            starts.push(start.guessed(guess.map(|guess| guess.position)));
        }
        // Those that are trusted get no bound on their gaps but G itself.
        let trusted = values.into_iter().map(|value| Some(Some([value?; 2]))).collect::<Option<Vec<_>>>();
        let ends = trusted.unwrap_or_else(|| certified(problem, &starts, slopes, driver.settings.tolerance));
        Self { problem, starts, ends, gains_by_quantizing: may_quantize && !is_near, is_rough }
    }

    /// Takes Newton steps from the starts that need them, first on any `quantized` problem.
    pub(super) fn solve(
        self,
        quantized: Option<&Linear>,
        driver: &mut Driver,
        directions: &mut dyn Directions<State>,
    ) -> Result<Vec<Solution>, Error> {
        let (tolerance, mut ended, mut open) = (driver.settings.tolerance, Vec::new(), Vec::new());
        for (start, end) in self.starts.into_iter().zip(&self.ends) {
            match end {
                Some(end) => ended.push((start, *end)),
                None => open.push(start),
            }
        }
        let (mut ended, mut stepped) = (driver.accept(ended, directions.method()).into_iter(), Vec::new());
        if let Some(quantized) = quantized.filter(|_| self.gains_by_quantizing) {
            let tolerance = POLICY.precision.gap_share * tolerance.max(POLICY.precision.least_gap);
            let outputs = Vec::from_iter(open.iter().map(|start| start.output));
            let near = driver.run(quantized, directions, std::mem::take(&mut open), tolerance)?;
            if self.is_rough && near.iter().all(|near| near.status == Status::Converged) {
                stepped = near;
            } else {
                open.extend(near.iter().zip(outputs).map(|(near, output)| Start::after(output, near)));
            }
        }
        if !open.is_empty() {
            stepped = driver.run(self.problem, directions, open, tolerance)?;
        }
        let mut stepped = stepped.into_iter();
        Ok(self
            .ends
            .iter()
            .filter_map(|end| if end.is_some() { ended.next() } else { stepped.next() })
            .collect())
    }
}

/// G and the gap of each start that its `slopes` prove to be within the tolerance.
fn certified(
    problem: &Linear,
    starts: &[Start],
    slopes: Vec<Option<Vec<f64>>>,
    tolerance: f64,
) -> Vec<Option<[f64; 2]>> {
    let pairs =
        Vec::from_iter(starts.iter().zip(&slopes).filter_map(|(Start { output, position, .. }, slopes)| {
            Some(PrimalDual { output: *output, position, slopes: slopes.as_ref()? })
        }));
    let mut found = (!pairs.is_empty()).then(|| problem.certify(&pairs, tolerance)).into_iter().flatten();
    let is_proven = |&[value, gap]: &[f64; 2]| value.is_finite() && gap <= tolerance * value;
    slopes.iter().map(|own| own.as_ref().and_then(|_| found.next()).filter(is_proven)).collect()
}
