//! Small, badly scaled problems under every method. No certificate may contradict another's objective.

#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pastur::parallel::{Design, LinearModel, Loss, Method, Solver, Status, Validation};

fn compare(input: &mut Unstructured) -> Result<()> {
    let (rows, dim): (usize, usize) = (input.int_in_range(2..=14)?, input.int_in_range(1..=12)?);
    let loss = *input.choose(Loss::ALL)?;
    let (lambda, intercept, is_sparse) =
        (10_f64.powi(input.int_in_range(-8..=3)?), input.arbitrary()?, input.arbitrary()?);
    let scales: Vec<f64> =
        (0..dim).map(|_| Ok(10_f64.powi(input.int_in_range(-4..=4)?))).collect::<Result<_>>()?;
    let mut numbers =
        |count: usize| (0..count).map(|_| input.arbitrary::<i8>().map(f64::from)).collect::<Result<Vec<_>>>();
    let mut targets = numbers(rows)?;
    for target in &mut targets {
        *target = match loss {
            Loss::Multinomial => target.rem_euclid(3.0),
            Loss::Poisson => target.max(0.0),
            _ if loss.is_classifier() => target.signum(),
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

    let methods =
        [(Method::Auto, 200), (Method::Exact, 2), (Method::Preconditioned, 200), (Method::Averaged, 10)];
    let solve = |(method, steps)| {
        Solver::new(lambda).method(method).workers(2).max_iterations(steps).fit(&model).ok()
    };
    let solutions: Vec<_> = methods.into_iter().filter_map(solve).collect();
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
    let validation = match input.int_in_range(0..=7)? {
        1 => Validation::LeaveOneOut,
        count @ 2..=3 => Validation::Folds(count),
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
    let _ = compare(&mut Unstructured::new(bytes));
});
