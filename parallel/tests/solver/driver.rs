//! Statuses, warm starts and the observer.

use std::ops::ControlFlow;

use pastur_parallel::*;

use crate::support::*;

#[test]
fn the_observer_sees_each_iterate_once_and_may_stop_the_solve() {
    let data = Data::new(6000, 200, 1);
    for method in METHODS {
        let mut seen = Vec::new();
        let mut observer = |progress: &Progress| {
            seen.push((progress.iteration(), progress.objective()));
            if progress.iteration() < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let solver = Solver::new(1e-3).method(method).observer(&mut observer);
        let solution = solver.fit(&data.model(&data.dense(), Loss::Logistic)).unwrap();
        assert_eq!((solution.status(), solution.iterations()), (Status::Stopped, 2));
        assert_eq!(seen.iter().map(|step| step.0).collect::<Vec<_>>(), [0, 1, 2]);
        assert!(seen.is_sorted_by(|a, b| a.1 > b.1));
        assert!((data.objective(Loss::Logistic, 1e-3, &solution) / solution.objective() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn each_other_end_has_its_status_and_the_best_iterate() {
    let data = Data::new(100, 10, 1);
    let design = data.dense();
    let model = data.model(&design, Loss::Logistic);
    let best = Solver::new(0.01).tolerance(1e-20).fit(&model).unwrap();
    for method in METHODS {
        let cut = Solver::new(0.01).method(method).max_iterations(1).fit(&model).unwrap();
        assert_eq!((cut.status(), cut.iterations()), (Status::IterationLimit, 1));
        assert!(cut.objective() < 2_f64.ln() && cut.objective() - cut.gap_bound() <= best.objective());

        let exhausted = Solver::new(0.01).method(method).tolerance(0.0).fit(&model).unwrap();
        assert_eq!(exhausted.status(), Status::PrecisionExhausted);
        assert!(exhausted.gap_bound() < 1e-26, "{method:?}: {:e}", exhausted.gap_bound());
    }
}

#[test]
fn a_warm_start_at_the_optimum_takes_no_step_and_one_far_away_arrives() {
    let data = Data::new(100, 10, 1);
    let design = data.dense();
    for model in LOSSES.map(|loss| data.model(&design, loss)) {
        let best = Solver::new(0.01).fit(&model).unwrap();
        let again = Solver::new(0.01).start(best.theta(), best.intercept()).fit(&model).unwrap();
        assert_eq!((again.iterations(), again.theta()), (0, best.theta()));
        for method in METHODS {
            assert_same_optimum(
                &Solver::new(0.01).method(method).start(&[300.0; 10], 1e4).fit(&model).unwrap(),
                &best,
            );
        }
    }
}

#[test]
fn an_objective_of_zero_converges() {
    let design = Design::dense(vec![1.0, 2.0, 4.0], 1).unwrap();
    for method in METHODS {
        let solution = Solver::new(0.1)
            .method(method)
            .fit(&LinearModel::new(&design, &[0.1; 3], Loss::Squared).unwrap())
            .unwrap();
        assert_eq!(
            (solution.status(), solution.objective(), solution.intercept()),
            (Status::Converged, 0.0, 0.1)
        );
    }
}
