//! Every method and storage reaches the same optimum, with a true certificate on the way.

use pastur_parallel::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn methods_agree_on_dense_and_sparse_data(
        (rows, dim, seed, intercept) in (2_usize..60, 1_usize..50, any::<u64>(), any::<bool>()),
        loss in prop::sample::select(LOSSES.to_vec()),
        exponent in -3.0..1.0,
    ) {
        let (data, lambda) = (Data::new(rows, dim, seed), 10_f64.powf(exponent));
        let (dense, sparse) = (data.dense(), data.sparse());
        let reference = Solver::new(lambda).method(Method::Exact).fit(&data.model(&dense, loss).intercept(intercept))?;
        for (method, design) in METHODS.into_iter().flat_map(|method| [(method, &dense), (method, &sparse)]) {
            let solution = Solver::new(lambda).method(method).fit(&data.model(design, loss).intercept(intercept))?;
            assert_same_optimum(&solution, &reference);
            prop_assert!((data.objective(loss, lambda, &solution) / solution.objective() - 1.0).abs() < 1e-12);
            prop_assert!(intercept || solution.intercept() == 0.0);
        }
    }

    #[test]
    fn the_bound_holds_far_from_the_optimum(
        (rows, dim, seed) in (2_usize..40, 1_usize..6, any::<u64>()),
        loss in prop::sample::select(LOSSES.to_vec()),
        (exponent, distance, offset) in (-3.0..3.0, -5.0..1.0, -1.0..1.0),
    ) {
        let (data, lambda, distance) = (Data::new(rows, dim, seed), 10_f64.powf(exponent), 10_f64.powf(distance));
        let design = data.dense();
        let best = Solver::new(lambda).tolerance(1e-14).fit(&data.model(&design, loss))?;
        let theta: Vec<f64> = best.theta().iter().zip(normals(dim, seed)).map(|(t, e)| t + distance * e / (1.0 + lambda)).collect();
        let solver = Solver::new(lambda).start(&theta, best.intercept() + 3.0 * distance * offset);
        let start = solver.max_iterations(0).fit(&data.model(&design, loss))?;
        prop_assert!(start.objective() - best.objective() <= start.gap_bound() + 1e-14 * start.objective());
    }
}

/// These are large enough for the quantized copy, for Woodbury's identity and for the diagonal.
#[test]
fn large_problems_agree_with_exact_newton() {
    for (rows, dim) in [(6000, 200), (900, 1500)] {
        let data = Data::new(rows, dim, 1);
        let single =
            Design::dense_f32(data.entries.iter().map(|&x| x as f32).collect::<Vec<_>>(), dim).unwrap();
        for (design, loss) in
            [data.dense(), data.sparse(), single].iter().flat_map(|design| LOSSES.map(|loss| (design, loss)))
        {
            let fit = |method| Solver::new(1e-3).method(method).fit(&data.model(design, loss)).unwrap();
            let solution = fit(Method::Preconditioned);
            assert_same_optimum(&solution, &fit(Method::Exact));
            assert!(solution.products() < 150, "{} products", solution.products());
        }
    }
}

#[test]
fn the_reported_effective_dimension_is_the_hessians() {
    // With orthogonal columns, H is diagonal: 2/n times their squared norms.
    let (rows, dim, lambda) = (8000, 400, 1e-4);
    let entries: Vec<f64> =
        (0..rows * dim).map(|k| f64::from(k / dim % dim == k % dim) * 20.0 / (1 + k % dim) as f64).collect();
    let expected: f64 = (1..=dim).map(|k| 2.0 / (k * k) as f64).map(|h| h / (h + lambda)).sum();
    let (design, targets) = (Design::dense(entries, dim).unwrap(), normals(rows, 1));
    let model = LinearModel::new(&design, &targets, Loss::Squared).unwrap().intercept(false);
    for method in [Method::Preconditioned, Method::Averaged] {
        let solution = Solver::new(lambda).method(method).fit(&model).unwrap();
        let (size, found) = (solution.sketch_size().unwrap() as f64, solution.effective_dimension().unwrap());
        assert!(
            (found / expected - 1.0).abs() < 0.1 && size >= 1.5 * expected,
            "{method:?}: {found} for {expected}, m {size}"
        );
    }
}

#[test]
fn weight_zero_deletes_a_row_and_weight_two_repeats_it() {
    let data = Data::new(30, 4, 1);
    let weights: Vec<f64> = (1..=30).map(|row| f64::from(row % 3)).collect();
    let rows = || (0..30).flat_map(|row| vec![row; weights[row] as usize]);
    let entries = rows().flat_map(|row| data.entries[4 * row..][..4].to_vec()).collect();
    let repeated = Data { entries, targets: rows().map(|row| data.targets[row]).collect(), dim: 4 };
    for (loss, method) in LOSSES.into_iter().flat_map(|loss| METHODS.map(|method| (loss, method))) {
        let weighted =
            Solver::new(0.01).method(method).fit(&data.model(&data.dense(), loss).weights(&weights).unwrap());
        assert_same_optimum(
            &weighted.unwrap(),
            &Solver::new(0.01).fit(&repeated.model(&repeated.dense(), loss)).unwrap(),
        );
    }
}

#[test]
fn moving_a_column_far_from_zero_moves_only_the_intercept() {
    for (rows, dim) in [(200, 5), (20, 30)] {
        let mut data = Data::new(rows, dim, 1);
        data.entries.iter_mut().for_each(|x| *x = (*x * 1024.0).round() / 1024.0);
        let mut moved = data.clone();
        moved.entries.iter_mut().step_by(dim).for_each(|x| *x += 1e7);
        for (loss, design) in
            LOSSES.into_iter().flat_map(|loss| [(loss, moved.dense()), (loss, moved.sparse())])
        {
            let expected = Solver::new(0.01).fit(&data.model(&data.dense(), loss)).unwrap();
            for method in [Method::Exact, Method::Preconditioned] {
                let solution = Solver::new(0.01).method(method).fit(&moved.model(&design, loss)).unwrap();
                assert_eq!(solution.status(), Status::Converged, "{loss:?} {method:?} {rows}");
                assert!((solution.objective() / expected.objective() - 1.0).abs() < 1e-7);
            }
        }
    }
}
