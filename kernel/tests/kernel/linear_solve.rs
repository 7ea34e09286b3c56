use pastur_kernel::solve::{Layout, Solver, Status, Stop};
use pastur_kernel::{Diagonal, Error, Gram, Nystrom, Oracle, Scalar, Seed, Sizing};
use proptest::prelude::*;

use crate::support::*;

#[derive(Clone, Copy, Debug)]
struct Case {
    dim: usize,
    size: usize,
    decay: f64,
    scale: f64,
    /// ‖H‖/λ, roughly.
    condition: f64,
    is_warm: bool,
    seed: u64,
}

fn cases(most: f64) -> impl Strategy<Value = Case> {
    (1_usize..40, 0_usize..45, 0.0..5.0, -8.0..8.0, -1.0..most, any::<bool>(), any::<u64>()).prop_map(
        |(dim, size, decay, scale, condition, is_warm, seed)| Case {
            dim,
            size: size.saturating_sub(10),
            decay,
            scale: 10_f64.powf(scale),
            condition: 10_f64.powf(condition),
            is_warm,
            seed,
        },
    )
}

/// Calls until the solve ends, and checks each call. Returns how it ended, where, and the calls.
fn run<T: Scalar>(case: Case, tolerance: f64, budget: usize) -> (Status, Vec<T>, usize) {
    let Case { dim, size, decay, scale, condition, is_warm, seed } = case;
    let spectrum: Vec<f64> = power_law(dim, decay).iter().map(|h| h * scale).collect();
    let (hessian, lambda, mut solver) =
        (Counted::<T>::new(&rotated(&spectrum, seed)), scale / condition, solver(dim, size));
    if size > 0 {
        solver.prepare(&hessian, Sizing::Largest, Seed::new(seed)).unwrap();
    }
    let (right, mut x) = (
        rounded(&normals(dim, seed ^ 1)),
        rounded(&normals(dim, seed ^ 2).iter().map(|x| f64::from(is_warm) * x / scale).collect::<Vec<_>>()),
    );
    for calls in 1..20_000 {
        hessian.calls.set(0);
        let outcome =
            solver.solve(&hessian, lambda, &right, &mut x, Stop::relative(tolerance).budget(budget)).unwrap();
        assert!(outcome.products() == hessian.calls.get() && outcome.products() <= budget);
        assert!(hessian.gap(lambda, &right, &x) <= outcome.gap_bound(), "{outcome:?}");
        assert_eq!(
            outcome.status() == Status::Converged,
            outcome.gap_bound() <= tolerance * outcome.objective().abs()
        );
        if outcome.status() != Status::BudgetSpent {
            return (outcome.status(), x, calls);
        }
    }
    panic!("it never ended")
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn it_converges_in_either_type(single in cases(3.0), double in cases(9.0)) {
        prop_assert_eq!(run::<f32>(single, 1e-3, 10_000).0, Status::Converged);
        prop_assert_eq!(run::<f64>(double, 1e-8, 10_000).0, Status::Converged);
    }

    /// A tolerance of zero runs on to where the computed residual is all rounding.
    #[test]
    fn the_bound_in_f32_is_never_too_small(case in cases(6.0), budget in 2_usize..30) {
        prop_assert_eq!(run::<f32>(case, 0.0, budget).0, Status::PrecisionExhausted);
    }

    #[test]
    fn any_budget_follows_the_path_of_one_long_call(case in cases(6.0), budget in 2_usize..6) {
        let (whole, cut) = (run::<f64>(case, 1e-10, 10_000), run::<f64>(case, 1e-10, budget));
        prop_assert_eq!([whole.0, cut.0], [Status::Converged; 2]);
        // A short call sees the bound more often, and so may stop a few steps sooner.
        assert_all_close(&cut.1, &whole.1, 1e-4 * case.condition.sqrt().max(1.0));
    }
}

#[test]
fn a_short_budget_keeps_the_pace_of_conjugate_gradients() {
    let case = Case { dim: 39, size: 0, decay: 3.0, scale: 1.0, condition: 1e5, is_warm: false, seed: 1 };
    let (whole, (_, _, calls)) = (run::<f64>(case, 1e-10, 200), run::<f64>(case, 1e-10, 2));
    assert!(whole.2 == 1 && (20..200).contains(&calls), "{calls} calls");
}

#[test]
fn a_residual_that_rounds_to_zero_proves_no_exact_solution() {
    let (hessian, mut x) = (Counted::<f32>::new(&[2.0]), [1.0 / 3.0]);
    assert_eq!(2.0 * x[0] - 1.0 + x[0] + 1.0, 1.0);
    let outcome = solver(1, 0).solve(&hessian, 1.0, &[1.0], &mut x, Stop::absolute(1e-18)).unwrap();
    assert_eq!(outcome.status(), Status::PrecisionExhausted);
    assert!((1e-18..=outcome.gap_bound()).contains(&hessian.gap(1.0, &[1.0], &x)));
}

#[test]
fn a_declared_error_covers_an_operator_in_fixed_point() {
    let coarse = Oracle::new(1, |v: &[f32], out: &mut [f32]| out[0] = (64.0 * v[0]).round() / 64.0);
    let (mut solver, mut x) = (solver(1, 0), [0.503]);
    solver.set_product_error(1.0 / 64.0).unwrap();
    let outcome = solver.solve(&coarse, 1.0, &[1.003], &mut x, Stop::relative(1e-8)).unwrap();
    assert_eq!(outcome.status(), Status::PrecisionExhausted);
    assert!(Counted::new(&[1.0]).gap(1.0, &[1.003], &x) <= outcome.gap_bound());
}

#[test]
fn a_paused_solve_whose_operator_changes_still_ends_right() {
    let [before, after] = [1, 2].map(|seed| Counted::<f64>::new(&rotated(&power_law(30, 2.0), seed)));
    let (right, mut x, mut solver) = (normals(30, 3), [0.0; 30], solver(30, 0));
    solver.solve(&before, 1e-3, &right, &mut x, Stop::relative(1e-10).budget(8)).unwrap();
    let outcome = solver.solve(&after, 1e-3, &right, &mut x, Stop::relative(1e-10)).unwrap();
    assert!(outcome.status() == Status::Converged && after.gap(1e-3, &right, &x) <= outcome.gap_bound());
}

#[test]
fn a_solution_that_is_known_costs_one_product_and_zero_none() {
    let (hessian, mut solver, mut x) = (Diagonal::new(&[1.0, 3.0]).unwrap(), solver(2, 0), [0.0; 2]);
    let mut solve =
        |right: [f64; 2]| solver.solve(&hessian, 1.0, &right, &mut x, Stop::relative(1e-12)).unwrap();
    assert_close(solve([2.0, 8.0]).objective(), -9.0, 1e-14);
    assert_eq!(
        [solve([2.0, 8.0]), solve([0.0; 2])].map(|outcome| (outcome.status(), outcome.products())),
        [(Status::Converged, 1), (Status::Converged, 0)]
    );
    assert_eq!(x, [0.0; 2]);
}

#[test]
fn bad_input_is_refused_and_leaves_the_start() {
    let scaled = |scale: f32| {
        Oracle::new(2, move |v: &[f32], out: &mut [f32]| (0..2).for_each(|k| out[k] = scale * v[k]))
    };
    let (stop, mut x) = (Stop::relative(1e-5), [0.5; 2]);
    let mut solve = |scale: f32, lambda: f64, right: &[f32], stop: Stop| {
        solver(2, 0).solve(&scaled(scale), lambda, right, &mut x, stop).unwrap_err()
    };
    assert!(
        [0.0, -1.0, f64::NAN, 1e-60, 1e60]
            .into_iter()
            .all(|lambda| matches!(solve(1.0, lambda, &[1.0; 2], stop), Error::Regularization(_)))
    );
    assert!(matches!(solve(1.0, 1.0, &[1.0; 3], stop), Error::Length { .. }));
    assert_eq!(solve(1.0, 1.0, &[1.0, f32::NAN], stop), Error::NotFinite("the right side"));
    assert_eq!(solve(f32::NAN, 1.0, &[1.0; 2], stop), Error::NotFinite("a product with the Hessian"));
    assert_eq!(solve(-2.0, 1.0, &[1.0; 2], stop), Error::NotPositiveSemiDefinite);
    assert!(
        [stop.budget(1), Stop::relative(-1.0), Stop::absolute(f64::NAN)]
            .into_iter()
            .all(|stop| matches!(solve(1.0, 1.0, &[1.0; 2], stop), Error::OutOfRange(_)))
    );
    assert_eq!(x, [0.5; 2]);

    let layout = Layout::<f32>::new(256, 40);
    assert_eq!(layout.bytes(), 4 * (40 * 256 + 2 * 40 * 40 + 6 * 256 + 40 + 7) + 3);
    let expected = Error::Memory { needed: layout.bytes(), available: layout.bytes() - 1 };
    assert_eq!(Solver::lend(layout, &mut vec![0; layout.bytes() - 1]).unwrap_err(), expected);
    assert_eq!(Layout::<f64>::new(usize::MAX / 2, 9).bytes(), usize::MAX);
}

/// With H = row·rowᵀ, no bound is below that of the exact gradient.
fn assert_certifies(mut solver: Solver<f32>, row: [f32; 4], right: [f32; 4], lambda: f64, budget: usize) {
    let (hessian, mut x) = (Gram::new(&row, 4, &[1.0]).unwrap(), [0.0; 4]);
    for _ in 0..6 {
        let outcome =
            solver.solve(&hessian, lambda, &right, &mut x, Stop::relative(0.0).budget(budget)).unwrap();
        let [row, right, x] = [row, right, x].map(|vector| vector.map(f64::from));
        let score: f64 = (0..4).map(|k| row[k] * x[k]).sum();
        let square: f64 = (0..4).map(|k| (score * row[k] + lambda * x[k] - right[k]).powi(2)).sum();
        assert!(square / (2.0 * lambda) <= outcome.gap_bound(), "{square} {outcome:?}");
    }
}

#[test]
fn a_loaded_sketch_of_a_smaller_hessian_does_not_weaken_the_certificate() {
    let (mut maker, zero) = (solver::<f32>(4, 3), Diagonal::new(&[0.0; 4]).unwrap());
    let sketch = maker.prepare(&zero, Sizing::Largest, Seed::new(1)).unwrap().as_slice().to_vec().leak();
    let mut loaded = solver(4, 3);
    loaded.load(Nystrom::from_slice(sketch).unwrap()).unwrap();
    assert_certifies(loaded, [19.0, -21.5, -21.5, 0.0], [8.75, 0.0, 0.0, 0.0], 2_f64.powi(-21), 10);
}

#[test]
fn a_hessian_that_the_gauge_misses_does_not_weaken_the_certificate() {
    let row = [11.0, 13.0, 11.0, 11.0].map(|entry| entry * 2_f32.powi(-25));
    let right = [26.0, -75.0, 0.0, 0.0].map(|entry| entry * 2_f32.powi(-29));
    assert_certifies(solver(4, 0), row, right, 2_f64.powi(-60), 4);
}

#[test]
fn a_sketch_whose_signs_cancel_does_not_weaken_the_certificate() {
    let row = [-39.0, -0.1, -39.0, -78.0];
    for seed in 0..64 {
        let mut solver = solver(4, 2);
        solver.prepare(&Gram::new(&row, 4, &[1.0]).unwrap(), Sizing::Largest, Seed::new(seed)).unwrap();
        assert_certifies(solver, row, [-39.0, 0.0, 0.0, 0.0], 2_f64.powi(-20), 3);
    }
}

#[test]
fn a_probe_that_misses_an_unchanged_hessian_does_not_lower_its_estimate() {
    let rows = [-30720.0, 86016.0, 73728.0, 153600.0, 45056.0, 157696.0, 108544.0, 227328.0];
    let (hessian, lambda) = (Gram::new(&rows, 4, &[1.0; 2]).unwrap(), 2_f64.powi(-34));
    let (right, mut solver) = ([118.0, 17.0, 96.0, 70.0].map(|b| b * 2_f32.powi(-19)), solver(4, 3));
    solver.prepare(&hessian, Sizing::Largest, Seed::new(1)).unwrap();
    let mut x = [0.000_170_339_64, -0.000_516_061_7, -0.000_461_951_25, 0.000_544_799_1];
    for _ in 0..12 {
        let outcome = solver.solve(&hessian, lambda, &right, &mut x, Stop::relative(1.0).budget(10)).unwrap();
        let (rows, x) = (widened(&rows), widened(&x));
        let slope = |k: usize| {
            rows.chunks(4).map(|row| dot(row, &x) * row[k]).sum::<f64>() + lambda * x[k] - f64::from(right[k])
        };
        assert!((0..4).map(|k| slope(k).powi(2)).sum::<f64>() / (2.0 * lambda) <= outcome.gap_bound());
    }
}
