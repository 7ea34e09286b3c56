//! Small, badly scaled problems under `exact` and one other method. Neither certificate may contradict the other's objective.

#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pastur::parallel::kernel::Seed;
use pastur::parallel::{
    Design, EstimatorKind, LineSearch, LinearModel, Loss, LossFunction, Method, Solver, Status, Validation,
};

/// The fuzzer favours what reaches new code, so it must not be able to choose the slow search for λ.
fn hash(values: &[f64]) -> u64 {
    values.iter().fold(Seed::new(0), |seed, value| seed.child(value.to_bits())).value()
}

fn compare(input: &mut Unstructured) -> Result<()> {
    let (rows, dim): (usize, usize) = (input.int_in_range(2..=8)?, input.int_in_range(1..=5)?);
    let ((name, option), parameter) = (*input.choose(Loss::NAMES)?, *input.choose(&[1.001, 1.5, 1.999])?);
    let loss =
        LossFunction::named(name, option.and(Some(parameter))).expect("the parameter suits every loss");
    let (lambda, intercept, is_sparse) =
        (10_f64.powi(input.int_in_range(-8..=3)?), input.arbitrary()?, input.arbitrary()?);
    let scales: Vec<f64> =
        (0..dim).map(|_| Ok(10_f64.powi(input.int_in_range(-4..=4)?))).collect::<Result<_>>()?;
    let mut numbers =
        |count: usize| (0..count).map(|_| input.arbitrary::<i8>().map(f64::from)).collect::<Result<Vec<_>>>();
    let mut targets = numbers(rows)?;
    for target in &mut targets {
        *target = match loss.loss() {
            Loss::Multinomial => target.rem_euclid(3.0),
            Loss::Poisson | Loss::Tweedie | Loss::NegativeBinomial => target.max(0.0),
            Loss::Gamma => target.max(0.01),
            _ if loss.loss().is_classifier() => target.signum(),
            _ => *target,
        };
    }
    let weights: Vec<f64> = numbers(rows)?.iter().map(|weight| (weight + 1.0).abs()).collect();
    let entries: Vec<f64> =
        numbers(rows * dim)?.iter().zip(scales.iter().cycle()).map(|(x, scale)| x * scale).collect();
    let design = if is_sparse {
        let (starts, indices): (Vec<_>, Vec<_>) =
            ((0..=rows).map(|row| row * dim).collect(), (0..dim as u32).collect());
        Design::sparse(starts, indices.repeat(rows), &entries[..], dim)
    } else {
        Design::dense(&entries[..], dim)
    };
    let design = design.expect("the entries are finite");
    let model = LinearModel::new(&design, &targets, loss).and_then(|model| model.weights(&weights));
    let model = model.expect("the targets suit the loss").intercept(intercept);

    let other = match input.int_in_range(0..=3)? {
        0 => Solver::new(lambda).method(Method::Preconditioned).max_iterations(6),
        1 => Solver::new(lambda).max_iterations(12),
        _ => Solver::new(lambda)
            .method(Method::Averaged)
            .estimator(*input.choose(&[EstimatorKind::Debiased, EstimatorKind::Nystrom])?)
            .line_search(*input.choose(&[LineSearch::Backtracking, LineSearch::Exact])?)
            .workers(1)
            .max_iterations(2),
    };
    let exact = Solver::new(lambda).method(Method::Exact).max_iterations(input.int_in_range(0..=4)?);
    let solutions: Vec<_> = [exact, other].into_iter().filter_map(|solver| solver.fit(&model).ok()).collect();
    for (one, other) in solutions.iter().flat_map(|one| solutions.iter().map(move |other| (one, other))) {
        assert!(one.theta().iter().all(|weight| weight.is_finite()));
        assert!(one.status() != Status::Converged || one.gap_bound() <= 1e-8 * one.objective());
        // An objective carries the rounding of its scores, which the bound is not about.
        let reach = |theta: &[f64], b: f64| {
            128.0 * theta.iter().zip(scales.iter().cycle()).map(|(t, s)| t.abs() * s).sum::<f64>() + b.abs()
        };
        let error = 4.0
            * f64::EPSILON
            * (reach(one.theta(), one.intercept()) + reach(other.theta(), other.intercept()));
        let rounding = 1e-13 * one.objective() + error * (2.0 * one.objective().sqrt() + error);
        assert!(one.objective() - other.objective() <= one.gap_bound() + rounding, "{one:?}\n{other:?}");
    }
    let validation = match hash(&entries) % 128 {
        1 => Validation::LeaveOneOut,
        2 => Validation::Folds(2),
        _ => return Ok(()),
    };
    if let Ok((path, _)) = Solver::new(lambda).choose_lambda(&model, validation) {
        for point in path.points() {
            assert!(
                point.held_out().loss() >= path.best().held_out().loss() && point.lambda() > 0.0,
                "{path:?}"
            );
            assert!((0.0..=dim as f64).contains(&point.effective_dimension()), "{path:?}");
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    pastur_fuzz::stay_on_this_thread();
    let _ = compare(&mut Unstructured::new(bytes));
});
