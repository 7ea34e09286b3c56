//! After set-up, Algorithms 1 and 2, Ŵg and the solver allocate nothing.

use std::alloc::System;

use pastur_kernel::linalg::View;
use pastur_kernel::solve::{self, Averaging, Bounds, Logistic, Objective, Softmax, Solver, Status, Stop};
use pastur_kernel::{
    Band, Cholesky, Dense, Diagonal, Estimator, Gaussian, Gram, Hessian, Layout, Oracle, Rademacher,
    ReducedCholesky, Scalar, Seed, Sizing, Sketch, SparseRademacher, Storage, Symmetric, Workspace,
};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const DIM: usize = 300;

fn allocations(work: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    work();
    region.change().allocations + region.change().reallocations
}

fn check<T: Scalar>(sketch: impl Sketch) {
    let diagonal: Vec<T> = (1..=DIM).map(|k| T::from_f64(1.0 / k as f64)).collect();
    let dense: Vec<T> =
        (0..DIM * DIM).map(|k| if k % (DIM + 1) == 0 { diagonal[k / DIM] } else { T::ZERO }).collect();
    let ones = vec![T::ONE; DIM];
    let product = |v: &[T], out: &mut [T]| (0..DIM).for_each(|k| out[k] = diagonal[k] * v[k]);
    let hessians: [&dyn Hessian<T>; 4] = [
        &Diagonal::new(&diagonal).unwrap(),
        &Dense::new(&dense, DIM).unwrap(),
        &Gram::new(&dense, DIM, &ones).unwrap(),
        &Oracle::new(DIM, product),
    ];
    let estimator = Estimator::new(0.05, sketch).unwrap();
    for storage in [Storage::Stored, Storage::Regenerated] {
        let layout = Layout::<T>::new(DIM, 160, storage);
        let (mut memory, mut direction) = (vec![0; layout.bytes()], ones.clone());
        let mut workspace = Workspace::lend(layout, &mut memory).unwrap();
        for (form, hessian) in hessians.into_iter().enumerate() {
            let count = allocations(|| {
                estimator.choose_sketch_size(&mut workspace, hessian, Seed::new(1)).unwrap();
                let mut sketched = estimator.sketch(&mut workspace, hessian, 160, Seed::new(2)).unwrap();
                sketched.apply(&ones, &mut direction).unwrap();
            });
            assert_eq!(count, 0, "form {form}, {storage:?}, {}", std::any::type_name::<T>());
        }
    }
}

fn check_solver<T: Scalar>() {
    let entry = |k: usize| (Seed::new(k as u64).value() % 200) as f64 / 100.0 - 1.0;
    let rows: Vec<T> = (0..50 * DIM).map(|k| T::from_f64(entry(k) / (1 + k % DIM) as f64)).collect();
    let (labels, mut scratch) = ((0..50).map(|k| entry(k) > 0.0).collect::<Vec<_>>(), [T::ZERO; 50]);
    let (layout, workers) = (solve::Layout::<T>::new(DIM, 160), Layout::<T>::new(DIM, 20, Storage::Stored));
    let (mut memory, mut more) = (vec![0; layout.bytes()], vec![0; workers.bytes()]);
    let (mut solver, mut workspace) =
        (Solver::lend(layout, &mut memory).unwrap(), Workspace::lend(workers, &mut more).unwrap());
    let count = allocations(|| {
        let (mut objective, stop) =
            (Logistic::new(&rows, DIM, &labels, &mut scratch).unwrap(), Stop::relative(1e-4));
        let (estimator, zero) = (Estimator::new(0.05, Rademacher).unwrap(), [T::ZERO; DIM]);
        let mut averaging = Averaging {
            estimator: &estimator,
            workspace: &mut workspace,
            size: 20,
            workers: 20,
            seed: Seed::new(1),
        };
        for sizing in [Sizing::Largest, Sizing::Tested { lambda: 1e-4, first: 10 }] {
            solver.prepare(&objective.hessian(&zero), sizing, Seed::new(1)).unwrap();
            let solved = solver.solve(&objective.hessian(&zero), 1e-3, &rows[..DIM], &mut { zero }, stop);
            let outcomes = [
                solved,
                solver.minimize(&mut objective, 0.01, &mut { zero }, stop),
                solver.minimize_averaged(&mut objective, &mut averaging, &mut { zero }, stop),
            ];
            assert_eq!(outcomes.map(|outcome| outcome.unwrap().status()), [Status::Converged; 3]);
        }
    });
    assert_eq!(count, 0, "the solver, {}", std::any::type_name::<T>());
}

fn check_factors_and_learning() {
    const BAND: Band = Band::dense(6);
    let count = allocations(|| {
        let (mut entries, mut scalars, mut more) =
            ([0.0_f32; BAND.entries()], [0.0; BAND.factor_scalars()], [0.0; BAND.reduced_scalars()]);
        let matrix = Symmetric::from_fn(&mut entries[..], BAND, |i, j| 1.0 / (1 + i + j) as f32).unwrap();
        let (mut factor, mut reduced) = (
            Cholesky::new(&mut scalars[..], &matrix, 0.1).unwrap(),
            ReducedCholesky::new(&mut more, &matrix, 0.1).unwrap(),
        );
        let (mut memory, mut scratch, stop) =
            ([0; 999], [0.0; Softmax::scratch(2, 2, 2)], Stop::relative(1e-4));
        let (mut solver, bounds) = (
            Solver::lend(solve::Layout::new(6, 0), &mut memory).unwrap(),
            Bounds::new(&[0.0; 6], &[1.0; 6]).unwrap(),
        );
        let mut softmax =
            Softmax::new(View::new(&[1.0, 2.0, 3.0, 1.0], 2, 2), &[0, 1], 2, &mut scratch).unwrap();
        let outcomes = [
            solver.with(&mut factor).solve(&matrix, 0.1, &[1.0; 6], &mut [0.0; 6], stop),
            solver.within(bounds).with(&mut reduced).solve(&matrix, 0.1, &[1.0; 6], &mut [0.0; 6], stop),
            solver.minimize(&mut softmax, 0.1, &mut [0.0; 6], stop),
        ];
        assert_eq!(outcomes.map(|outcome| outcome.unwrap().status()), [Status::Converged; 3]);
    });
    assert_eq!(count, 0, "factors and learning");
}

fn main() {
    if std::env::args().any(|argument| argument == "--list") {
        return;
    }
    assert_eq!(allocations(|| drop(std::hint::black_box(vec![1_u8]))), 1, "the allocator must count");
    #[cfg(target_arch = "x86_64")]
    let keeps_its_buffer = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    let keeps_its_buffer = false;
    if cfg!(feature = "fast") && !keeps_its_buffer {
        println!(
            "no_allocation: skipped, since faer allocates on this processor; run it without the `fast` feature"
        );
        return;
    }
    check::<f32>(Gaussian);
    check::<f64>(Gaussian);
    check::<f32>(Rademacher);
    check::<f32>(SparseRademacher::default());
    check::<f64>(SparseRademacher::default());
    check_solver::<f32>();
    check_solver::<f64>();
    check_factors_and_learning();
    println!("no_allocation: ok");
}
