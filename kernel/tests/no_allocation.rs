//! After set-up, Algorithms 1 and 2 and Ŵg allocate nothing.

use std::alloc::System;

use pastur_kernel::{
    Dense, Diagonal, Estimator, Gaussian, Gram, Hessian, Layout, Oracle, Rademacher, Scalar, Seed, Sketch,
    SparseRademacher, Storage, Workspace,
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
    println!("no_allocation: ok");
}
