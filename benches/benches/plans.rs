//! The time of `auto` beside that of the best plan, over seeded problems of many kinds.
//!
//!     cargo bench -p benches --bench plans -- FIRST END
//!
//! pastur may be tuned on the seeds below 1,000.

use std::ops::ControlFlow;
use std::time::Instant;

use benches::{normals, scattered_rows, sparse_rows};
use pastur_parallel::kernel::Seed;
use pastur_parallel::probe::force_ascent;
use pastur_parallel::{Design, LinearModel, Loss, Method, Progress, Solution, Solver, Status};

/// With more rows and columns than this, `exact` is not tried.
const LARGEST_ORDER: usize = 4000;

/// The most seconds of a fit.
const LIMIT: f64 = 30.0;

/// A name, a method, and whether `auto` is made to begin with an ascent.
type Plan = (&'static str, Method, Option<bool>);
const PLANS: [Plan; 5] = [
    ("auto", Method::Auto, None),
    ("ascent", Method::Auto, Some(true)),
    ("no initializer", Method::Auto, Some(false)),
    ("preconditioned", Method::Preconditioned, None),
    ("exact", Method::Exact, None),
];

enum Entries {
    Dense(Vec<f64>),
    Sparse(Vec<usize>, Vec<u32>, Vec<f64>),
}

struct Problem {
    title: String,
    entries: Entries,
    shape: [usize; 2],
    targets: Vec<f64>,
    loss: Loss,
    intercept: bool,
    lambda: f64,
}

/// Each entry is its own noise, a share of the column before it, and a part of low rank.
fn dense(kind: &str, [rows, dim]: [usize; 2], seed: u64) -> Vec<f64> {
    let rank = if kind == "low-rank" { 20 } else { 0 };
    let (mut entries, factors, loadings) =
        (normals(rows * dim, seed), normals(rows * rank, seed + 1), normals(rank * dim, seed + 2));
    for (i, row) in entries.chunks_mut(dim).enumerate() {
        for j in 0..dim {
            row[j] = match kind {
                "decaying" => row[j] / (1.0 + j as f64).sqrt(),
                "blocks" if j % 40 > 0 => 0.95 * row[j - 1] + 0.3 * row[j],
                "positive" => row[j].abs(),
                "low-rank" => {
                    0.3 * row[j]
                        + 0.2 * (0..rank).map(|k| factors[i * rank + k] * loadings[j * rank + k]).sum::<f64>()
                }
                _ => row[j],
            };
        }
    }
    entries
}

fn sparse(kind: &str, [rows, dim]: [usize; 2], length: f64, seed: u64) -> Entries {
    if kind == "scattered" {
        let (starts, indices, values) = scattered_rows(rows, dim, length as usize, seed + 5);
        return Entries::Sparse(starts, indices, values);
    }
    let (starts, indices) = sparse_rows(rows, dim, length as u64);
    let values = vec![if kind == "text" { length.sqrt().recip() } else { 1.0 }; indices.len()];
    Entries::Sparse(starts, indices, values)
}

impl Problem {
    fn new(seed: u64) -> Self {
        let uniform = |k: u64| Seed::new(seed).child(k).value() as f64 / 2_f64.powi(64);
        let between = |k: u64, low: f64, high: f64| low * (high / low).powf(uniform(k));
        let pick = |k: u64, count: usize| (uniform(k) * count as f64) as usize;
        let kind =
            ["flat", "decaying", "blocks", "positive", "low-rank", "text", "counts", "scattered"][pick(0, 8)];
        let (stored, tallness) = (between(1, 5e5, 8e6), between(2, 0.03, 300.0));
        let (entries, shape) = if ["text", "counts", "scattered"].contains(&kind) {
            let length = between(3, 10.0, 100.0);
            let shape = [stored / 4.0 / length, (stored / 4.0 / length / tallness).max(200.0)]
                .map(|count| count as usize);
            (sparse(kind, shape, length, 10 * seed), shape)
        } else {
            let shape = [tallness, tallness.recip()].map(|factor| (stored * factor).sqrt() as usize);
            (Entries::Dense(dense(kind, shape, 10 * seed)), shape)
        };
        let loss = [Loss::Logistic, Loss::Squared, Loss::SquaredHinge, Loss::Poisson][pick(4, 4)];
        let (c, intercept) = ([0.01, 1.0, 1.0, 100.0][pick(5, 4)], pick(6, 2) == 0);
        let title =
            format!("{kind}, {} × {}, {}, C = {c}, intercept: {intercept}", shape[0], shape[1], loss.name());
        let mut problem = Self {
            title,
            entries,
            shape,
            targets: Vec::new(),
            loss,
            intercept,
            lambda: 1.0 / (c * shape[0] as f64),
        };
        let scores = problem.design().multiply(&normals(shape[1], 10 * seed + 3)).unwrap();
        let mean = scores.iter().sum::<f64>() / scores.len() as f64;
        let spread = (scores.iter().map(|z| (z - mean).powi(2)).sum::<f64>() / scores.len() as f64).sqrt();
        let noisy = scores
            .iter()
            .zip(normals(shape[0], 10 * seed + 4))
            .map(|(z, noise)| (z - mean) / spread + 0.5 * noise + 0.3);
        let target = |z: f64| match loss {
            Loss::Squared => z,
            Loss::Poisson => z.exp().floor(),
            _ => z.signum(),
        };
        problem.targets = noisy.map(target).collect();
        problem
    }

    fn design(&self) -> Design<'_> {
        match &self.entries {
            Entries::Dense(values) => Design::dense(&values[..], self.shape[1]),
            Entries::Sparse(starts, indices, values) => {
                Design::sparse(&starts[..], &indices[..], &values[..], self.shape[1])
            }
        }
        .unwrap()
    }

    /// The seconds of one fit with its solution, unless it passes the `limit` or ends without a certificate.
    fn time(&self, &(_, method, ascends): &Plan, limit: f64) -> Option<(f64, Solution)> {
        force_ascent(ascends);
        let (clock, design) = (Instant::now(), self.design());
        let model = LinearModel::new(&design, &self.targets, self.loss).unwrap().intercept(self.intercept);
        let mut watch = |_: &Progress| match clock.elapsed().as_secs_f64() > limit {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let solution = Solver::new(self.lambda).method(method).observer(&mut watch).fit(&model).unwrap();
        (solution.status() == Status::Converged).then(|| (clock.elapsed().as_secs_f64(), solution))
    }

    /// The least seconds of each plan. They take turns, so that all meet the same noise. One that gives the bits of an earlier
    /// one is the same plan, and has no time of its own.
    fn race(&self) -> [f64; PLANS.len()] {
        let (mut times, mut solutions) = ([f64::INFINITY; PLANS.len()], Vec::new());
        let least = |times: &[f64]| times.iter().copied().fold(LIMIT, f64::min);
        for (index, plan) in PLANS.iter().enumerate() {
            let is_tried = plan.1 != Method::Exact || self.shape.iter().any(|&count| count <= LARGEST_ORDER);
            let found = is_tried.then(|| self.time(plan, 3.0 * least(&times))).flatten();
            if let Some((own, solution)) = found.filter(|found| !solutions.contains(&found.1)) {
                times[index] = own;
                solutions.push(solution);
            }
        }
        for _ in 0..(0.3 / least(&times)).clamp(2.0, 6.0) as usize {
            for (index, plan) in PLANS.iter().enumerate() {
                if times[index] <= if index == 0 { LIMIT } else { 1.5 * times[0] } {
                    times[index] =
                        self.time(plan, LIMIT).map_or(times[index], |found| found.0.min(times[index]));
                }
            }
        }
        times
    }
}

fn main() {
    let numbers = Vec::from_iter(std::env::args().filter_map(|word| word.parse::<u64>().ok()));
    let seeds = if let [first, end] = numbers[..] { first..end } else { 8000..8300 };
    let mut ratios = Vec::new();
    println!("seed\tratio\t{}\tproblem", PLANS.map(|plan| plan.0).join("\t"));
    for seed in seeds {
        let problem = Problem::new(seed);
        // Inside the pool, as the command is.
        let times = rayon::scope(|_| problem.race());
        let ratio = times[0] / times.iter().copied().fold(LIMIT, f64::min);
        let cells =
            times.map(|seconds| if seconds.is_finite() { format!("{seconds:.4}") } else { "-".into() });
        println!("{seed}\t{ratio:.2}\t{}\t{}", cells.join("\t"), problem.title);
        ratios.push(ratio);
    }
    let share = ratios.iter().filter(|&&ratio| ratio <= 1.5).count() as f64 / ratios.len() as f64;
    let worst = ratios.iter().copied().fold(1.0, f64::max);
    println!("within 1.5 times the best plan: {:.1}%; at worst: {worst:.1} times", 100.0 * share);
}
