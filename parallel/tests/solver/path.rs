//! Held-out losses against fits that truly lack the rows, and the choice of λ against a fine grid.

use std::ops::ControlFlow;

use pastur_parallel::*;

use crate::reference::Task;
use crate::shards::in_shards;
use crate::support::*;

const LOO: Validation = Validation::LeaveOneOut;

fn validate_at(model: &LinearModel, lambda: f64, validation: Validation) -> PathPoint {
    Solver::new(lambda).validate(model, validation).unwrap().0.best()
}

fn choose(model: &LinearModel) -> Path {
    Solver::new(1.0).choose_lambda(model, LOO).unwrap().0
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

#[track_caller]
fn assert_within(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "found {found}, expected {expected}");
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

/// A search takes their products in `f32` unless rows repeat, and one λ alone never does.
#[test]
fn a_search_on_wide_rows_has_the_losses_of_each_value_alone() {
    for (repeats, intercept) in [(false, true), (false, false), (true, true)] {
        let mut data = Data { entries: normals(520 * 900, 3), ..Data::new(520, 900, 3) };
        data.targets = data.entries.chunks(900).map(|row| row.iter().sum()).collect();
        if repeats {
            data.entries.copy_within(..9000, 9000);
        }
        let design = data.dense();
        let model = data.model(&design, Loss::Squared).intercept(intercept);
        let path = choose(&model);
        for point in [path.best(), path.points()[path.points().len() - 1]] {
            let alone = validate_at(&model, point.lambda(), LOO);
            assert_within(point.held_out().loss(), alone.held_out().loss(), 1e-3);
            assert_within(point.effective_dimension(), alone.effective_dimension(), 1e-4);
        }
    }
}

#[test]
fn sketched_leverages_agree_with_folds_and_ignore_the_thread_count() {
    for loss in every_loss() {
        let task = Task::new(loss, (9000, 300, 3), 1, 1e-4);
        let design = task.data.dense();
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| validate_at(&task.model(&design), task.lambda, LOO))
        };
        let (point, folds) = (on(1), validate_at(&task.model(&design), task.lambda, Validation::Folds(10)));
        assert_eq!((point.estimate(), point), (Estimate::SketchedLeverages, on(3)));
        assert_within(point.held_out().loss(), folds.held_out().loss(), 0.01);
        assert_within(point.effective_dimension(), folds.effective_dimension(), 0.15);
    }
}

#[test]
fn the_choice_is_as_good_as_a_fine_grid_at_any_scale() {
    for loss in every_loss() {
        let mut task = Task::new(loss, (300, 40, 3), 1, 1.0);
        let path = choose(&task.model(&task.data.dense()));
        let (best, design) = (path.best(), task.data.dense());
        let grid = (-30..10).map(|k| {
            validate_at(&task.model(&design), 10_f64.powf(f64::from(k) / 5.0), LOO).held_out().loss()
        });
        assert_within(best.held_out().loss(), grid.fold(f64::MAX, f64::min), 0.005);
        assert!(path.points().is_sorted_by(|a, b| a.lambda() > b.lambda()) && path.points().len() < 12);
        assert!(best.held_out().loss() < path.constant().loss());

        for scale in [1e20, 1e-40] {
            let before = choose(&task.model(&task.data.dense())).best().lambda();
            task.data.entries.iter_mut().for_each(|x| *x *= scale);
            assert_within(
                choose(&task.model(&task.data.dense())).best().lambda(),
                before * scale * scale,
                0.02,
            );
        }
    }
}

#[test]
fn a_signal_is_found_beyond_a_rise_and_beyond_a_gap() {
    let (rows, dim) = (400, 30);
    let (signal, noise) = (normals(rows, 1), normals(rows, 2));
    let targets: Vec<f64> = signal.iter().zip(noise).map(|(signal, noise)| signal + 0.1 * noise).collect();
    let (mut small, mut hidden) = (normals(rows * dim, 3), normals(rows * 2, 3));
    small.chunks_mut(dim).zip(&signal).for_each(|(row, signal)| row[0] = 1e-5 * signal);
    hidden.chunks_mut(2).zip(&signal).for_each(|(row, signal)| row[0] = row[1] + 1e-3 * signal);
    for design in [Design::dense(small, dim).unwrap(), Design::dense(hidden, 2).unwrap()] {
        let loss =
            choose(&LinearModel::new(&design, &targets, Loss::Squared).unwrap()).best().held_out().loss();
        assert!(loss < 0.013, "{loss}");
    }
}

#[test]
fn degenerate_data_end_the_search() {
    let data = Data::new(60, 3, 1);
    let (dense, flat) = (data.dense(), Design::dense(vec![7.0; 60], 1).unwrap());
    let exact: Vec<f64> = data.entries.chunks(3).map(|row| row[0] - row[1]).collect();
    let separable: Vec<f64> = exact.iter().map(|y| (y - 0.1).signum()).collect();
    for (design, targets, loss, most) in [
        (&dense, &exact, Loss::Squared, 1e-9),
        (&dense, &vec![3.0; 60], Loss::Squared, 1e-20),
        (&dense, &vec![3.0; 60], Loss::Poisson, 1e-20),
        (&dense, &separable, Loss::Logistic, 0.2),
        (&dense, &separable, Loss::SquaredHinge, 0.2),
        (&flat, &data.targets, Loss::Logistic, 0.72),
    ] {
        for validation in [LOO, Validation::Folds(4)] {
            let model = LinearModel::new(design, targets, loss).unwrap();
            let path = Solver::new(1.0).choose_lambda(&model, validation).unwrap().0;
            assert!(path.best().held_out().loss() <= most && path.points().len() < 30, "{loss:?} {path:#?}");
        }
    }
}

#[test]
fn a_fold_may_hold_a_whole_class_or_every_count() {
    let data = Data::new(40, 3, 1);
    let lone = |rare: f64, common: fn(usize) -> f64| {
        (0..40).map(|row| if row == 5 { rare } else { common(row) }).collect::<Vec<_>>()
    };
    let (design, classes) = (data.dense(), lone(2.0, |row| (row % 2) as f64));
    let (counts, signs) = (lone(3.0, |_| 0.0), lone(-1.0, |_| 1.0));
    for model in [
        LinearModel::of_classes(&design, &classes, 3, Loss::Multinomial),
        LinearModel::of_classes(&design, &classes, 3, Loss::Logistic),
        LinearModel::new(&design, &counts, Loss::Poisson),
        LinearModel::new(&design, &signs, Loss::Logistic),
    ] {
        for validation in [LOO, Validation::Folds(5)] {
            let path = Solver::new(1.0).choose_lambda(model.as_ref().unwrap(), validation).unwrap().0;
            let ratio = path.best().held_out().loss() / path.constant().loss();
            assert!((0.3..3.0).contains(&ratio), "{path:#?}");
        }
    }
    let model = data.model(&design, Loss::Squared);
    for count in [0, 1, 41] {
        assert!(matches!(
            Solver::new(1.0).validate(&model, Validation::Folds(count)),
            Err(Error::Invalid(_))
        ));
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
fn shards_find_what_one_process_finds() {
    // With a fold for each row, the draw of the folds adds no noise.
    let cases = [(400, 10, false), (6000, 200, false), (60, 4, true)];
    for (&loss, (rows, dim, has_folds)) in every_loss().iter().flat_map(|loss| cases.map(|case| (loss, case)))
    {
        let (task, cuts) = (Task::new(loss, (rows, dim, 3), 1, 1.0), [0, 0, rows / 3, rows]);
        let count = task.weights.iter().filter(|&&weight| weight > 0.0).count();
        let validation = if has_folds { Validation::Folds(count) } else { LOO };
        let alone = Solver::new(1.0).choose_lambda(&task.model(&task.data.dense()), validation).unwrap().0;
        let (path, _) = in_shards(&task.data, &cuts, |data, shard| {
            let own = cuts[shard.index]..cuts[shard.index + 1];
            let (weights, offsets) = (task.weights[own.clone()].to_vec(), task.offsets[own].to_vec());
            let part = Task { data: data.clone(), weights, offsets, ..task.clone() };
            Solver::new(1.0).shards(shard).choose_lambda(&part.model(&data.dense()), validation).unwrap().0
        });
        // A few large counts sway Tweedie's sketched estimate, within the 2% that it may have in doubt.
        let share = if loss.name() == "tweedie" && rows == 6000 { 0.02 } else { 0.01 };
        assert_within(path.best().held_out().loss(), alone.best().held_out().loss(), share);
    }
}

#[test]
fn a_warm_start_saves_steps_and_an_observer_ends_the_search() {
    let data = Data::new(3000, 60, 1);
    let design = data.dense();
    let model = data.model(&design, Loss::Logistic);
    let (path, warm) = Solver::new(1.0).choose_lambda(&model, LOO).unwrap();
    let solver = || Solver::new(path.best().lambda());
    let (warm, cold) = (solver().warm_start(warm).fit(&model).unwrap(), solver().fit(&model).unwrap());
    assert_same_optimum(&warm, &cold);
    assert!(warm.iterations() <= 2 && cold.iterations() > 3 && !path.is_stopped());

    let mut fits = 0;
    let mut observer = |progress: &Progress| {
        fits += usize::from(progress.iteration() == 0);
        if fits == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let short = Solver::new(1.0).observer(&mut observer).choose_lambda(&model, LOO).unwrap().0;
    assert!(
        short.is_stopped()
            && short.points().len() == 2
            && short.points().iter().all(|point| path.points().contains(point))
    );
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

#[test]
fn folds_that_overfit_do_not_lead_the_search_down_for_ever() {
    let whole = [
        -19, 35, 55, -77, 127, -19, 0, 0, -1, 0, 98, 57, 27, 46, -5, -1, 3, -1, 7, 47, 47, 18, 57, 27, 46,
        -5, -1, 3, -1, 7,
    ];
    let scales = [1e-4, 1e-3, 1e-2, 1e-4, 1e-3].iter().cycle();
    let design = Design::dense(
        whole.iter().zip(scales).map(|(&x, scale)| f64::from(x) * scale).collect::<Vec<_>>(),
        5,
    )
    .unwrap();
    let model = LinearModel::new(&design, &[1.0, 1.0, 0.0, 2.0, 0.0, 2.0], Loss::Multinomial).unwrap();
    let (path, _) = Solver::new(1.0).choose_lambda(&model, Validation::Folds(2)).unwrap();
    assert!(path.points().iter().all(|point| point.lambda() > 1e-8), "{path:?}");
    assert!(path.best().lambda() > 0.1);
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
