//! Row shards, with threads in place of processes.

use std::sync::{Barrier, Mutex};

use pastur_parallel::*;

use crate::support::*;

struct Shard<'a> {
    index: usize,
    slots: &'a [Mutex<Vec<f64>>],
    barrier: &'a Barrier,
}

impl Shard<'_> {
    fn reduce(&self, values: &mut [f64], combine: fn(f64, f64) -> f64) {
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

#[test]
fn uneven_shards_reach_the_optimum_of_the_whole() {
    let data = Data::new(6000, 200, 1);
    // One shard has a single class, and one is empty.
    let cuts = [0, 1, 1, 2500, 6000];
    for (loss, mixed) in LOSSES.into_iter().flat_map(|loss| [(loss, false), (loss, true)]) {
        let whole = Solver::new(1e-3).fit(&data.model(&data.dense(), loss)).unwrap();
        for method in [Method::Exact, Method::Preconditioned] {
            let (slots, barrier) = (&<[Mutex<Vec<f64>>; 4]>::default(), &Barrier::new(4));
            let fit = |index: usize| {
                let (start, end) = (cuts[index], cuts[index + 1]);
                let entries = data.entries[200 * start..200 * end].to_vec();
                let part = Data { entries, targets: data.targets[start..end].to_vec(), dim: 200 };
                let design = if mixed && index.is_multiple_of(2) { part.sparse() } else { part.dense() };
                Solver::new(1e-3)
                    .method(method)
                    .shards(&Shard { index, slots, barrier })
                    .fit(&part.model(&design, loss))
                    .unwrap()
            };
            let solutions = std::thread::scope(|scope| {
                [0, 1, 2, 3].map(|k| scope.spawn(move || fit(k))).map(|job| job.join().unwrap())
            });
            assert!(solutions.iter().all(|solution| *solution == solutions[0]));
            assert_same_optimum(&solutions[0], &whole);
        }
    }
}
