//! Held-out losses against fits that truly lack the rows.

use pastur_parallel::*;

use crate::reference::Task;
use crate::support::*;

pub const LOO: Validation = Validation::LeaveOneOut;

pub fn validate_at(model: &LinearModel, lambda: f64, validation: Validation) -> PathPoint {
    Solver::new(lambda).validate(model, validation).unwrap().0.best()
}

/// The loss of each of so many runs of rows, from a fit without it at the same C.
fn by_refitting(task: &Task, parts: usize) -> f64 {
    let (total, design, rows) = (task.weights.iter().sum::<f64>(), task.data.dense(), task.weights.len());
    let of_part = |part: usize| {
        let only = |inside: bool| {
            task.weights
                .iter()
                .enumerate()
                .map(|(row, w)| w * f64::from((row * parts / rows == part) == inside))
                .collect()
        };
        let (rest, held) = (
            Task { weights: only(false), ..task.clone() },
            Task { weights: only(true), lambda: 0.0, ..task.clone() },
        );
        let share = held.weights.iter().sum::<f64>() / total;
        let fit = Solver::new(task.lambda / (1.0 - share)).fit(&rest.model(&design)).unwrap();
        if share > 0.0 { share * held.objective(fit.theta(), fit.intercepts()) } else { 0.0 }
    };
    (0..parts).map(of_part).sum()
}

#[test]
fn leave_one_out_is_what_refitting_gives() {
    for (&loss, shape) in every_loss().iter().flat_map(|loss| [(loss, (150, 12, 3)), (loss, (90, 120, 3))]) {
        for intercept in [true, false] {
            let task = Task { intercept, ..Task::new(loss, shape, 1, 0.01) };
            let expected = by_refitting(&task, shape.0);
            for design in [task.data.dense(), task.data.sparse()] {
                let point = validate_at(&task.model(&design), task.lambda, LOO);
                assert_eq!(point.estimate() == Estimate::ExactLeverages, loss != Loss::Multinomial);
                assert_within(
                    point.held_out().loss(),
                    expected,
                    if loss == Loss::Squared { 1e-6 } else { 0.02 },
                );
            }
            // A fold for each row with weight.
            let count = task.weights.iter().filter(|&&weight| weight > 0.0).count();
            let folds = validate_at(&task.model(&task.data.dense()), task.lambda, Validation::Folds(count));
            assert_within(folds.held_out().loss(), expected, 0.005);
        }
    }
}

/// Few probes overstate the move of a row whose leverage is high. Precise scores take none.
#[test]
fn the_noise_of_probes_does_not_raise_a_multinomial_loss() {
    let (rows, dim, classes, lambda) = (900, 700, 14, 1e-4);
    let (data, truth) = (Data::new(rows, dim, 2), normals(classes * dim, 3));
    let best = |row: &[f64]| {
        (0..classes).max_by(|&k, &l| dot(row, &truth[k * dim..]).total_cmp(&dot(row, &truth[l * dim..])))
    };
    let label = |(index, row)| if index < classes { index } else { best(row).unwrap() } as f64;
    let (design, labels) = (data.dense(), Vec::from_iter(data.entries.chunks(dim).enumerate().map(label)));
    let (model, mut precise) =
        (LinearModel::of_classes(&design, &labels, classes, Loss::Multinomial).unwrap(), 0.0);
    let each = |scores: Vec<f64>| {
        for (row, &label) in labels.iter().enumerate() {
            let total: f64 = scores[row..].iter().step_by(rows).map(|score| score.exp()).sum();
            precise += (total.ln() - scores[label as usize * rows + row]) / rows as f64;
        }
    };
    Solver::new(1.0).held_out_scores(&model, &[lambda], each).unwrap();
    assert_within(validate_at(&model, lambda, LOO).held_out().loss(), precise, 0.01);
}

#[test]
fn sketched_leverages_agree_with_folds_and_ignore_the_thread_count() {
    for loss in every_loss() {
        let task = Task::new(loss, (9000, 300, 3), 1, 1e-4);
        let design = task.data.dense();
        let on = |threads| on_threads(threads, || validate_at(&task.model(&design), task.lambda, LOO));
        let (point, folds) = (on(1), validate_at(&task.model(&design), task.lambda, Validation::Folds(10)));
        assert_eq!((point.estimate(), point), (Estimate::SketchedLeverages, on(3)));
        assert_within(point.held_out().loss(), folds.held_out().loss(), 0.01);
        assert_within(point.effective_dimension(), folds.effective_dimension(), 0.15);
    }
}

#[test]
fn folds_stand_in_where_leverages_are_too_dear() {
    let (rows, dim) = (12_000, 30_000);
    let indices: Vec<u32> = (0..rows).flat_map(|row| [row % 50, 50 + row % 6000, 10_000 + row]).collect();
    let targets: Vec<f64> = normals(rows as usize, 1)
        .iter()
        .zip(0..)
        .map(|(noise, row)| noise + f64::from(row % 50 % 3))
        .collect();
    let design = Design::sparse(
        (0..=rows as usize).map(|row| 3 * row).collect::<Vec<_>>(),
        indices,
        vec![1.0; 3 * rows as usize],
        dim,
    )
    .unwrap();
    let model = LinearModel::new(&design, &targets, Loss::Squared).unwrap().intercept(false);
    // With nλ/2 = 2, XXᵀ has 50 eigenvalues of 243, 5,950 of 3 and 6,000 of 1.
    let point = validate_at(&model, 4.0 / f64::from(rows), LOO);
    assert_eq!(point.estimate(), Estimate::Folds(5));
    assert_within(point.effective_dimension(), 50.0 * 243.0 / 245.0 + 5950.0 * 0.6 + 6000.0 / 3.0, 0.03);
}

#[test]
fn several_targets_sum_their_losses() {
    let data = Data::new(80, 5, 1);
    let (design, targets) = (data.dense(), [data.targets.clone(), normals(80, 9)].concat());
    let of = |targets: &[f64]| {
        validate_at(
            &LinearModel::of_outputs(&design, targets, targets.len() / 80, Loss::Squared).unwrap(),
            0.1,
            LOO,
        )
    };
    let (both, sum) =
        (of(&targets), of(&targets[..80]).held_out().loss() + of(&targets[80..]).held_out().loss());
    assert_within(both.held_out().loss(), sum, 1e-9);
    assert_within(both.held_out().rmse().unwrap(), (sum / 2.0).sqrt(), 1e-9);
    assert_within(both.effective_dimension(), of(&targets[..80]).effective_dimension(), 1e-9);
}

#[test]
fn a_fit_has_the_degrees_of_freedom_that_its_leverages_sum_to() {
    for (&loss, shape) in every_loss().iter().flat_map(|loss| [(loss, (200, 12, 2)), (loss, (40, 500, 2))]) {
        let task = Task::new(loss, shape, 1, 0.01);
        let design = task.data.dense();
        let (model, solver) = (task.model(&design), || Solver::new(task.lambda));
        let found =
            solver().effective_dimension(&model, &solver().fit_all(&model).unwrap()).unwrap().unwrap();
        assert_within(found, validate_at(&model, task.lambda, LOO).effective_dimension(), 0.01);
    }
}

#[test]
fn rounding_adds_no_degree_of_freedom() {
    for (seed, validation) in (0..20).flat_map(|seed| [(seed, LOO), (seed, Validation::Folds(2))]) {
        let data = Data::new(12, 2, seed);
        let found =
            validate_at(&data.model(&data.dense(), Loss::Squared), 1e-30, validation).effective_dimension();
        assert!((2.0 - 1e-9..=2.0).contains(&found), "{found}");
    }
}

/// One value alone goes by a factor and a fit.
#[test]
fn a_grid_of_held_out_scores_is_that_of_each_value_alone() {
    let lambdas = [30.0, 1.0, 0.1, 1e-2, 1e-3, 1e-5, 1e-9];
    for (rows, dim, scale) in [(300, 20, 1.0), (300, 20, 1e7), (40, 90, 1.0)] {
        let mut data = Data::new(rows, dim, 3);
        data.entries.iter_mut().step_by(dim).for_each(|x| *x *= scale);
        let (targets, offsets) = (normals(2 * rows, 4), normals(rows, 5));
        let weights = Vec::from_iter((0..rows).map(|row| (row % 4) as f64));
        for (design, intercept) in [(data.dense(), true), (data.sparse(), true), (data.dense(), false)] {
            let model =
                LinearModel::of_outputs(&design, &targets, 2, Loss::Squared).unwrap().intercept(intercept);
            let model = model.weights(&weights).unwrap().offsets(&offsets).unwrap();
            let scores = |lambdas: &[f64]| {
                let mut all = Vec::new();
                Solver::new(1.0).held_out_scores(&model, lambdas, |own| all.extend(own)).unwrap();
                all
            };
            let lambdas = &lambdas[..if rows < dim { 6 } else { 7 }];
            let (together, alone) = (scores(lambdas), Vec::from_iter(lambdas.chunks(1).flat_map(scores)));
            assert_eq!(together.len(), 2 * rows * lambdas.len());
            for (at, (found, expected)) in together.iter().zip(alone).enumerate() {
                let is_near = (found - expected).abs() <= 1e-5 * (1.0 + expected.abs());
                assert!(
                    if at % 4 == 0 { found.is_nan() } else { is_near },
                    "{rows}, {scale}, {at}: {found} for {expected}"
                );
            }
        }
    }
}

/// Square and nearly square rows take a factor of their products, and many columns solves with the Hessian's.
#[test]
fn held_out_scores_of_least_squares_are_those_of_refitting() {
    for (rows, dim, mean) in [(30, 80, 0.0), (60, 60, 0.0), (70, 60, 30.0), (400, 100, 0.0)] {
        let entries = normals(rows * dim, 1).iter().map(|x| x + mean).collect();
        let data = Data { entries, targets: normals(rows, 2), dim };
        let (weights, offsets) = (Vec::from_iter((0..rows).map(|row| (row % 4) as f64)), normals(rows, 3));
        for (design, intercept) in [(data.dense(), true), (data.sparse(), true), (data.dense(), false)] {
            let model = data.model(&design, Loss::Squared).intercept(intercept).offsets(&offsets).unwrap();
            let (lambdas, mut found) = ([10.0, 1e-4], Vec::new());
            let each = |scores| found.push(scores);
            Solver::new(1.0).held_out_scores(&model.weights(&weights).unwrap(), &lambdas, each).unwrap();
            assert_eq!(found.len(), 2);
            for ((scores, lambda), row) in
                found.iter().zip(lambdas).flat_map(|own| [(own, 1), (own, rows - 1)])
            {
                let mut rest = weights.clone();
                let share = std::mem::take(&mut rest[row]) / weights.iter().sum::<f64>();
                let solver = Solver::new(lambda / (1.0 - share)).method(Method::Exact).tolerance(1e-20);
                let fit = solver.fit(&model.weights(&rest).unwrap()).unwrap();
                let expected = dot(fit.theta(), &data.entries[row * dim..]) + fit.intercept() + offsets[row];
                assert!(
                    (scores[row] - expected).abs() < 1e-6,
                    "{rows}, {lambda}: {} for {expected}",
                    scores[row]
                );
            }
        }
    }
}
