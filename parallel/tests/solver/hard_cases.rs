//! Problems at the edges, each of which is solved or refused with its cause.

use pastur_parallel::*;

use crate::reference::Task;
use crate::support::*;

#[track_caller]
fn assert_solved(task: &Task) {
    let best = task.optimum();
    for (method, design) in
        METHODS.into_iter().flat_map(|method| [(method, task.data.dense()), (method, task.data.sparse())])
    {
        let solution = Solver::new(task.lambda).method(method).fit(&task.model(&design)).unwrap();
        assert_eq!(solution.status(), Status::Converged, "{method:?}");
        assert!((solution.objective() / best - 1.0).abs() <= 1e-8, "{method:?}");
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn a_class_of_one_row_is_solved_however_light() {
    let mut task = Task::new(Loss::Multinomial, (300, 5, 4), 1, 1e-3);
    task.data.targets.iter_mut().skip(4).for_each(|label| *label = label.min(2.0));
    assert_solved(&task);
    task.weights[3] = 1e-6;
    assert_solved(&task);
}

#[test]
fn a_class_of_no_weight_has_an_optimum_only_without_intercepts() {
    let mut task = Task::new(Loss::Multinomial, (100, 5, 4), 1, 1e-2);
    task.weights
        .iter_mut()
        .zip(&task.data.targets)
        .for_each(|(weight, &label)| *weight *= f64::from(label != 2.0));
    assert_refused(Solver::new(1.0).fit(&task.model(&task.data.dense())), "weight in every class");
    assert_solved(&Task { intercept: false, ..task });
}

#[test]
fn a_thousand_classes_are_solved() {
    let task = Task::new(Loss::Multinomial, (3000, 20, 1000), 1, 1e-3);
    let solution = Solver::new(task.lambda).fit(&task.model(&task.data.dense())).unwrap();
    assert_same_optimum(
        &solution,
        &Solver::new(task.lambda).seed(1).fit(&task.model(&task.data.sparse())).unwrap(),
    );
    assert_eq!((solution.theta().len(), solution.intercepts().len()), (20_000, 1000));
}

#[test]
fn scores_that_overflow_the_exponential_are_survived() {
    // The classes lie apart, and one row a thousand times as far out.
    let mut task = Task::new(Loss::Multinomial, (60, 3, 3), 1, 1e-3);
    (0..60).for_each(|row| {
        task.data.entries[3 * row + task.data.targets[row] as usize] += if row == 0 { 9e3 } else { 9.0 }
    });
    assert_solved(&task);
    let design = task.data.dense();
    let (model, far) = (task.model(&design), normals(9, 1).iter().map(|x| 1e3 * x).collect::<Vec<_>>());
    let best = Solver::new(1e-3).fit(&model).unwrap();
    assert!(dot(&best.theta()[..3], &task.data.entries) > 710.0);
    for method in [Method::Exact, Method::Preconditioned] {
        assert_same_optimum(&Solver::new(1e-3).method(method).start(&far, 1e4).fit(&model).unwrap(), &best);
    }

    // Newton's first step, from a mean of 1 to counts of a million, lands far beyond e^709.
    let mut task = Task { intercept: false, ..Task::new(Loss::Poisson, (60, 3, 1), 1, 1e-3) };
    task.data.targets.iter_mut().for_each(|count| *count *= 1e6);
    assert_solved(&task);
    assert_refused(
        Solver::new(1.0).start(&[1e3; 3], 0.0).fit(&task.model(&task.data.dense())),
        "at the start",
    );
}

#[test]
fn counts_that_are_all_zero_have_an_optimum_only_without_an_intercept() {
    let mut task = Task::new(Loss::Poisson, (50, 4, 1), 1, 1e-2);
    task.data.targets.fill(0.0);
    assert_refused(Solver::new(1.0).fit(&task.model(&task.data.dense())), "counts are all zero");
    assert_solved(&Task { intercept: false, ..task });
}

#[test]
fn a_constant_count_is_fitted_exactly() {
    let design = Design::dense(vec![1.0, 2.0, 4.0], 1).unwrap();
    let solution =
        Solver::new(0.1).fit(&LinearModel::new(&design, &[0.7; 3], Loss::Poisson).unwrap()).unwrap();
    assert_eq!((solution.status(), solution.objective()), (Status::Converged, 0.0));
}

#[test]
fn a_column_far_from_zero_moves_only_the_intercepts() {
    for (loss, shape) in [Loss::Multinomial, Loss::Poisson]
        .into_iter()
        .flat_map(|loss| [(loss, (200, 5, 4)), (loss, (20, 30, 3))])
    {
        let mut task = Task::new(loss, shape, 1, 0.01);
        task.data.entries.iter_mut().for_each(|x| *x = (*x * 1024.0).round() / 1024.0);
        let best = task.optimum();
        task.data.entries.iter_mut().step_by(shape.1).for_each(|x| *x += 1e7);
        for design in [task.data.dense(), task.data.sparse()] {
            for method in [Method::Exact, Method::Preconditioned] {
                let solution = Solver::new(0.01).method(method).fit(&task.model(&design)).unwrap();
                assert_eq!(solution.status(), Status::Converged, "{loss:?} {method:?} {shape:?}");
                assert!((solution.objective() / best - 1.0).abs() < 1e-7);
            }
        }
    }
}

#[test]
fn bad_targets_and_offsets_are_refused_with_their_row() {
    let design = Design::dense(vec![1.0, 2.0, 4.0], 1).unwrap();
    let model = |targets: &'static [f64], loss| LinearModel::new(&design, targets, loss);
    assert_refused(model(&[1.0, -1.0, 0.0], Loss::Poisson), "row 2: a count must not be negative");
    for labels in [&[0.0, 1.0, 0.5], &[0.0, 1.0, -1.0], &[0.0, 1.0, f64::NAN], &[0.0, 1.0, 1e300]] {
        assert_refused(model(labels, Loss::Multinomial), "row 3: a label");
    }
    let counts = model(&[1.0, 0.0, 2.0], Loss::Poisson).unwrap();
    assert_refused(counts.offsets(&[0.0, 800.0, 0.0]), "row 2: the offset of a count is a logarithm");
    assert_refused(counts.offsets(&[0.0; 2]), "has length 2");
    assert_refused(model(&[1.0, 0.0, 2.0], Loss::Multinomial).unwrap().offsets(&[0.0; 3]), "takes no offset");
    assert_refused(LinearModel::of_outputs(&design, &[0.0; 7], 2, Loss::Squared), "has length 7");
    assert_refused(LinearModel::of_classes(&design, &[0.0; 3], 2, Loss::Squared), "takes no classes");
    assert_refused(
        Solver::new(1.0).fit(&LinearModel::of_outputs(&design, &[0.0; 6], 2, Loss::Squared).unwrap()),
        "fit_all",
    );
}

/// Columns of sizes 1e-4 to 1e4, and λ down to 1e-8. No certificate may contradict another's objective.
#[test]
fn badly_scaled_problems_are_solved_and_their_certificates_agree() {
    for seed in 0..600 {
        let draw = |k: u64, count: u64| (kernel::Seed::new(seed).child(k).value() % count) as usize;
        let loss = [Loss::Multinomial, Loss::Poisson, Loss::Logistic][draw(0, 3)];
        let (shape, lambda) =
            ((6 + draw(1, 30), 1 + draw(2, 20), 2 + draw(3, 5)), 10_f64.powi(draw(4, 11) as i32 - 8));
        let mut task = Task { intercept: draw(5, 3) > 0, ..Task::new(loss, shape, seed, lambda) };
        for (k, x) in task.data.entries.iter_mut().enumerate() {
            *x *= 10_f64.powi(draw(10 + (k % shape.1) as u64, 9) as i32 - 4);
        }
        let design = if draw(6, 2) == 0 { task.data.dense() } else { task.data.sparse() };
        let fit = |(method, steps)| {
            Solver::new(lambda).method(method).max_iterations(steps).fit(&task.model(&design)).unwrap()
        };
        let runs = [
            (Method::Auto, 500),
            (Method::Exact, 500),
            (Method::Preconditioned, 500),
            (Method::Exact, 3),
            (Method::Averaged, 4),
        ];
        let solutions = runs.map(fit);
        let least = solutions.iter().map(Solution::objective).fold(f64::MAX, f64::min);
        for solution in &solutions {
            assert!(
                solution.objective() - least <= solution.gap_bound() + 1e-12 * least,
                "seed {seed}: {solution:?}"
            );
        }
        for solution in &solutions[..3] {
            // Where the counts are interpolated, G is too small for rounding to allow a proof.
            let is_excused =
                loss == Loss::Poisson && least < 1e-7 && solution.objective() <= (1.0 + 1e-12) * least;
            assert!(solution.status() == Status::Converged || is_excused, "seed {seed}: {solution:?}");
        }
    }
}

/// The two of a pair are mixed, and far from all others. No preconditioner of single classes sees how flat G is along their sum.
#[test]
fn classes_in_pairs_turn_to_the_exact_method() {
    let (mut entries, classes) =
        (normals(300 * 60, 1), Vec::from_iter((0..300).map(|row| f64::from(row % 6))));
    entries.chunks_mut(60).zip(&classes).for_each(|(row, class)| row[*class as usize / 2] += 8.0);
    let design = Design::dense(entries, 60).unwrap();
    let fit = |solver: Solver| {
        solver.fit(&LinearModel::new(&design, &classes, Loss::Multinomial).unwrap()).unwrap()
    };
    assert_eq!(fit(Solver::new(1e-9).max_iterations(1)).method(), Method::Preconditioned);
    let solution = fit(Solver::new(1e-9));
    assert_eq!(solution.method(), Method::Exact);
    assert_same_optimum(&solution, &fit(Solver::new(1e-9).method(Method::Exact)));
}

#[test]
fn the_hinge_on_classes_that_are_just_separable_converges_at_a_tiny_lambda() {
    let (entries, truth) = (normals(1500 * 450, 1), normals(450, 2));
    let label = |(row, noise): (&[f64], f64)| (dot(row, &truth) + 10.0 * noise).signum();
    let data =
        Data { targets: entries.chunks(450).zip(normals(1500, 3)).map(label).collect(), entries, dim: 450 };
    let design = data.dense();
    let (model, solver) = (data.model(&design, Loss::SquaredHinge), || Solver::new(1e-6).max_iterations(100));
    assert_eq!(solver().fit(&model).unwrap().status(), Status::Converged);
    // A given start has no continuation.
    assert_eq!(solver().start(&[0.0; 450], 0.0).fit(&model).unwrap().status(), Status::IterationLimit);
}

#[test]
fn a_square_ridge_problem_at_a_tiny_lambda_is_factored_at_once() {
    let data = Data { entries: normals(900 * 890, 1), targets: normals(900, 2), dim: 890 };
    let solution = Solver::new(1e-6).fit(&data.model(&data.dense(), Loss::Squared)).unwrap();
    assert!(
        solution.status() == Status::Converged
            && solution.method() == Method::Exact
            && solution.products() < 10
    );
}

#[test]
fn a_hessian_from_rounded_products_leads_to_the_optimum_and_its_degrees_of_freedom() {
    let (rows, dim) = (6000, 200);
    // Twins that nearly agree leave a pivot below that rounding.
    for apart in [1.0, 1e-4] {
        let mut data = Data { entries: normals(rows * dim, 1), ..Data::new(rows, dim, 1) };
        data.entries.chunks_mut(dim).for_each(|row| row[1] = row[0] + apart * row[1]);
        let (dense, sparse) = (data.dense(), data.sparse());
        for loss in [Loss::Squared, Loss::Logistic] {
            let (solver, model) = (|| Solver::new(1e-5).method(Method::Exact), data.model(&dense, loss));
            let found = solver().fit_all(&model).unwrap();
            assert_same_optimum(&found[0], &solver().fit(&data.model(&sparse, loss)).unwrap());
            let dimension = solver().effective_dimension(&model, &found).unwrap().unwrap();
            assert!((dimension - if apart == 1.0 { 200.0 } else { 199.0 }).abs() < 0.5, "{dimension}");
        }
    }
}
