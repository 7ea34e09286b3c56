//! Row shards, with threads in place of processes.

use std::cell::Cell;
use std::sync::{Barrier, Mutex};

use pastur_parallel::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

pub struct Shard<'a> {
    pub index: usize,
    slots: &'a [Mutex<Vec<f64>>],
    barrier: &'a Barrier,
    rounds: Cell<usize>,
}

impl Shard<'_> {
    fn reduce(&self, values: &mut [f64], combine: fn(f64, f64) -> f64) {
        self.rounds.update(|rounds| rounds + 1);
        *self.slots[self.index].lock().unwrap() = values.to_vec();
        self.barrier.wait();
        let all: Vec<Vec<f64>> = self.slots.iter().map(|slot| slot.lock().unwrap().clone()).collect();
        self.barrier.wait();
        assert!(all.iter().all(|other| other.len() == values.len()), "the shards made different calls");
        (0..values.len()).for_each(|k| values[k] = all.iter().map(|other| other[k]).reduce(combine).unwrap());
    }
}

impl Shards for Shard<'_> {
    fn index(&self) -> usize {
        self.index
    }

    fn sum(&self, values: &mut [f64]) {
        self.reduce(values, |a, b| a + b);
    }

    fn max(&self, values: &mut [f64]) {
        self.reduce(values, f64::max);
    }
}

/// Runs `fit` on the rows between each two `cuts`. Returns the solution that all share, and the rounds.
pub fn in_shards<R: PartialEq + Send>(
    data: &Data,
    cuts: &[usize],
    fit: impl Fn(&Data, &Shard) -> R + Sync,
) -> (R, usize) {
    let slots: Vec<_> = cuts[1..].iter().map(|_| Mutex::default()).collect();
    let barrier = Barrier::new(slots.len());
    let of_shard = |index: usize| {
        let (start, end, dim) = (cuts[index], cuts[index + 1], data.dim);
        let entries = data.entries[dim * start..dim * end].to_vec();
        let part = Data { entries, targets: data.targets[start..end].to_vec(), dim };
        let shard = Shard { index, slots: &slots, barrier: &barrier, rounds: Cell::new(0) };
        (fit(&part, &shard), shard.rounds.get())
    };
    let mut results: Vec<_> = std::thread::scope(|scope| {
        let jobs: Vec<_> = (0..slots.len()).map(|index| scope.spawn(move || of_shard(index))).collect();
        jobs.into_iter().map(|job| job.join().unwrap()).collect()
    });
    assert!(results.iter().all(|result| *result == results[0]));
    results.swap_remove(0)
}

/// The first shape stacks its sketches, and the second adds them.
#[test]
fn uneven_shards_reach_the_optimum_of_the_whole() {
    for (rows, dim) in [(6000, 200), (1500, 700)] {
        let data = Data::new(rows, dim, 1);
        // One shard has a single class, and one is empty.
        let cuts = [0, 1, 1, rows / 3, rows];
        for (loss, mixed) in LOSSES.into_iter().flat_map(|loss| [(loss, false), (loss, true)]) {
            let whole = Solver::new(1e-3).fit(&data.model(&data.dense(), loss)).unwrap();
            for method in [Method::Exact, Method::Preconditioned] {
                let (solution, _) = in_shards(&data, &cuts, |part, shard| {
                    let design =
                        if mixed && shard.index.is_multiple_of(2) { part.sparse() } else { part.dense() };
                    Solver::new(1e-3).method(method).shards(shard).fit(&part.model(&design, loss)).unwrap()
                });
                assert_same_optimum(&solution, &whole);
            }
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_split_reaches_the_optimum_of_the_whole(
        (rows, dim, seed, intercept) in (2_usize..400, 1_usize..30, any::<u64>(), any::<bool>()),
        loss in prop::sample::select(LOSSES.to_vec()),
        method in prop::sample::select(vec![Method::Exact, Method::Preconditioned]),
        shares in prop::collection::vec(0.0..1.0, 0..4),
        (exponent, weight) in (-7.0..1.0, prop::sample::select(vec![1e-300, 1.0, 1e70])),
    ) {
        let (data, lambda) = (Data::new(rows, dim, seed), 10_f64.powf(exponent));
        let mut cuts: Vec<usize> = shares.iter().chain(&[0.0, 1.0]).map(|share| (share * rows as f64) as usize).collect();
        cuts.sort_unstable();
        let whole = Solver::new(lambda).fit(&data.model(&data.dense(), loss).intercept(intercept))?;
        let (solution, _) = in_shards(&data, &cuts, |part, shard| {
            let (design, weights) = (part.dense(), vec![weight; part.targets.len()]);
            let model = part.model(&design, loss).intercept(intercept).weights(&weights).unwrap();
            Solver::new(lambda).method(method).shards(shard).fit(&model).unwrap()
        });
        assert_same_optimum(&solution, &whole);
    }
}

/// Separable data, where the hinge needs exact directions and lengths.
#[test]
fn wide_shards_take_about_the_steps_of_one_process() {
    let data = Data::new(60, 900, 1);
    let fit = |data: &Data, solver: Solver| {
        solver.method(Method::Preconditioned).fit(&data.model(&data.dense(), Loss::SquaredHinge)).unwrap()
    };
    let whole = fit(&data, Solver::new(1e-6));
    let (solution, _) =
        in_shards(&data, &[0, 10, 10, 35, 60], |part, shard| fit(part, Solver::new(1e-6).shards(shard)));
    assert_same_optimum(&solution, &whole);
    assert!(solution.products() <= 2 * whole.products(), "{} for {}", solution.products(), whole.products());
}

#[test]
fn a_shard_whose_index_is_out_of_range_is_refused() {
    struct Stray;
    impl Shards for Stray {
        fn index(&self) -> usize {
            1
        }
        fn sum(&self, _: &mut [f64]) {}
        fn max(&self, _: &mut [f64]) {}
    }
    let data = Data::new(5, 9, 1);
    let error = Solver::new(1.0).shards(&Stray).fit(&data.model(&data.dense(), Loss::Squared)).unwrap_err();
    assert!(error.to_string().contains("indices of the shards"), "{error}");
}

fn logistic(data: &Data, cuts: &[usize], steps: usize) -> (Solution, usize) {
    in_shards(data, cuts, |part, shard| {
        let solver = Solver::new(1e-6).method(Method::Preconditioned).max_iterations(steps);
        solver.shards(shard).fit(&part.model(&part.dense(), Loss::Logistic)).unwrap()
    })
}

#[test]
fn a_stack_has_the_rows_of_every_shard() {
    let data = Data::new(20_000, 200, 1);
    let size = |cuts: &[usize]| logistic(&data, cuts, 1).0.sketch_size().unwrap();
    let one = size(&[0, 20_000]);
    assert_eq!(size(&[0, 10_000, 20_000]), 2 * one);
    assert_eq!(size(&[0, 0, 7, 20_000]), one + 7);
}

#[test]
fn a_long_step_brings_its_sketch_with_its_gradient() {
    let data = Data::new(20_000, 200, 1);
    let other_rounds = |steps: usize| {
        let (solution, rounds) = logistic(&data, &[0, 10_000, 20_000], steps);
        rounds - solution.products()
    };
    // Two to set up and a gradient; the first sketch; and for each step its length and a gradient.
    assert_eq!([0, 1, 2, 3].map(other_rounds), [3, 6, 8, 10]);
}
