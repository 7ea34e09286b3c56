//! Several outputs in one solve.

use std::ops::ControlFlow;

use pastur_parallel::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::reference::Task;
use crate::shards::in_shards;
use crate::support::*;

/// The targets of each class against the rest, or as many regressions.
fn lists(labels: &[f64], classes: usize, loss: Loss) -> Vec<f64> {
    let target = |k: usize, label: f64| match loss {
        _ if loss.is_classifier() => {
            if label == k as f64 {
                1.0
            } else {
                -1.0
            }
        }
        _ => (label - k as f64).abs(),
    };
    (0..classes).flat_map(|k| labels.iter().map(move |&label| target(k, label))).collect()
}

fn assert_same_as_singly(solutions: &[Solution], task: &Task, loss: Loss) {
    let (design, targets) = (task.data.dense(), lists(&task.data.targets, task.classes, loss));
    assert_eq!(solutions.len(), task.classes);
    for (solution, targets) in solutions.iter().zip(targets.chunks(design.rows())) {
        let model = LinearModel::new(&design, targets, loss).unwrap().weights(&task.weights).unwrap();
        assert_same_optimum(
            solution,
            &Solver::new(task.lambda).fit(&model.intercept(task.intercept)).unwrap(),
        );
    }
}

fn fit_all(task: &Task, design: &Design, loss: Loss, solver: Solver) -> Vec<Solution> {
    let targets = lists(&task.data.targets, task.classes, loss);
    let model = match loss.is_classifier() {
        true => LinearModel::of_classes(design, &task.data.targets, task.classes, loss),
        false => LinearModel::of_outputs(design, &targets, task.classes, loss),
    };
    solver.fit_all(&model.unwrap().weights(&task.weights).unwrap().intercept(task.intercept)).unwrap()
}

const SEPARABLE: [Loss; 4] = [Loss::Squared, Loss::Logistic, Loss::SquaredHinge, Loss::Poisson];

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_block_of_products_is_the_products_one_by_one((rows, dim, count, seed) in (2_usize..300, 1_usize..70, 1_usize..40, any::<u64>())) {
        let (data, vectors) = (Data::new(rows, dim, seed), normals(count * dim, seed));
        let vectors: Vec<&[f64]> = vectors.chunks(dim).collect();
        for design in [data.dense(), data.sparse()] {
            for (products, vector) in design.multiply_block(&vectors)?.iter().zip(&vectors) {
                prop_assert_eq!(products.len(), rows);
                prop_assert!(products.iter().zip(data.entries.chunks(dim)).all(|(found, row)| (found - dot(row, vector)).abs() < 1e-12));
            }
        }
    }

    #[test]
    fn outputs_together_reach_the_optima_of_outputs_alone(
        shape in (20_usize..80, 1_usize..40, 2_usize..20),
        (seed, exponent, intercept, is_sparse) in (any::<u64>(), -3.0..1.0, any::<bool>(), any::<bool>()),
        (loss, method) in (prop::sample::select(&SEPARABLE[..]), prop::sample::select(&METHODS[..])),
    ) {
        let task = Task { intercept, ..Task::new(Loss::Multinomial, shape, seed, 10_f64.powf(exponent)) };
        let design = if is_sparse { task.data.sparse() } else { task.data.dense() };
        assert_same_as_singly(&fit_all(&task, &design, loss, Solver::new(task.lambda).method(method)), &task, loss);
    }
}

#[test]
fn large_blocks_agree_alone_on_shards_and_at_any_thread_count() {
    for (loss, shape) in
        SEPARABLE.into_iter().flat_map(|loss| [(loss, (6000, 200, 5)), (loss, (500, 2100, 4))])
    {
        let task = Task::new(Loss::Multinomial, shape, 1, 1e-3);
        let solver = || Solver::new(task.lambda).method(Method::Preconditioned);
        for design in [task.data.dense(), task.data.sparse()] {
            let [one, three] =
                [1, 3].map(|threads| on_threads(threads, || fit_all(&task, &design, loss, solver())));
            assert!(one == three);
            assert_same_as_singly(&one, &task, loss);
        }
        let cuts = [0, 0, 100, shape.0];
        let (solutions, _) = in_shards(&task.data, &cuts, |part, shard| {
            let weights = task.weights[cuts[shard.index]..cuts[shard.index + 1]].to_vec();
            let part = Task { data: part.clone(), weights, ..task.clone() };
            fit_all(
                &part,
                &part.data.dense(),
                loss,
                Solver::new(task.lambda).method(Method::Preconditioned).shards(shard),
            )
        });
        assert_same_as_singly(&solutions, &task, loss);
    }
}

/// On shards each pass, sketch and factor is a round, so the rounds count them.
#[test]
fn ten_targets_take_the_passes_and_sketches_of_one() {
    let data = Data::new(3000, 150, 1);
    for method in [Method::Exact, Method::Preconditioned] {
        let rounds = |outputs: usize| {
            let solve = |part: &Data, shard: &dyn Shards| {
                let (design, targets) = (part.dense(), part.targets.repeat(outputs));
                let model = LinearModel::of_outputs(&design, &targets, outputs, Loss::Squared).unwrap();
                Solver::new(1e-3).method(method).shards(shard).fit_all(&model).unwrap().len()
            };
            in_shards(&data, &[0, 1000, 3000], |part, shard| solve(part, shard)).1
        };
        assert_eq!(rounds(10), rounds(2));
        assert!(rounds(10) <= rounds(1) + 2);
    }
}

#[test]
fn an_output_that_has_converged_drops_out_and_a_resumed_one_goes_on() {
    let task = Task::new(Loss::Multinomial, (300, 8, 60), 1, 0.01);
    let (design, mut blocks) = (task.data.dense(), Blocks(Vec::new()));
    struct Blocks(Vec<Vec<(usize, Iterate)>>);
    impl Observer for Blocks {
        fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
            ControlFlow::Break(())
        }
        fn observe_block(&mut self, block: &[Progress]) -> ControlFlow<()> {
            self.0.push(block.iter().map(|progress| (progress.output(), progress.into())).collect());
            ControlFlow::Continue(())
        }
    }
    let solutions = fit_all(&task, &design, Loss::Logistic, Solver::new(0.01).observer(&mut blocks));
    assert_eq!(blocks.0[0].len(), 30);
    let seen = |output: usize| {
        blocks.0.iter().flatten().filter(move |seen| seen.0 == output).map(|seen| seen.1.clone())
    };
    for (output, solution) in solutions.iter().enumerate() {
        assert!(seen(output).map(|iterate| iterate.iteration).eq(0..=solution.iterations()));
    }
    assert!(solutions.iter().any(|solution| solution.iterations() != solutions[0].iterations()));

    let resumed = [seen(0).next_back().unwrap(), seen(1).nth(1).unwrap()];
    let again = fit_all(&task, &design, Loss::Logistic, Solver::new(0.01).resume(&resumed));
    assert!(again[0].products() == 0 && again[1].products() < solutions[1].products());
    assert_eq!(
        [again[1].iterations(), again[2].iterations()],
        [solutions[1].iterations(), solutions[2].iterations()]
    );
}
