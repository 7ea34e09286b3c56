//! One pass over the data, and whole solves. Throughput is in stored entries.

use benches::{decaying_rows, labels, sparse_design};
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput};
use pastur_parallel::kernel::linalg::{Product, View};
use pastur_parallel::*;
use rayon::prelude::*;

/// The vectors of a block.
const WIDTHS: [usize; 3] = [1, 10, 45];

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
        blocks(&mut group, name, design)?;
    }
    product(&mut group);
    group.finish();
    Ok(())
}

/// X times a block of vectors.
fn blocks(group: &mut BenchmarkGroup<WallTime>, name: &str, design: &Design) -> Result<(), Error> {
    let vector = vec![1.0; design.columns()];
    for width in WIDTHS {
        let block = vec![&vector[..]; width];
        design.multiply_block(&block)?;
        group.bench_function(format!("block/{name}/{width}"), |b| b.iter(|| design.multiply_block(&block)));
    }
    Ok(())
}

/// The same dense products by faer, on as many threads.
fn product(group: &mut BenchmarkGroup<WallTime>) {
    let rows = decaying_rows(20_000, 500);
    group.throughput(Throughput::Elements(rows.len() as u64));
    for width in WIDTHS {
        let (block, mut out) = (vec![1.0; width * 500], vec![0.0; 20_000 * width]);
        let add = |(out, rows): (&mut [f64], &[f64])| {
            Product::new(View::new(rows, 1250, 500), View::new(&block, 500, width)).add_to(out, width);
        };
        let mut all = || out.par_chunks_mut(1250 * width).zip(rows.par_chunks(1250 * 500)).for_each(add);
        group.bench_function(format!("block/faer/{width}"), |b| b.iter(&mut all));
    }
}
