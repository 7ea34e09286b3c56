//! Times the paper's worker on a dense H with d = 4,096 and m = 256, for `costs.py`. Prints name and seconds.

use std::error::Error;
use std::time::Instant;

use benches::{dense_hessian, normals};
use pastur_kernel::linalg::{Product, View};
use pastur_kernel::{Dense, Estimator, Seed, Workspace};
use pastur_parallel::SketchKind;
use rayon::prelude::*;

const DIM: usize = 4096;
const SIZE: usize = 256;

fn time<T>(
    name: &str,
    mut work: impl FnMut() -> Result<T, pastur_kernel::Error>,
) -> Result<(), pastur_kernel::Error> {
    let mut seconds = [0.0; 5];
    for seconds in &mut seconds {
        let clock = Instant::now();
        work()?;
        *seconds = clock.elapsed().as_secs_f64();
    }
    seconds.sort_by(f64::total_cmp);
    println!("{name} {}", seconds[2]);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let (entries, gradient, mut workspace) = (dense_hessian(DIM), normals(DIM, 1), Workspace::new());
    let hessian = Dense::new(&entries, DIM)?;
    let worker = |workspace: &mut Workspace<f64>, index: u64| {
        let estimator = Estimator::new(1e-4, SketchKind::Gaussian)?;
        estimator.sketch(workspace, &hessian, SIZE, Seed::new(index))?.apply(&gradient, &mut vec![0.0; DIM])
    };
    time("worker", || worker(&mut workspace, 0))?;
    for kind in [SketchKind::Gaussian, SketchKind::Sparse] {
        let estimator = Estimator::new(1e-4, kind)?.initial_size(SIZE).max_size(SIZE);
        time(&format!("{kind:?}"), || estimator.choose_sketch_size(&mut workspace, &hessian, Seed::new(0)))?;
    }
    let (factor, mut product) = (View::new(&entries, 1200, 1200), vec![0.0; 1200 * 1200]);
    time("gemm", || {
        Product::new(factor, factor).add_to(&mut product, 1200);
        Ok(())
    })?;
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        time(&format!("threads-{threads}"), || {
            pool.install(|| (0..16).into_par_iter().try_for_each_init(Workspace::new, worker))
        })?;
    }
    Ok(())
}
