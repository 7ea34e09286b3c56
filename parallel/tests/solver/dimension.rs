//! The degrees of freedom of a fit, where they do not come from a factor of its own Hessian.

use pastur_parallel::*;

use crate::support::*;

/// About one entry in forty is not zero. The rows are few enough for exact leverages.
fn scattered() -> Data {
    let mut data = Data { entries: normals(4800 * 500, 7), ..Data::new(4800, 500, 7) };
    let draws = normals(data.entries.len(), 8);
    data.entries.iter_mut().zip(draws).for_each(|(x, draw)| *x *= f64::from(draw > 2.0));
    data
}

#[track_caller]
fn assert_as_of_dense_rows(data: &Data, loss: Loss, lambda: f64, share: f64) {
    let (sparse, dense) = (data.sparse(), data.dense());
    let model = data.model(&sparse, loss);
    let solutions = Solver::new(lambda).fit_all(&model).unwrap();
    let found = Solver::new(lambda).effective_dimension(&model, &solutions).unwrap().unwrap();
    let exact = Solver::new(lambda)
        .method(Method::Exact)
        .validate(&data.model(&dense, loss), Validation::LeaveOneOut);
    let exact = exact.unwrap().0.best();
    assert_eq!(exact.estimate(), Estimate::ExactLeverages);
    let expected = exact.effective_dimension();
    assert!((found / expected - 1.0).abs() < share, "{loss:?}: {found} for {expected}");
}

#[test]
fn probes_find_them_for_sparse_rows() {
    let data = scattered();
    assert_as_of_dense_rows(&data, Loss::Squared, 0.05, 0.03);
    assert_as_of_dense_rows(&data, Loss::Logistic, 1e-3, 0.03);
}

#[test]
fn two_traces_find_them_where_lambda_dwarfs_the_spectrum() {
    let data = scattered();
    assert_as_of_dense_rows(&data, Loss::Squared, 2.0, 0.01);
    assert_as_of_dense_rows(&data, Loss::Logistic, 0.5, 0.01);
}

/// They have an eighth of the trace, and add less than 1 to about 11 degrees of freedom.
#[test]
fn a_few_long_rows_do_not_deceive_the_traces() {
    let mut data = scattered();
    data.entries.chunks_mut(500).skip(3000).take(4).for_each(|row| row.fill(4.0));
    assert_as_of_dense_rows(&data, Loss::Squared, 2.0, 0.1);
}

#[test]
fn two_traces_find_them_for_wide_rows_that_hardly_meet() {
    let mut data = Data { entries: normals(300 * 9000, 9), ..Data::new(300, 9000, 9) };
    let draws = normals(data.entries.len(), 10);
    data.entries.iter_mut().zip(draws).for_each(|(x, draw)| *x *= f64::from(draw > 2.0));
    for lambda in [0.01, 1.0, 30.0] {
        assert_as_of_dense_rows(&data, Loss::Squared, lambda, 0.01);
    }
}

/// A sketch would cost more than the fit, and the largest eigenvalue is far above the others.
#[test]
fn two_traces_find_them_beside_a_common_column() {
    let mut data = scattered();
    data.entries.iter_mut().step_by(500).zip(normals(4800, 11)).for_each(|(x, own)| *x = own);
    assert_as_of_dense_rows(&data, Loss::Squared, 5.0, 0.01);
}

/// They overlap too much for two traces.
#[test]
fn probes_find_them_for_wide_rows() {
    let mut data = Data { entries: normals(450 * 900, 12), ..Data::new(450, 900, 12) };
    let draws = normals(data.entries.len(), 13);
    data.entries.iter_mut().zip(draws).for_each(|(x, draw)| *x *= f64::from(draw > 2.0));
    for loss in LOSSES {
        assert_as_of_dense_rows(&data, loss, 0.01, 0.03);
    }
}

#[test]
fn the_last_factor_of_a_fit_has_them() {
    let data = Data::new(600, 90, 14);
    assert_as_of_dense_rows(&data, Loss::Logistic, 1e-4, 0.03);
}

/// A refit that takes no step has no factor, and forms the Hessian anew.
#[test]
fn the_last_factor_of_the_hinge_has_those_of_its_optimum() {
    for (rows, dim, lambda) in [(150, 900, 1e-2), (150, 200, 1e-3), (600, 90, 1e-4)] {
        let data = Data { entries: normals(rows * dim, 3), ..Data::new(rows, dim, 3) };
        let (design, solver) = (data.dense(), || Solver::new(lambda).method(Method::Exact));
        let model = data.model(&design, Loss::SquaredHinge);
        let fit = solver().fit(&model).unwrap();
        let refit = Solver::new(lambda).start(fit.theta(), fit.intercept()).fit(&model).unwrap();
        assert_eq!(refit.iterations(), 0);
        let [found, expected] =
            [fit, refit].map(|own| solver().effective_dimension(&model, &[own]).unwrap().unwrap());
        assert_within(found, expected, 0.03);
    }
}

#[test]
fn the_sample_of_a_tall_fit_has_them() {
    let mut data = Data { entries: normals(120_000 * 6, 15), ..Data::new(120_000, 6, 15) };
    data.entries.iter_mut().for_each(|x| *x = x.signum());
    assert_as_of_dense_rows(&data, Loss::Logistic, 0.2, 0.02);
}

#[test]
fn probes_find_them_where_their_solves_are_slow() {
    // Each column repeats most of its neighbour, which the diagonal does not scale away.
    let mut data = scattered();
    for row in data.entries.chunks_mut(500) {
        (1..500).rev().for_each(|j| row[j] += 0.95 * row[j - 1]);
    }
    assert_as_of_dense_rows(&data, Loss::Logistic, 1e-5, 0.03);
}

/// An ascent solves these, and a factor would cost more than it does. Their mean is too large for two traces.
#[test]
fn probes_find_them_for_wide_dense_rows() {
    let mut data = Data { entries: normals(1200 * 4000, 12), ..Data::new(1200, 4000, 12) };
    data.entries.iter_mut().for_each(|x| *x += 0.5);
    let design = data.dense();
    let model = data.model(&design, Loss::Squared).intercept(false);
    for lambda in [1e-3, 5.0] {
        let solutions = Solver::new(lambda).fit_all(&model).unwrap();
        assert_eq!((solutions[0].products(), solutions[0].sketch_size()), (0, None));
        let found = Solver::new(lambda).effective_dimension(&model, &solutions).unwrap().unwrap();
        let exact = Solver::new(lambda).method(Method::Exact).validate(&model, Validation::LeaveOneOut);
        // That is three standard errors.
        let expected = exact.unwrap().0.best().effective_dimension();
        assert!((found / expected - 1.0).abs() < 0.06, "{found} for {expected}");
    }
}
