//! Sparse designs of which most columns have no entry.

use std::ops::ControlFlow;

use pastur_parallel::*;

use crate::support::*;

/// One column in so many is occupied.
const SPREAD: usize = 5;

fn spread(values: &[f64]) -> Vec<f64> {
    values.iter().flat_map(|&value| (0..SPREAD).map(move |k| if k == 2 { value } else { 0.0 })).collect()
}

/// Tall and wide, each with the same among empty columns.
fn pairs() -> [[Data; 2]; 2] {
    [Data::new(60, 20, 1), Data::new(30, 50, 2)]
        .map(|data| [Data { entries: spread(&data.entries), dim: SPREAD * data.dim, ..data.clone() }, data])
}

#[test]
fn a_fit_and_its_observer_get_the_bits_of_the_occupied_columns() {
    for [wide, narrow] in pairs() {
        let classes = Vec::from_iter((0..wide.targets.len()).map(|row| (row % 3) as f64));
        for loss in LOSSES.into_iter().chain([Loss::Multinomial]) {
            let fit = |data: &Data| {
                let (design, mut seen) = (data.sparse(), Vec::new());
                let targets = if loss == Loss::Multinomial { &classes } else { &data.targets };
                let model = LinearModel::new(&design, targets, loss).unwrap();
                let mut watch = |progress: &Progress| {
                    seen.push(progress.theta().to_vec());
                    ControlFlow::Continue(())
                };
                let solutions = Solver::new(1e-2).observer(&mut watch).fit_all(&model).unwrap();
                let dimension = Solver::new(1e-2).effective_dimension(&model, &solutions).unwrap().unwrap();
                (solutions[0].clone(), dimension, seen)
            };
            let ((found, dimension, seen), (expected, own_dimension, own_seen)) = (fit(&wide), fit(&narrow));
            assert_eq!(found.status(), Status::Converged);
            assert_eq!(found.theta(), spread(expected.theta()));
            assert_eq!(
                (found.intercepts(), found.gap_bound()),
                (expected.intercepts(), expected.gap_bound())
            );
            assert_eq!(dimension, own_dimension);
            assert_eq!(seen, Vec::from_iter(own_seen.iter().map(|theta| spread(theta))));
        }
    }
}

#[test]
fn a_search_and_the_fit_after_it_agree_with_the_occupied_columns() {
    for [wide, narrow] in pairs() {
        let search = |data: &Data| {
            let design = data.sparse();
            let (model, mut scores) = (data.model(&design, Loss::Logistic), Vec::new());
            let (path, warm) = Solver::new(1.0).choose_lambda(&model, Validation::LeaveOneOut).unwrap();
            Solver::new(1.0).held_out_scores(&model, &[0.1], |own| scores = own).unwrap();
            let lambda = path.best().lambda();
            (lambda, scores, Solver::new(lambda).warm_start(warm).fit(&model).unwrap())
        };
        let ((lambda, scores, found), (own_lambda, own_scores, expected)) = (search(&wide), search(&narrow));
        assert_eq!((lambda, scores), (own_lambda, own_scores));
        assert_same_optimum(&found, &expected);
        assert_eq!(found.theta().len(), wide.dim);
    }
}

#[test]
fn a_start_is_taken_whole_even_where_an_empty_column_has_weight() {
    let [[data, _], _] = pairs();
    let design = data.sparse();
    let model = data.model(&design, Loss::Logistic);
    for start in [spread(&normals(data.dim / SPREAD, 3)), normals(data.dim, 3)] {
        let iterates = [Iterate { iteration: 0, theta: start.clone(), intercepts: vec![0.5] }];
        for solver in [Solver::new(0.1).start(&start, 0.5), Solver::new(0.1).resume(&iterates)] {
            let still = solver.max_iterations(0).fit(&model).unwrap();
            assert_eq!(still.theta(), start);
            assert!((still.objective() - data.objective(Loss::Logistic, 0.1, &still)).abs() < 1e-12);
        }
        let fit = |solver: Solver| solver.fit(&model).unwrap();
        assert_same_optimum(&fit(Solver::new(0.1).start(&start, 0.5)), &fit(Solver::new(0.1)));
    }
    assert!(matches!(Solver::new(0.1).start(&[1.0], 0.0).fit(&model), Err(Error::Length { .. })));
}
