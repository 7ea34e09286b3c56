//! Coordinate ascent, as the first step of `auto`. It must be taken, and end at `exact`'s optimum.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pastur_parallel::kernel::Seed;
use pastur_parallel::*;

use crate::initializers::{checked, isotropic, pointwise, scattered};
use crate::reference::Task;
use crate::support::*;
use crate::threads::assert_same_at_any_thread_count;

/// Rows of about 300 words of falling frequency, many of which no other row has. One row is empty.
fn text(rows: usize) -> Design<'static> {
    text_of(rows, |row| row)
}

/// The same, where each row has the words of some `source`.
fn text_of(rows: usize, source: fn(usize) -> usize) -> Design<'static> {
    let (dim, mut starts, mut indices) = (200_000, vec![0, 0], Vec::new());
    for row in 1..rows {
        let uniform = |k| Seed::new(source(row) as u64).child(k).value() as f64 / u64::MAX as f64;
        let mut words: Vec<u32> = (0..400).map(|k| f64::from(dim).powf(uniform(k)) as u32 - 1).collect();
        words.sort_unstable();
        words.dedup();
        indices.extend(words);
        starts.push(indices.len());
    }
    let values: Vec<f64> = indices.iter().map(|&word| f64::from(word + 2).ln() / 150.0).collect();
    Design::sparse(starts, indices, values, dim as usize).unwrap()
}

#[test]
fn an_ascent_leaves_little_for_newton_on_text() {
    let design = text(1200);
    for (loss, intercept) in pointwise().flat_map(|loss| [(loss, false), (loss, true)]) {
        // It brings targets, weights and offsets.
        let task = Task { intercept, ..Task::new(loss, (1200, 5, 1), 1, 1e-3) };
        let solution = checked(&task.model(&design), task.lambda);
        let first = Solver::new(task.lambda).max_iterations(1).fit(&task.model(&design)).unwrap();
        assert!(
            first.products() == 0 && first.gap_bound() < 1e-6 * solution.objective(),
            "{loss:?} {intercept}"
        );
    }
}

/// On these stiff rows a bound from the gradient is thousands of times the gap.
#[test]
fn the_certificate_of_an_ascent_is_true_and_near_its_gap() {
    for (loss, intercept) in pointwise().flat_map(|loss| [(loss, false), (loss, true)]) {
        let mut task = Task { intercept, ..Task::new(loss, (900, 5, 1), 2, 2e-2) };
        let entries = isotropic(900, 2500).entries.iter().map(|x| x + 0.5).collect();
        task.data = Data { entries, dim: 2500, ..task.data };
        let design = task.data.dense();
        let (model, solver) = (task.model(&design), || Solver::new(task.lambda));
        let least = solver().method(Method::Exact).tolerance(1e-12).fit(&model).unwrap().objective();
        for tolerance in [1e-3, 1e-8] {
            let solution = solver().tolerance(tolerance).fit(&model).unwrap();
            let (value, bound) =
                (task.objective(solution.theta(), solution.intercepts()), solution.gap_bound());
            assert_within(solution.objective(), value, 1e-12);
            assert_eq!((solution.status(), solution.iterations()), (Status::Converged, 1), "{loss:?}");
            assert!(bound <= tolerance * value);
            assert!(
                (1.0..30.0).contains(&(bound / (value - least))),
                "{loss:?}: {bound:e}, {:e}",
                value - least
            );
        }
    }
}

#[test]
fn a_sparse_ascent_reaches_twelve_digits_by_itself() {
    let design = text(1200);
    for loss in [Loss::Squared, Loss::Logistic] {
        let task = Task::new(loss, (1200, 5, 1), 1, 1e-3);
        let solution = Solver::new(task.lambda).tolerance(1e-12).fit(&task.model(&design)).unwrap();
        assert_eq!((solution.status(), solution.products()), (Status::Converged, 0), "{loss:?}");
    }
}

/// Rows of like size have long batches, whose steps run beside the products of the next. The others have short ones.
#[test]
fn an_ascent_on_short_rows_has_the_same_bits_at_any_thread_count() {
    let losses = [Loss::Logistic, Loss::SquaredHinge, Loss::Multinomial];
    for (loss, decades, lambda) in losses.into_iter().flat_map(|loss| [(loss, 2.0, 1.0), (loss, 0.0, 4e-4)]) {
        let (design, task) = (scattered(2500, 12_000, decades), Task::new(loss, (2500, 5, 3), 1, lambda));
        let solve = || Solver::new(task.lambda).max_iterations(1).fit(&task.model(&design)).unwrap();
        assert!(solve().products() == 0 && solve().gap_bound() < 1e-6 * solve().objective(), "{loss:?}");
        assert_same_at_any_thread_count(solve);
    }
}

/// The counts fill one register in part, and several. With the most, threads share each row.
#[test]
fn a_multinomial_ascent_leaves_little_for_newton() {
    let (words, rows) = (text(700), isotropic(300, 1500));
    let singles =
        Design::dense_f32(Vec::from_iter(rows.entries.iter().map(|x| *x as f32 + 0.5)), 1500).unwrap();
    for (design, lambda) in [(&words, 1e-3), (&rows.dense(), 0.3), (&singles, 0.3)] {
        for (classes, intercept) in [(3, true), (8, false), (13, true)] {
            let task =
                Task { intercept, ..Task::new(Loss::Multinomial, (design.rows(), 5, classes), 1, lambda) };
            let (model, solver) = (task.model(design), || Solver::new(lambda));
            let first = solver().max_iterations(1).fit(&model).unwrap();
            assert!(
                first.products() == 0 && first.gap_bound() < 1e-6 * first.objective(),
                "{design:?} {classes}: {:e}",
                first.gap_bound()
            );
            assert_same_optimum(
                &solver().fit(&model).unwrap(),
                &solver().method(Method::Preconditioned).fit(&model).unwrap(),
            );
            if classes == 13 {
                assert_same_at_any_thread_count(|| solver().fit(&model).unwrap());
            }
        }
    }
}

/// The parts are cut by a sample of the entries, which here meets only the first column.
#[test]
fn a_thread_may_get_none_of_the_classes_columns() {
    let (rows, length, dim) = (1024, 25, 30_000);
    let row = |row: u32| (0..length).map(move |k| k * 1200 + (row * k * 7919) % 1200);
    let (starts, indices) = (
        Vec::from_iter((0..=rows).map(|row| (row * length) as usize)),
        Vec::from_iter((0..rows).flat_map(row)),
    );
    let design = Design::sparse(starts, indices, vec![0.2; (rows * length) as usize], dim).unwrap();
    let labels = Vec::from_iter((0..rows).map(|row| f64::from(row % 40)));
    let model = LinearModel::of_classes(&design, &labels, 40, Loss::Multinomial).unwrap();
    let solution = Solver::new(1e-3).fit(&model).unwrap();
    assert_eq!((solution.status(), solution.products()), (Status::Converged, 0));
}

/// Its fits end with their ascents, and have no certificate. At their gap two certified fits differ by up to 0.5% too.
#[test]
fn a_rough_ascent_gives_the_held_out_loss_of_a_certified_fit() {
    let design = text(700);
    for loss in [Loss::Logistic, Loss::SquaredHinge, Loss::Multinomial] {
        let task = Task::new(loss, (700, 5, 3), 1, 1e-4);
        let [rough, certified] = [Method::Auto, Method::Exact].map(|method| {
            let solver = Solver::new(task.lambda).method(method);
            solver.validate(&task.model(&design), Validation::Folds(3)).unwrap().0.best().held_out().loss()
        });
        assert!((rough / certified - 1.0).abs() < 5e-3, "{loss:?}: {rough} {certified}");
    }
}

#[test]
fn each_class_gets_the_ascent_that_it_would_get_at_any_thread_count() {
    let (design, labels) = (text(800), (0..800).map(|row| f64::from(row % 5)).collect::<Vec<_>>());
    let model = LinearModel::of_classes(&design, &labels, 5, Loss::Logistic).unwrap();
    let exact = Solver::new(1e-3).method(Method::Exact).fit_all(&model).unwrap();
    Solver::new(1e-3)
        .fit_all(&model)
        .unwrap()
        .iter()
        .zip(&exact)
        .for_each(|(a, b)| assert_same_optimum(a, b));
    assert_same_at_any_thread_count(|| Solver::new(1e-3).fit_all(&model).unwrap().swap_remove(4));
}

#[test]
fn two_outputs_of_dense_rows_each_get_an_ascent() {
    let data = isotropic(600, 2500);
    let (design, others) = (data.dense(), Vec::from_iter(normals(600, 7).into_iter().map(f64::signum)));
    let targets = [&data.targets[..], &others].concat();
    let model = LinearModel::of_outputs(&design, &targets, 2, Loss::Logistic).unwrap();
    let exact = Solver::new(1e-2).method(Method::Exact).fit_all(&model).unwrap();
    for (own, exact) in Solver::new(1e-2).fit_all(&model).unwrap().iter().zip(&exact) {
        assert_same_optimum(own, exact);
        assert!(own.iterations() <= 2 && exact.iterations() > 2, "{} steps", own.iterations());
    }
    assert_same_at_any_thread_count(|| Solver::new(1e-2).fit_all(&model).unwrap().swap_remove(1));
}

#[test]
fn wide_dense_rows_get_an_ascent_or_else_the_gram_matrix() {
    let mut data = isotropic(600, 2500);
    let easy = checked(&data.model(&data.dense(), Loss::Logistic), 1e-2);
    assert!(easy.iterations() <= 2, "{} steps", easy.iterations());
    assert_same_at_any_thread_count(|| {
        Solver::new(1e-2).fit(&data.model(&data.dense(), Loss::Logistic)).unwrap()
    });

    // Nearly parallel rows are too slow for an ascent. At the smaller λ the quantized copy has a distant optimum.
    let shared = normals(2500, 4);
    data.entries.iter_mut().enumerate().for_each(|(k, x)| *x = *x / (1 + k % 2500) as f64 + shared[k % 2500]);
    for (loss, lambda) in LOSSES.into_iter().flat_map(|loss| [(loss, 1e-3), (loss, 1e-5)]) {
        let design = data.dense();
        let model = data.model(&design, loss).intercept(false);
        let reference = Solver::new(lambda).method(Method::Preconditioned).fit(&model).unwrap();
        assert_same_optimum(&checked(&model, lambda), &reference);
        assert!(reference.iterations() < 30, "{loss:?} at {lambda}: {} steps", reference.iterations());
    }
}

/// λ is some 1e-4 of a row's square, so that the quantized copy has a distant optimum, and the hinge's rows end as near to its kink.
#[test]
fn a_refined_ascent_solves_stiff_wide_rows_by_itself() {
    let mut data = isotropic(700, 2800);
    data.entries.iter_mut().for_each(|x| *x += 0.5);
    let singles = Design::dense_f32(Vec::from_iter(data.entries.iter().map(|x| *x as f32)), 2800).unwrap();
    for (design, loss) in
        [data.dense(), singles].iter().flat_map(|own| [(own, Loss::Squared), (own, Loss::SquaredHinge)])
    {
        let model = data.model(design, loss);
        checked(&model, 1e-3);
        let solve = || Solver::new(1e-3).tolerance(1e-12).fit(&model).unwrap();
        let (status, steps, products) = (solve().status(), solve().iterations(), solve().products());
        assert_eq!((status, steps, products), (Status::Converged, 1, 0), "{loss:?}");
        assert_same_at_any_thread_count(solve);
    }
}

/// Their mean is larger than the rest, so that the intercept and the weights can nearly stand in for each other.
#[test]
fn an_intercept_does_not_slow_the_ascent_of_positive_rows() {
    let mut data = isotropic(500, 5000);
    data.entries.iter_mut().for_each(|x| *x = x.abs());
    for loss in [Loss::Squared, Loss::SquaredHinge] {
        let solution = checked(&data.model(&data.dense(), loss).intercept(true), 2e-5);
        assert_eq!((solution.iterations(), solution.products()), (1, 0), "{loss:?}");
    }
}

/// Each text comes again with other labels, which leaves the dual only the curvature of λ. Without momentum the ascent gives up.
#[test]
fn momentum_takes_a_slow_ascent_to_its_end() {
    let design = text_of(1200, |row| row / 2);
    for loss in [Loss::Squared, Loss::SquaredHinge, Loss::Logistic, Loss::Multinomial] {
        let task = Task::new(loss, (1200, 5, 3), 1, 2e-5);
        let solve = || Solver::new(task.lambda).max_iterations(1).fit(&task.model(&design)).unwrap();
        let first = solve();
        assert!(
            first.products() == 0 && first.gap_bound() < 1e-6 * first.objective(),
            "{loss:?}: {:e}",
            first.gap_bound()
        );
        assert_same_at_any_thread_count(solve);
    }
}

#[test]
fn an_interrupt_ends_an_ascent_within_its_step() {
    struct Interrupted;
    impl Observer for Interrupted {
        fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
            ControlFlow::Break(())
        }
        fn interrupt(&self) -> Option<Arc<AtomicBool>> {
            Some(Arc::new(true.into()))
        }
    }
    let (design, task) = (text(1200), Task::new(Loss::Logistic, (1200, 5, 1), 1, 1e-3));
    let fit = |observer: &mut dyn Observer| {
        Solver::new(task.lambda).observer(observer).fit(&task.model(&design)).unwrap()
    };
    let (early, whole) = (fit(&mut Interrupted), fit(&mut |_: &Progress| ControlFlow::Break(())));
    assert_eq!((early.status(), whole.status()), (Status::Stopped, Status::Converged));
    let excess = early.objective() - whole.objective();
    assert!(1e-7 * whole.objective() < excess && excess <= early.gap_bound(), "{excess:e}");
}
