//! The choice of λ against a fine grid.

use std::ops::ControlFlow;

use pastur_parallel::*;

use crate::held_out::{LOO, validate_at};
use crate::reference::Task;
use crate::shards::in_shards;
use crate::support::*;

fn choose(model: &LinearModel) -> Path {
    Solver::new(1.0).choose_lambda(model, LOO).unwrap().0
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

/// Its probes leave out the rows that λ dwarfs, of which a third are made short.
#[test]
fn a_search_of_ascents_holds_out_some_folds_and_chooses_well_for_new_rows() {
    let (rows, dim) = (8000, 1100);
    let (mut entries, truth) = (normals(2 * rows * dim, 1), normals(dim, 2));
    entries.chunks_mut(dim).step_by(3).flatten().for_each(|x| *x *= 0.05);
    let label = |(row, noise): (&[f64], f64)| (dot(row, &truth) / 20.0 + noise).signum();
    let labels = Vec::from_iter(entries.chunks(dim).zip(normals(2 * rows, 3)).map(label));
    let [design, new] = [0, 1].map(|k| Design::dense(&entries[k * rows * dim..][..rows * dim], dim).unwrap());
    let model = LinearModel::new(&design, &labels[..rows], Loss::Logistic).unwrap();
    let on = |threads| on_threads(threads, || choose(&model));
    let (best, again) = (on(1).best(), on(3).best());
    assert_eq!((best.estimate(), best), (Estimate::Folds(4), again));
    let exact = validate_at(&model, best.lambda(), LOO).effective_dimension();
    assert!(exact > 700.0, "{exact}");
    assert_within(best.effective_dimension(), exact, 0.05);

    let loss = |lambda: f64| {
        let fit = Solver::new(lambda).tolerance(1e-5).fit(&model).unwrap();
        let scores = new.multiply(fit.theta()).unwrap().into_iter().zip(&labels[rows..]);
        scores.map(|(z, y)| (-y * (z + fit.intercept())).exp().ln_1p()).sum::<f64>()
    };
    let grid = (-4..=4).map(|k| loss(best.lambda() * 1.4_f64.powi(k)));
    // New rows have their own best: a choice by leave-one-out is up to 0.6% above it on such data.
    assert_within(loss(best.lambda()), grid.fold(f64::MAX, f64::min), 0.01);
}
