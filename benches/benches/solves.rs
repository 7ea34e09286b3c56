//! One pass over the data, and whole solves. Throughput is in stored entries.

use benches::{decaying_rows, labels, sparse_design};
use criterion::{Criterion, Throughput};
use pastur_parallel::*;

pub fn run(criterion: &mut Criterion) -> Result<(), Error> {
    let designs = [
        ("dense", Design::dense(decaying_rows(20_000, 500), 500)?, 20_000 * 500),
        ("sparse", sparse_design(50_000, 100_000, 50)?, 50_000 * 50),
    ];
    let mut group = criterion.benchmark_group("solver");
    for (name, design, entries) in &designs {
        let targets = labels(design)?;
        group.throughput(Throughput::Elements(*entries));
        let logistic = LinearModel::new(design, &targets, Loss::Logistic)?.intercept(false);
        let gradient = || Solver::new(1e-4).method(Method::Averaged).max_iterations(0).fit(&logistic);
        group.bench_function(format!("pass/{name}"), |b| b.iter(gradient));
        for loss in [Loss::Squared, Loss::Logistic, Loss::SquaredHinge] {
            let model = LinearModel::new(design, &targets, loss)?;
            let methods: &[Method] = if *name == "dense" {
                &[Method::Preconditioned, Method::Exact]
            } else {
                &[Method::Preconditioned]
            };
            for &method in methods {
                let solve = || Solver::new(1e-4).method(method).fit(&model);
                group.bench_function(format!("{name}/{loss:?}/{method:?}"), |b| b.iter(solve));
            }
        }
    }
    group.finish();
    Ok(())
}
