//! Gradients and Hessian products against finite differences, which the public API does not reach.

use pastur_kernel::{DefaultGenerator, Gaussian, Seed, Sketch};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Linear, LinearRounds};
use crate::algebra::{axpy, dot};
use crate::driver::Problem;
use crate::shards::Group;
use crate::{Design, LinearModel, Loss};

const STEP: f64 = 1e-6;

fn normals(count: usize, seed: Seed) -> Vec<f64> {
    let mut values = vec![0.0; count];
    Gaussian.fill_row(&mut seed.generator::<DefaultGenerator>(), 1, &mut values);
    values
}

fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-6 * (1.0 + b.abs())),
        "{found:?} {expected:?}"
    );
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn derivatives_match_finite_differences(
        (rows, dim, seed) in (4_usize..40, 1_usize..20, any::<u64>().prop_map(Seed::new)),
        loss in prop::sample::select(vec![Loss::Squared, Loss::Logistic, Loss::SquaredHinge]),
        (intercept, is_sparse) in any::<(bool, bool)>(),
    ) {
        let entries: Vec<f64> = normals(rows * dim, seed.child(0)).iter().map(|x| x.max(0.0)).collect();
        let design = if is_sparse {
            let kept = || (0..rows * dim).filter(|&k| entries[k] != 0.0);
            let starts: Vec<usize> = (0..=rows).map(|row| kept().filter(|&k| k < row * dim).count()).collect();
            let (indices, values): (Vec<u32>, Vec<f64>) = kept().map(|k| ((k % dim) as u32, entries[k])).unzip();
            Design::sparse(starts, indices, values, dim)?
        } else {
            Design::dense(&entries[..], dim)?
        };
        let targets: Vec<f64> = (0..rows).map(|row| if row % 2 == 0 { 1.0 } else { -1.0 }).collect();
        let weights: Vec<f64> = (1..=rows).map(|row| (row % 3) as f64).collect();
        let model = LinearModel::new(&design, &targets, loss)?.weights(&weights)?.intercept(intercept);
        let problem = Linear::new(&model, 0.3, Group::default())?;

        let (position, vector) = (normals(dim + 1, seed.child(1)), normals(dim, seed.child(2)));
        let point = problem.evaluate(position.clone(), f64::MAX, None)?.unwrap();
        // The hinge has no second derivative where a margin is 1.
        prop_assume!(point.state.terms.iter().all(|term| (term[0].abs() - 1.0).abs() > 1e3 * STEP));
        // b follows θ so as to leave ∂G/∂b unchanged, which is how the solver eliminates it.
        let along = [&vector[..], &[-dot(&point.state.curvature.mean, &vector)]].concat();
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            let mut moved = position.clone();
            axpy(&mut moved, step, &along);
            problem.evaluate(moved, f64::MAX, None).unwrap().unwrap()
        });
        assert_near(&[dot(&point.gradient, &along)], &[(ahead.value - behind.value) / (2.0 * STEP)]);

        let mut expected: Vec<f64> = ahead.gradient.iter().zip(&behind.gradient).map(|(a, b)| (a - b) / (2.0 * STEP)).collect();
        axpy(&mut expected, -0.3, &vector);
        assert_near(&expected[dim..], &[0.0]);
        assert_near(&point.state.curvature.multiply(problem.source, Group::default(), &vector).0, &expected);
        for size in [0, dim] {
            let mut product = vec![0.0; dim];
            LinearRounds(&problem).hessian_at(position.clone(), size)?.apply(&vector, &mut product);
            assert_near(&product, &expected);
        }
    }
}
