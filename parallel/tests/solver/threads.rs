use pastur_parallel::*;

use crate::objective::Decay;
use crate::support::*;

pub fn assert_same_at_any_thread_count(solve: impl Fn() -> Solution + Sync) {
    let on = |threads| on_threads(threads, &solve);
    let first = on(1);
    assert!(
        first.iterations() > 0 && [2, 3, 8].into_iter().all(|threads| on(threads) == first),
        "{:?}",
        first.method()
    );
}

#[test]
fn one_seed_gives_the_same_bits_at_any_thread_count() {
    for data in [Data::new(4000, 300, 1), Data::new(600, 1800, 2)] {
        for (design, method) in
            [data.dense(), data.sparse()].iter().flat_map(|design| METHODS.map(|method| (design, method)))
        {
            let solver = || Solver::new(3e-3).method(method).max_iterations(3).workers(5).seed(9);
            assert_same_at_any_thread_count(|| solver().fit(&data.model(design, Loss::Logistic)).unwrap());
        }
    }
    for method in METHODS {
        assert_same_at_any_thread_count(|| {
            Solver::new(1e-3).method(method).max_iterations(3).minimize(&Decay(600)).unwrap()
        });
    }
}

#[test]
fn another_seed_gives_other_bits() {
    // With fewer rows, the preconditioner would take them all and draw nothing.
    let data = Data::new(8000, 100, 1);
    for method in [Method::Preconditioned, Method::Averaged] {
        let fit = |seed| {
            Solver::new(1e-3)
                .method(method)
                .seed(seed)
                .fit(&data.model(&data.dense(), Loss::Logistic))
                .unwrap()
        };
        assert_ne!(fit(1).theta(), fit(2).theta());
    }
}
