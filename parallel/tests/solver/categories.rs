//! Sparse tables whose largest category is eliminated, beside the same data held dense.

use pastur_parallel::kernel::Seed;
use pastur_parallel::*;

use crate::support::*;

/// A number, 300 levels that some rows lack and whose entries differ, and 5 levels that follow from those.
fn table() -> Data {
    let (rows, dim, noise) = (2400, 306, normals(4800, 1));
    let (mut entries, mut targets) = (vec![0.0; rows * dim], Vec::new());
    for (row, (entries, noise)) in entries.chunks_mut(dim).zip(noise.chunks(2)).enumerate() {
        let level = (Seed::new(row as u64).value() % 320) as usize;
        (entries[0], entries[301 + level % 5]) = (3.0 + noise[0], 1.0);
        if level < 299 {
            entries[1 + level] = 1.0 + (row % 2) as f64;
        }
        targets.push((noise[0] + (level % 3) as f64 - 1.0 + noise[1]).signum());
    }
    Data { entries, targets, dim }
}

#[test]
fn steps_and_leverages_are_those_of_the_whole_hessian() {
    let data = table();
    let (dense, sparse, weights) =
        (data.dense(), data.sparse(), Vec::from_iter((0..2400).map(|row| f64::from(row % 7))));
    for (loss, intercept) in
        [(Loss::Squared, true), (Loss::Squared, false), (Loss::Logistic, true), (Loss::SquaredHinge, false)]
    {
        let [whole, own] = [&dense, &sparse].map(|design| {
            let (model, mut scores) =
                (data.model(design, loss).weights(&weights).unwrap().intercept(intercept), Vec::new());
            Solver::new(1.0).held_out_scores(&model, &[1e-3], |found| scores = found).unwrap();
            scores.retain(|score| !score.is_nan());
            (Solver::new(1e-5).method(Method::Exact).fit(&model).unwrap(), scores)
        });
        assert_same_optimum(&whole.0, &own.0);
        assert_eq!(
            (own.0.status(), own.0.iterations(), own.1.len()),
            (Status::Converged, whole.0.iterations(), 2057)
        );
        assert!(whole.1.iter().zip(&own.1).all(|(a, b)| (a - b).abs() < 1e-4), "{loss:?} {intercept}");
    }
}

#[test]
fn its_bits_do_not_depend_on_the_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let data = table();
        on_threads(threads, || {
            Solver::new(1e-4).method(Method::Exact).fit(&data.model(&data.sparse(), Loss::Logistic)).unwrap()
        })
    });
    assert_eq!(one, three);
}
