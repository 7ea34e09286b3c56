//! Fits with λ = 0.

use pastur_parallel::*;

use crate::inference::{model, targets};
use crate::support::*;

#[test]
fn the_certificate_is_true_at_every_step() {
    let data = Data::new(500, 8, 1);
    for (loss, intercept) in every_loss().into_iter().flat_map(|loss| [(loss, false), (loss, true)]) {
        let (design, targets) = (if intercept { data.dense() } else { data.sparse() }, targets(&data, loss));
        let model = model(&design, &targets, loss).intercept(intercept);
        let (best, near) = (Solver::new(0.0).fit(&model).unwrap(), Solver::new(1e-12).fit(&model).unwrap());
        assert_eq!(best.status(), Status::Converged, "{loss:?}");
        assert!((best.objective() / near.objective() - 1.0).abs() < 2e-8, "{loss:?}");
        for steps in 0..best.iterations() {
            let early = Solver::new(0.0).max_iterations(steps).fit(&model).unwrap();
            assert!(early.objective() - best.objective() <= early.gap_bound() + 1e-14, "{loss:?}, {steps}");
        }
    }
}

#[test]
fn redundant_columns_get_the_least_norm_and_are_named() {
    // The last column is the first less twice the third.
    let mut data = Data::new(300, 5, 2);
    data.entries.chunks_mut(5).for_each(|row| row[4] = row[0] - 2.0 * row[2]);
    for loss in every_loss() {
        let (design, targets) = (data.dense(), targets(&data, loss));
        let solution = Solver::new(0.0).fit(&model(&design, &targets, loss)).unwrap();
        assert_eq!(
            (solution.status(), solution.redundant_columns()),
            (Status::Converged, &[0, 2, 4][..]),
            "{loss:?}"
        );
        assert!(
            solution.theta().chunks(5).all(|theta| dot(theta, &[1.0, 0.0, -2.0, 0.0, -1.0]).abs() < 1e-10)
        );
    }
}

#[test]
fn a_search_ignores_the_solvers_own_lambda() {
    let data = Data::new(200, 6, 4);
    let design = data.dense();
    let best = |lambda| {
        Solver::new(lambda)
            .choose_lambda(&data.model(&design, Loss::Logistic), Validation::LeaveOneOut)
            .unwrap()
            .0
            .best()
    };
    assert_eq!(best(0.0), best(1.0));
}

#[test]
fn a_fit_through_every_row_is_certified() {
    let data = Data::new(6, 9, 3);
    let solution = Solver::new(0.0).fit(&data.model(&data.dense(), Loss::Squared)).unwrap();
    assert!(solution.status() == Status::Converged && solution.objective() < 1e-20);
}

#[test]
fn separation_is_found_and_its_column_named() {
    for seed in 0..12 {
        // Column 3 marks some rows, which all have the first class or a count of zero.
        let mut data = Data::new(60 + 90 * seed as usize, 6, seed);
        data.entries.chunks_mut(6).enumerate().for_each(|(k, row)| row[3] = f64::from(k % 25 == 7));
        for loss in every_loss() {
            let (design, mut targets) = (data.dense(), targets(&data, loss));
            let least = if loss.is_classifier() && loss != Loss::Multinomial { -1.0 } else { 0.0 };
            if loss == Loss::Gamma {
                continue;
            }
            targets.iter_mut().skip(7).step_by(25).for_each(|target| *target = least);
            let has_optimum = ["squared", "squared-hinge", "huber"].contains(&loss.name());
            match Solver::new(0.0).fit(&model(&design, &targets, loss)) {
                Ok(found) => {
                    assert!(has_optimum && found.status() == Status::Converged, "{loss:?}, {seed}: {found:?}")
                }
                Err(Error::NoOptimum { columns, .. }) => {
                    assert!(!has_optimum && columns == [3], "{loss:?}, {seed}: {columns:?}")
                }
                Err(error) => panic!("{loss:?}, {seed}: {error}"),
            }
        }
    }
}

#[test]
fn wholly_separated_classes_have_no_optimum() {
    for seed in 0..40 {
        let (dim, loss) =
            (1 + seed as usize % 7, if seed % 3 == 0 { Loss::Multinomial } else { Loss::Logistic });
        let (entries, truth) = (normals(dim * (30 + 40 * seed as usize), seed), normals(dim, seed + 99));
        let class = |row: &[f64]| match dot(row, &truth) / dot(&truth, &truth).sqrt() {
            score if loss == Loss::Logistic => score.signum(),
            score => (score + 1.5).floor().clamp(0.0, 2.0),
        };
        let (design, targets) =
            (Design::dense(&entries[..], dim).unwrap(), Vec::from_iter(entries.chunks(dim).map(class)));
        let found = Solver::new(0.0).fit(&model(&design, &targets, loss));
        assert!(matches!(found, Err(Error::NoOptimum { .. })), "{seed}: {found:?}");
    }
}

#[test]
fn classes_that_barely_overlap_have_one() {
    for overlap in [1e-1, 1e-3, 1e-5] {
        let design = Design::dense(vec![-2.0, -1.0, overlap, -overlap, 1.0, 2.0], 1).unwrap();
        let model = LinearModel::new(&design, &[-1.0, -1.0, -1.0, 1.0, 1.0, 1.0], Loss::Logistic).unwrap();
        assert_eq!(Solver::new(0.0).fit(&model).unwrap().status(), Status::Converged);
    }
}
