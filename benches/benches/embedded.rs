//! The kernel's own solver, in `f32`: a sketch, a solve with and without one, and logistic regression.

use benches::decaying_rows;
use criterion::Criterion;
use pastur_kernel::solve::{Layout, Logistic, Objective, Solver, Stop};
use pastur_kernel::{Dense, Error, Hessian, Seed, Sizing};

const DIM: usize = 256;
const ROWS: usize = 1000;
const LAMBDA: f64 = 2e-4;
const STOP: Stop = Stop::relative(1e-5);

pub fn run(criterion: &mut Criterion) -> Result<(), Error> {
    // A Gaussian blur of σ = 8, applied twice.
    let blur = |k: usize| (-((k / DIM).abs_diff(k % DIM).min(100).pow(2) as f32) / 256.0).exp() / 28.4;
    let entries: Vec<f32> = (0..DIM * DIM).map(blur).collect();
    let (hessian, mut right) = (Dense::new(&entries, DIM)?, [0.0; DIM]);
    hessian.apply(&std::array::from_fn::<_, DIM, _>(|k| f32::from(k % 50 < 20)), &mut right);
    let rows: Vec<f32> = decaying_rows(ROWS, DIM).iter().map(|&x| x as f32).collect();
    let (labels, mut scratch): (Vec<bool>, _) =
        (rows.chunks(DIM).map(|row| row[0] + 9.0 * row[9] > 0.0).collect(), [0.0; ROWS]);
    let mut objective = Logistic::new(&rows, DIM, &labels, &mut scratch)?;

    let mut group = criterion.benchmark_group("embedded");
    for (name, size) in [("plain", 0), ("sketched", 40)] {
        let (layout, seed) = (Layout::new(DIM, size), Seed::new(1));
        let mut memory = vec![0; layout.bytes()];
        let mut solver = Solver::lend(layout, &mut memory)?;
        if size > 0 {
            group.bench_function("prepare", |b| {
                b.iter(|| solver.prepare(&hessian, Sizing::Largest, seed).is_ok())
            });
            solver.prepare(&hessian, Sizing::Largest, seed)?;
        }
        let mut solve = || solver.solve(&hessian, LAMBDA, &right, &mut [0.0; DIM], STOP);
        solve()?;
        group.bench_function(format!("solve/{name}"), |b| b.iter(&mut solve));
        if size > 0 {
            solver.prepare(&objective.hessian(&[0.0; DIM]), Sizing::Largest, seed)?;
        }
        let mut fit = || solver.minimize(&mut objective, LAMBDA, &mut [0.0; DIM], STOP);
        fit()?;
        group.bench_function(format!("logistic/{name}"), |b| b.iter(&mut fit));
    }
    group.finish();
    Ok(())
}
