//! The parts of a worker, and the mathematics.

use benches::{decaying_rows, dense_hessian};
use criterion::{Criterion, Throughput};
use pastur_kernel::*;
use pastur_parallel::SketchKind;

const DIM: usize = 2000;
const SIZE: usize = 160;
const KINDS: [SketchKind; 3] = [SketchKind::Gaussian, SketchKind::Rademacher, SketchKind::Sparse];

pub fn run(criterion: &mut Criterion) -> Result<(), Error> {
    let spectrum: Vec<f64> = (1..=DIM).map(|k| 1.0 / k as f64).collect();
    let (entries, rows, weights) = (dense_hessian(DIM), decaying_rows(1000, DIM), vec![1e-3; 1000]);
    let (dense, diagonal, gram) =
        (Dense::new(&entries, DIM)?, Diagonal::new(&spectrum)?, Gram::new(&rows, DIM, &weights)?);
    let oracle = Oracle::new(DIM, |v: &[f64], out: &mut [f64]| diagonal.apply(v, out));
    let forms: [(&str, &dyn Hessian<f64>); 4] =
        [("dense", &dense), ("diagonal", &diagonal), ("gram", &gram), ("oracle", &oracle)];
    let (seed, mut workspace, mut row) = (Seed::new(1), Workspace::new(), vec![0.0; DIM]);

    let mut group = criterion.benchmark_group("kernel");
    for kind in KINDS {
        let estimator = Estimator::new(0.1, kind)?;
        group.throughput(Throughput::Elements(DIM as u64));
        group.bench_function(format!("draw/{kind:?}"), |b| {
            b.iter(|| estimator.sketch_row(seed, SIZE, 0, &mut row))
        });
        // In entries of S.
        group.throughput(Throughput::Elements((SIZE * DIM) as u64));
        for (form, hessian) in forms {
            // Capped at its first size, Algorithm 1 is one SHSᵀ and a slight Cholesky.
            let once = estimator.clone().initial_size(SIZE).max_size(SIZE);
            let name = format!("compress/{form}/{kind:?}");
            group.bench_function(name, |b| b.iter(|| once.choose_sketch_size(&mut workspace, hessian, seed)));
        }
        let name = format!("algorithm_1/{kind:?}");
        group.bench_function(name, |b| {
            b.iter(|| estimator.choose_sketch_size(&mut workspace, &diagonal, seed))
        });
        let mut worker =
            || estimator.sketch(&mut workspace, &diagonal, SIZE, seed)?.apply(&spectrum, &mut row);
        group.bench_function(format!("algorithm_2/{kind:?}"), |b| b.iter(&mut worker));
    }
    let law = Spectrum::new(&spectrum)?.law(SIZE)?;
    group.throughput(Throughput::Elements(DIM as u64));
    group.bench_function("psi_inverse/real", |b| b.iter(|| law.stieltjes(-0.01)));
    group.bench_function("psi_inverse/near_the_axis", |b| {
        b.iter(|| law.stieltjes_complex(Complex64::new(0.03, 1e-9)))
    });
    group.finish();
    Ok(())
}
