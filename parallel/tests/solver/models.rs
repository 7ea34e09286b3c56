//! Every loss, with weights, offsets and intercepts, against the reference solver.

use std::ops::ControlFlow;

use pastur_parallel::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::reference::Task;
use crate::shards::in_shards;
use crate::support::*;
use crate::threads::assert_same_at_any_thread_count;

fn tasks() -> impl Strategy<Value = Task> {
    let losses = prop::sample::select([every_loss(), vec![Loss::Multinomial; 3]].concat());
    (losses, (6_usize..50, 1_usize..14, 2_usize..7), any::<u64>(), -3.0..1.0, any::<bool>()).prop_map(
        |(loss, shape, seed, exponent, intercept)| Task {
            intercept,
            ..Task::new(loss, shape, seed, 10_f64.powf(exponent))
        },
    )
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_method_reaches_the_optimum_with_a_true_bound_at_every_iterate(task in tasks()) {
        let (best, designs) = (task.optimum(), [task.data.dense(), task.data.sparse()]);
        for (method, design) in METHODS.into_iter().flat_map(|method| designs.iter().map(move |design| (method, design))) {
            let mut observer = |progress: &Progress| {
                let value = task.objective(progress.theta(), progress.intercepts());
                assert!((value / progress.objective() - 1.0).abs() < 1e-11);
                assert!(value - best <= progress.gap_bound() + 1e-13 * value, "{method:?}, step {}", progress.iteration());
                ControlFlow::Continue(())
            };
            let solution = Solver::new(task.lambda).method(method).observer(&mut observer).fit(&task.model(design))?;
            prop_assert_eq!(solution.status(), Status::Converged, "{:?}", method);
            prop_assert!((solution.objective() / best - 1.0).abs() <= 1e-8);
            prop_assert!(task.intercept || solution.intercepts().iter().all(|&b| b == 0.0));
            prop_assert!(task.classes == 1 || solution.intercepts().iter().sum::<f64>().abs() < 1e-12);
        }
    }

    #[test]
    fn the_bound_holds_at_any_distance_and_is_tight_near_the_optimum(
        task in tasks(),
        (distance, offset, seed) in (-6.0..0.5, -6.0..0.5, any::<u64>()),
    ) {
        let (best, design) = (task.optimum(), task.data.dense());
        let model = task.model(&design);
        let near = Solver::new(task.lambda).tolerance(1e-14).fit(&model)?;
        let moved = |values: &[f64], size: f64| values.iter().zip(normals(values.len(), seed)).map(|(x, e)| x + size * e).collect();
        // With θ at its best, only the term of the intercepts keeps the bound true.
        for size in [10_f64.powf(distance), 0.0] {
            let start = [Iterate { iteration: 0, theta: moved(near.theta(), size), intercepts: moved(near.intercepts(), 10_f64.powf(offset)) }];
            let solution = Solver::new(task.lambda).resume(&start).max_iterations(0).fit(&model)?;
            let gap = task.objective(solution.theta(), solution.intercepts()) - best;
            prop_assert!(gap <= solution.gap_bound() + 1e-13 * best, "{gap:e} above {:e}", solution.gap_bound());
            let is_near = size == 0.0 && offset < -2.0 && !matches!(task.loss, Loss::SquaredHinge | Loss::Huber);
            prop_assert!(!is_near || solution.gap_bound() <= 2.1 * gap + 1e-9 * best, "{gap:e} far below {:e}", solution.gap_bound());
        }
    }

    #[test]
    fn shards_reach_the_optimum(task in tasks(), cut in 0.0..1.0, method in prop::sample::select(&METHODS[..3])) {
        let rows = task.weights.len();
        let cuts = [0, 1, 1, 1.max((cut * rows as f64) as usize), rows];
        let (solution, _) = in_shards(&task.data, &cuts, |part, shard| {
            let own = |values: &[f64]| values[cuts[shard.index]..cuts[shard.index + 1]].to_vec();
            let part = Task { data: part.clone(), weights: own(&task.weights), offsets: own(&task.offsets), ..task };
            let design = if shard.index == 2 { part.data.sparse() } else { part.data.dense() };
            Solver::new(task.lambda).method(method).shards(shard).fit(&part.model(&design)).unwrap()
        });
        prop_assert_eq!(solution.status(), Status::Converged);
        prop_assert!((solution.objective() / task.optimum() - 1.0).abs() <= 1e-8);
    }
}

/// These are large enough for the quantized copy, for Woodbury's identity and for the diagonal.
#[test]
fn large_problems_agree_with_exact_newton() {
    for (loss, shape) in [Loss::Multinomial, Loss::Poisson]
        .into_iter()
        .flat_map(|loss| [(loss, (6000, 200, 5)), (loss, (350, 3000, 3))])
    {
        let task = Task::new(loss, shape, 1, 1e-3);
        let single: Vec<f32> = task.data.entries.iter().map(|&x| x as f32).collect();
        for design in [task.data.dense(), task.data.sparse(), Design::dense_f32(single, shape.1).unwrap()] {
            let fit = |method| Solver::new(task.lambda).method(method).fit(&task.model(&design)).unwrap();
            let (solution, exact) = (fit(Method::Preconditioned), fit(Method::Exact));
            assert_same_optimum(&solution, &exact);
            assert!(solution.products() < 150, "{} products", solution.products());
            assert!(exact.products() <= 2 * exact.iterations(), "{exact:?}");
        }
    }
}

#[test]
fn a_multinomial_fit_has_the_same_bits_at_any_thread_count() {
    let task = Task::new(Loss::Multinomial, (8000, 130, 4), 1, 0.03);
    for design in [task.data.dense(), task.data.sparse()] {
        for (method, steps) in METHODS.into_iter().zip([3, 2, 3, 1]) {
            let solver = || Solver::new(task.lambda).method(method).max_iterations(steps).workers(3);
            assert_same_at_any_thread_count(|| solver().fit(&task.model(&design)).unwrap());
        }
    }
}

#[test]
fn two_classes_are_the_logistic_model_at_half_the_penalty() {
    let data = Data::new(200, 6, 1);
    let (design, labels) =
        (data.dense(), data.targets.iter().map(|&y| f64::from(y > 0.0)).collect::<Vec<_>>());
    let both = Solver::new(0.02)
        .tolerance(1e-20)
        .fit(&LinearModel::new(&design, &labels, Loss::Multinomial).unwrap())
        .unwrap();
    let one = Solver::new(0.01).tolerance(1e-20).fit(&data.model(&design, Loss::Logistic)).unwrap();
    let halves =
        [-0.5, 0.5].map(|sign| one.theta().iter().map(|theta| sign * theta).collect::<Vec<_>>()).concat();
    assert!(both.theta().iter().zip(halves).all(|(found, expected)| (found - expected).abs() < 1e-9));
    assert!((both.intercepts()[1] - one.intercept() / 2.0).abs() < 1e-9);
}

#[test]
fn a_remote_worker_gives_the_bits_of_a_local_one() {
    struct Remote<'a>(LinearModel<'a>, usize);
    impl Executor for Remote<'_> {
        fn run(&mut self, round: &Round, local: &Worker) -> Vec<Reply> {
            let received = Round::from_bytes(&round.to_bytes()).unwrap();
            let replies = Worker::for_model(&self.0, &received).unwrap().answer_all(0..round.workers());
            assert!(
                replies == local.answer_all(0..round.workers())
                    && replies[0].to_bytes().len() == round.reply_length()
            );
            self.1 += 1;
            replies
        }
    }
    let task = Task::new(Loss::Multinomial, (90, 30, 3), 1, 0.3);
    let (design, targets) = (task.data.dense(), normals(4 * 90, 1));
    let against_rest = LinearModel::of_classes(&design, &task.data.targets, 3, Loss::Logistic).unwrap();
    let ridge = LinearModel::of_outputs(&design, &targets, 4, Loss::Squared).unwrap();
    // The outputs of a ridge model share their rounds.
    for (model, rounds) in [(task.model(&design), 2), (against_rest, 6), (ridge, 2)] {
        let mut remote = Remote(model, 0);
        Solver::new(task.lambda)
            .method(Method::Averaged)
            .max_iterations(2)
            .executor(&mut remote)
            .fit_all(&model)
            .unwrap();
        assert_eq!(remote.1, rounds);
    }
}
