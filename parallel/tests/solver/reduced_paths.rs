//! Paths of least squares on many rows, which go by the Gram matrix. So does a single fit of very few columns.

use std::ops::ControlFlow;

use pastur_parallel::*;

use crate::support::*;

const ROWS: usize = 900;
const DIM: usize = 24;

/// Columns about a mean, with a twin, a constant and zeros among them; and two targets, which they explain but for the noise.
fn data(mean: f64, noise: f64) -> Data {
    let mut entries = Vec::from_iter(normals(ROWS * DIM, 1).iter().map(|x| x + mean));
    entries.chunks_mut(DIM).for_each(|row| (row[1], row[2], row[3]) = (row[0], 1.0, 0.0));
    let target = |(at, own): (usize, &f64)| {
        let row = &entries[at % ROWS * DIM..];
        3.0 + row[0] - 2.0 * row[5 + at / ROWS] + 0.1 * row[9] + noise * own
    };
    let targets = normals(2 * ROWS, 2).iter().enumerate().map(target).collect();
    Data { entries, targets, dim: DIM }
}

fn path(model: &LinearModel, solver: Solver, min_ratio: f64) -> Vec<(f64, Vec<Solution>)> {
    let mut all = Vec::new();
    let keep = |lambda, solutions| {
        all.push((lambda, solutions));
        ControlFlow::Continue(())
    };
    solver.fit_path(model, Lambdas::Down { steps: 12, min_ratio }, keep).unwrap();
    all
}

#[test]
fn each_point_is_the_optimum_of_the_rows() {
    let weights = Vec::from_iter((0..ROWS).map(|row| (row % 4) as f64));
    let offsets = normals(ROWS, 3);
    let factors = Vec::from_iter((0..DIM).map(|j| 0.5 + (j % 3) as f64));
    let bounded =
        ElasticNet::new(0.5).unwrap().factors(factors).unwrap().bounds(vec![[-0.5, 0.7]; DIM]).unwrap();
    let lasso = ElasticNet::new(1.0).unwrap();
    // In the last two, the matrix's rounding soon exceeds the tolerance, and the path goes on by the rows.
    for (mean, noise, min_ratio) in [(0.5, 1.0, 1e-3), (0.5, 1e-5, 1e-5), (300.0, 1.0, 1e-3)] {
        let data = data(mean, noise);
        let design = data.dense();
        let plain = LinearModel::of_outputs(&design, &data.targets, 2, Loss::Squared).unwrap();
        let general = plain.weights(&weights).unwrap().offsets(&offsets).unwrap();
        for model in
            [plain.penalty(&lasso), general.penalty(&bounded), general.intercept(false).penalty(&lasso)]
        {
            let model = model.unwrap();
            for (lambda, solutions) in path(&model, Solver::new(1.0), min_ratio) {
                for (found, expected) in solutions.iter().zip(Solver::new(lambda).fit_all(&model).unwrap()) {
                    // The objective that is reported has the matrix's rounding too, which the bound covers.
                    assert_eq!((found.status(), expected.status()), (Status::Converged, Status::Converged));
                    assert!(found.gap_bound() <= 1e-8 * found.objective());
                    let slack = found.gap_bound() + expected.gap_bound() + 1e-13 * found.objective();
                    assert!(
                        (found.objective() - expected.objective()).abs() <= slack,
                        "{mean}, {noise}, {lambda}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_bound_covers_the_true_gap_at_any_limit() {
    let (mut data, lasso) = (data(2.0, 1.0), ElasticNet::new(1.0).unwrap());
    data.targets.truncate(ROWS);
    let design = data.dense();
    let model = data.model(&design, Loss::Squared).penalty(&lasso).unwrap();
    let value = |lambda: f64, own: &Solution| {
        data.objective(Loss::Squared, 0.0, own)
            + lambda * own.theta().iter().map(|weight| weight.abs()).sum::<f64>()
    };
    for limit in [0, 1, 2, 100] {
        for (lambda, solutions) in path(&model, Solver::new(1.0).max_iterations(limit), 1e-3) {
            let best = value(lambda, &Solver::new(lambda).tolerance(1e-12).fit(&model).unwrap());
            assert!(
                value(lambda, &solutions[0]) - best <= solutions[0].gap_bound() + 1e-14 * best,
                "{limit}, {lambda}"
            );
        }
    }
}

#[test]
fn a_narrow_fit_is_the_optimum_of_the_rows() {
    let lasso = ElasticNet::new(1.0).unwrap();
    for (mean, noise, lambda) in [(0.5, 1.0, 0.1), (0.5, 1e-5, 1e-7), (300.0, 1.0, 1e-2)] {
        let wide = data(mean, noise);
        let entries = wide.entries.chunks(DIM).flat_map(|row| &row[..10]).copied().collect();
        let data = Data { entries, targets: wide.targets[..ROWS].to_vec(), dim: 10 };
        let design = data.dense();
        let model = data.model(&design, Loss::Squared).penalty(&lasso).unwrap();
        let value = |own: &Solution| {
            data.objective(Loss::Squared, 0.0, own)
                + lambda * own.theta().iter().map(|weight| weight.abs()).sum::<f64>()
        };
        // That tolerance is too fine for the Gram matrix.
        let best = value(&Solver::new(lambda).tolerance(1e-13).fit(&model).unwrap());
        for limit in [0, 1, 100] {
            let found = Solver::new(lambda).max_iterations(limit).fit(&model).unwrap();
            assert!(value(&found) - best <= found.gap_bound() + 1e-12 * best, "{mean}, {noise}, {limit}");
            assert!(limit < 100 || found.gap_bound() <= 1e-8 * best, "{mean}, {noise}");
        }
    }
}
