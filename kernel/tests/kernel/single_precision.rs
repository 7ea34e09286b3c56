//! Where `f32` is barely enough, or is not; and problems that change from call to call.

use pastur_kernel::solve::{Bounds, Logistic, Status, Stop};
use pastur_kernel::{Band, Dense, Gram, Hessian, Oracle, Seed, Sizing};
use proptest::prelude::*;

use crate::support::*;

const DIM: usize = 48;
const STOP: Stop = Stop::relative(1e-6);

fn hessian(scale: f64, seed: u64) -> Counted<f32> {
    Counted::new(&rotated(&Vec::from_iter(power_law(DIM, 4.0).iter().map(|h| scale * h)), seed))
}

#[test]
fn every_form_with_wide_products_proves_its_goal_at_a_large_condition_number() {
    for (seed, lambda) in (0..12).zip([1e-3, 1e-4].into_iter().cycle()) {
        let (plain, right) = (hessian(1.0, seed), rounded::<f32>(&normals(DIM, seed ^ 1)));
        let wide = |v: &[f32], out: &mut [f32]| {
            out.iter_mut()
                .zip(plain.entries.chunks(DIM))
                .for_each(|(out, row)| *out = dot(&widened(row), &widened(v)) as f32)
        };
        let (rows, weights) = (
            rounded::<f32>(&normals(DIM * DIM, seed)),
            Vec::from_iter(power_law(DIM, 4.0).iter().map(|h| (h / DIM as f64) as f32)),
        );
        let forms: [&dyn Hessian<f32>; 4] = [
            &Dense::new(&plain.entries, DIM).unwrap(),
            &packed(&plain.entries, Band::dense(DIM)),
            &Oracle::new(DIM, |v: &[f32], out: &mut [f32]| plain.apply(v, out)).with_wide(wide),
            &Gram::new(&rows, DIM, &weights).unwrap(),
        ];
        for (place, form) in forms.into_iter().enumerate() {
            for (size, budget) in [(0, 10_000), (16, 10_000), (16, 3)] {
                let (mut solver, mut x) = (solver(DIM, size), [0.0; DIM]);
                let _ = solver.prepare(form, Sizing::Largest, Seed::new(seed));
                let outcome = (0..99)
                    .map(|_| solver.solve(form, lambda, &right, &mut x, STOP.budget(budget)).unwrap())
                    .find(|outcome| outcome.status() != Status::BudgetSpent)
                    .unwrap();
                assert_eq!(outcome.status(), Status::Converged, "{seed} {place} {size} {budget}");
                assert!(place == 3 || plain.gap(lambda, &right, &x) <= outcome.gap_bound());
            }
        }
    }
}

#[test]
fn one_solve_with_a_larger_hessian_does_not_spoil_the_next() {
    let ([own, larger], infinite) =
        ([1.0, 100.0].map(|scale| hessian(scale, 1)), [[f32::NEG_INFINITY; DIM], [f32::INFINITY; DIM]]);
    for (is_first, is_bounded, budget) in
        (0..8).map(|bits| (bits & 1 > 0, bits & 2 > 0, if bits & 4 > 0 { 2 } else { 10_000 }))
    {
        let (mut solver, mut seed, stop) = (solver(DIM, 0), 1, STOP.budget(budget));
        let mut solve = |hessian: &Counted<f32>| {
            seed += 1;
            let (right, mut x) = (rounded(&normals(DIM, seed)), [0.0; DIM]);
            let call = |_| match is_bounded {
                true => solver
                    .within(Bounds::new(&infinite[0], &infinite[1]).unwrap())
                    .solve(hessian, 1e-2, &right, &mut x, stop),
                false => solver.solve(hessian, 1e-2, &right, &mut x, stop),
            };
            (0..999)
                .map(call)
                .map(|outcome| outcome.unwrap().status())
                .find(|&status| status != Status::BudgetSpent)
        };
        assert!(is_first || solve(&own) == Some(Status::Converged));
        assert_eq!(solve(&larger), Some(Status::PrecisionExhausted), "{is_first} {is_bounded} {budget}");
        assert_eq!([solve(&own), solve(&own)], [Some(Status::Converged); 2]);
    }
}

/// G in `f64`.
fn value(hessian: &Counted<f32>, lambda: f64, right: &[f32], x: &[f32]) -> f64 {
    let x = widened(x);
    (0..DIM)
        .map(|k| {
            x[k] * (0.5 * (dot(&widened(&hessian.entries[k * DIM..][..DIM]), &x) + lambda * x[k])
                - f64::from(right[k]))
        })
        .sum()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_call_ends_worse_than_it_began(seed in any::<u64>(), exponent in 5..12, size in 0_usize..30, is_wide in any::<bool>(), budget in prop::sample::select(&[2, 5, 10_000][..])) {
        let spectrum = Vec::from_iter((0..DIM).map(|k| 0.5_f64.powi(k as i32)));
        let (plain, lambda, right) = (Counted::<f32>::new(&rotated(&spectrum, seed)), 0.1_f64.powi(exponent), rounded(&normals(DIM, seed ^ 1)));
        let (dense, mut solver, mut x) = (Dense::new(&plain.entries, DIM).unwrap(), solver(DIM, size), [0.0; DIM]);
        let form: &dyn Hessian<f32> = if is_wide { &dense } else { &plain };
        let _ = solver.prepare(form, Sizing::Largest, Seed::new(seed));
        for _ in 0..if budget > 5 { 2 } else { 40 } {
            let before = value(&plain, lambda, &right, &x);
            // Rounded to `f32`, this H may have an eigenvalue below −λ.
            let Ok(_) = solver.solve(form, lambda, &right, &mut x, STOP.budget(budget.min(300))) else { break };
            prop_assert!(value(&plain, lambda, &right, &x) <= before + 1e-5 * before.abs());
        }
        prop_assert!(exponent > 7 || value(&plain, lambda, &right, &x) < 0.0);
    }
}

#[test]
fn on_a_budget_of_two_the_solution_follows_a_right_side_that_keeps_changing() {
    let (hessian, [base, drift]) = (hessian(1.0, 1), [1, 2].map(|seed| normals(DIM, seed)));
    for (size, is_bounded) in [(0, false), (16, false), (0, true), (16, true)] {
        let (mut solver, mut x, mut share) = (solver(DIM, size), [0.0; DIM], f64::NAN);
        let _ = solver.prepare(&hessian, Sizing::Largest, Seed::new(1));
        for call in 0..400 {
            let right =
                Vec::from_iter(base.iter().zip(&drift).map(|(b, d)| (b + 1e-4 * f64::from(call) * d) as f32));
            let outcome = match is_bounded {
                true => solver.within(Bounds::new(&[-1e3; DIM], &[1e3; DIM]).unwrap()).solve(
                    &hessian,
                    0.05,
                    &right,
                    &mut x,
                    STOP.budget(2),
                ),
                false => solver.solve(&hessian, 0.05, &right, &mut x, STOP.budget(2)),
            };
            let (gap, outcome) = (hessian.gap(0.05, &right, &x), outcome.unwrap());
            assert!(gap <= outcome.gap_bound() && outcome.products() <= 2);
            share = gap / hessian.gap(0.05, &right, &[0.0; DIM]);
        }
        assert!(share < 1e-4, "{size} {is_bounded} {share}");
    }
}

#[test]
fn on_a_small_budget_newtons_method_follows_data_that_keep_changing() {
    let rows = normals(200, 1);
    let labels = Vec::from_iter(rows.chunks(4).map(|row| row[0] > row[1]));
    for budget in [2, 3] {
        let (mut solver, mut theta, mut bound) = (solver(4, 0), [0.0; 4], f64::NAN);
        for call in 0..100 {
            let rows = Vec::from_iter(rows.iter().map(|x| x * (1.0 + 1e-6 * f64::from(call))));
            let mut objective = Logistic::new(&rows, 4, &labels, garbage(50)).unwrap();
            bound = solver
                .minimize(&mut objective, 0.1, &mut theta, Stop::relative(0.0).budget(budget))
                .unwrap()
                .gap_bound();
        }
        assert!(bound < 1e-8, "{bound}");
    }
}
