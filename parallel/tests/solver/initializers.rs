//! The shortcuts of `auto` other than an ascent, on tall, flat and wide data. Each must be taken, and end at `exact`'s optimum.

use pastur_parallel::kernel::Seed;
use pastur_parallel::*;

use crate::reference::Task;
use crate::support::*;
use crate::threads::assert_same_at_any_thread_count;

pub fn pointwise() -> impl Iterator<Item = Loss> {
    every_loss().into_iter().filter(|&loss| loss != Loss::Multinomial)
}

/// `auto`'s solution, once it is seen to be the optimum.
#[track_caller]
pub fn checked(model: &LinearModel, lambda: f64) -> Solution {
    let solution = Solver::new(lambda).fit(model).unwrap();
    assert_same_optimum(&solution, &Solver::new(lambda).method(Method::Exact).fit(model).unwrap());
    solution
}

/// Rows of 10 to 40 entries in even columns, with scales over so many `decades`. One is empty, and two are equal.
pub fn scattered(rows: usize, dim: u64, decades: f64) -> Design<'static> {
    let (mut starts, mut indices, mut values) = (vec![0, 0], Vec::new(), Vec::new());
    for row in (1..rows as u64).map(|row| row.max(2)) {
        let mut columns =
            Vec::from_iter((0..10 + row % 31).map(|k| (Seed::new(row).child(k).value() % dim) as u32));
        columns.sort_unstable();
        columns.dedup();
        values.extend(
            normals(columns.len(), row)
                .iter()
                .map(|x| (x + 0.5) * 10_f64.powf((row % 7) as f64 * decades / 6.0 - 1.0)),
        );
        indices.extend(columns);
        starts.push(indices.len());
    }
    Design::sparse(starts, indices, values, dim as usize).unwrap()
}

pub fn isotropic(rows: usize, dim: usize) -> Data {
    let (entries, truth, noise) = (normals(rows * dim, 1), normals(dim, 2), normals(rows, 3));
    let label = |(row, noise): (&[f64], f64)| (dot(row, &truth) / (dim as f64).sqrt() + noise).signum();
    Data { targets: entries.chunks(dim).zip(noise).map(label).collect(), entries, dim }
}

/// The products of Newton's method are counted, and those on the dual are not.
#[test]
fn wide_sparse_least_squares_are_solved_on_their_dual() {
    let design = scattered(2500, 12_000, 2.0);
    for (intercept, lambda) in [(false, 1e-3), (true, 1e-3), (true, 1.0), (true, 1e-5)] {
        let task = Task { intercept, ..Task::new(Loss::Squared, (2500, 5, 1), 1, lambda) };
        checked(&task.model(&design), lambda);
        let solve = || Solver::new(lambda).tolerance(1e-12).fit(&task.model(&design)).unwrap();
        let (status, products) = (solve().status(), solve().products());
        assert!(status == Status::Converged && products <= 2, "{intercept} {lambda}: {status:?} {products}");
        assert_same_at_any_thread_count(solve);
    }
    // The second target is constant, and the third is fitted in a later turn of two threads.
    let targets = [normals(2500, 1), vec![3.0; 2500], normals(2500, 2)].concat();
    let model = LinearModel::of_outputs(&design, &targets, 3, Loss::Squared).unwrap();
    let [auto, exact] =
        [Method::Auto, Method::Exact].map(|own| Solver::new(1e-3).method(own).fit_all(&model).unwrap());
    auto.iter().zip(&exact).for_each(|(a, b)| assert_same_optimum(a, b));
}

/// They have too few entries for an ascent.
#[test]
fn wide_classes_are_fitted_in_a_basis_of_the_rows() {
    for intercept in [false, true] {
        let mut task = Task { intercept, ..Task::new(Loss::Multinomial, (45, 400, 4), 1, 1e-2) };
        // Two rows are equal, and all lie far from zero.
        task.data.entries.copy_within(..400, 400);
        task.data.entries.iter_mut().for_each(|x| *x += 3.0);
        let design = task.data.dense();
        assert_eq!(checked(&task.model(&design), task.lambda).iterations(), 1);
        assert_same_at_any_thread_count(|| Solver::new(task.lambda).fit(&task.model(&design)).unwrap());
    }
}

#[test]
fn tall_data_take_their_steps_with_the_hessian_of_a_sample() {
    for loss in pointwise() {
        let mut task = Task::new(loss, (160_000, 4, 1), 1, 1e-5);
        task.data.entries.iter_mut().for_each(|x| *x = x.min(1.0));
        let design = task.data.dense();
        assert_eq!(checked(&task.model(&design), task.lambda).products(), 0, "{loss:?}");
        assert_same_at_any_thread_count(|| Solver::new(task.lambda).fit(&task.model(&design)).unwrap());
    }
}

#[test]
fn what_a_sample_misses_does_not_mislead_the_fit() {
    let plain = Data::new(110_000, 6, 1);
    let (mut rare_column, mut rare_class, mut outlier) = (plain.clone(), plain.clone(), plain.clone());
    rare_column
        .entries
        .chunks_mut(6)
        .enumerate()
        .for_each(|(row, x)| x[5] = 50.0 * f64::from(row % 40_000 == 7));
    rare_class
        .targets
        .iter_mut()
        .enumerate()
        .for_each(|(row, y)| *y = if row % 30_000 == 7 { 1.0 } else { -1.0 });
    outlier.entries[..6].fill(1e4);
    for data in [rare_column, rare_class, outlier] {
        for loss in LOSSES {
            checked(&data.model(&data.dense(), loss), 1e-5);
        }
    }
    // At the sample's optimum the outlier's score overflows.
    let mut counts = Task::new(Loss::Poisson, (160_000, 4, 1), 1, 1e-5);
    for entry in [1e4, -1e4] {
        counts.data.entries[..4].fill(entry);
        checked(&counts.model(&counts.data.dense()), counts.lambda);
    }
}

#[test]
fn only_a_flat_spectrum_goes_without_a_sketch() {
    let mut data = isotropic(30_000, 500);
    let flat = checked(&data.model(&data.dense(), Loss::Logistic), 1e-4);
    assert_eq!((flat.method(), flat.sketch_size()), (Method::Preconditioned, None));
    assert!(flat.products() < 30, "{} products", flat.products());

    data.entries.iter_mut().enumerate().for_each(|(k, x)| *x /= (1 + k % 500) as f64);
    assert!(checked(&data.model(&data.dense(), Loss::Logistic), 1e-4).sketch_size().is_some());
}
