//! A gate on work, not time: one small problem for each plan, with the work that it takes.
//!
//! A count may grow by a quarter. A kind of work that appears or vanishes is another plan, and fails too. Where a change
//! is meant, copy the new lines from the failure into `work.txt`.

use benches::{decaying_rows, labels, normals, scattered_rows, sparse_design, sparse_rows};
use pastur_parallel::probe::Work;
use pastur_parallel::{
    Design, ElasticNet, Lambdas, LinearModel, Loss, Method, Shards, Solver, Status, Validation,
};

const GROWTH: f64 = 1.25;

/// One process that takes the way of shards.
struct OneShard;

impl Shards for OneShard {
    fn index(&self) -> usize {
        0
    }

    fn sum(&self, _: &mut [f64]) {}

    fn max(&self, _: &mut [f64]) {}
}

/// The name, the plan, and the counts: passes over the design, over its quantized copy, by ascent and into Gram
/// matrices; rows of sketches; and products.
fn line(name: &str, design: &Design, loss: Loss, solver: impl Fn() -> Solver<'static>) -> String {
    let signs = labels(design).unwrap();
    let class = |(row, y): (usize, &f64)| y + 1.0 + (row % 2) as f64;
    let classes: Vec<f64> = signs.iter().enumerate().map(class).collect();
    let model = match loss {
        Loss::Multinomial => LinearModel::new(design, &classes, loss),
        _ if name.contains("classes") => LinearModel::of_classes(design, &classes, 4, loss),
        _ => LinearModel::new(design, &signs, loss),
    };
    let lasso = ElasticNet::new(1.0).unwrap();
    let model = if name.contains("lasso") { model.unwrap().penalty(&lasso) } else { model }.unwrap();
    let kinds = [Work::Exact, Work::Quantized, Work::Ascent, Work::Gram, Work::Sketch];
    let _ = kinds.map(Work::take);

    let mut last = solver();
    if name.starts_with("search") {
        let (path, warm) = solver().choose_lambda(&model, Validation::LeaveOneOut).unwrap();
        last = Solver::new(path.best().lambda()).warm_start(warm);
    }
    let mut solutions = Vec::new();
    if name.starts_with("path") {
        let keep = |_, mut own: Vec<_>| {
            solutions.append(&mut own);
            std::ops::ControlFlow::Continue(())
        };
        last.fit_path(&model, Lambdas::Down { steps: 50, min_ratio: 0.01 }, keep).unwrap();
    } else {
        solutions = last.fit_all(&model).unwrap();
    }
    assert!(solutions.iter().all(|solution| solution.status() == Status::Converged), "{name}");
    let plan = format!("{:?}", solutions[0].method());
    let [passes @ .., sketch] = kinds.map(Work::take);
    let passes = passes.map(|rows| format!("{:.2}", rows as f64 / design.rows() as f64)).join(" ");
    let products: usize = solutions.iter().map(|solution| solution.products()).sum();
    format!("{name} | {plan} | {passes} {sketch} {products}")
}

fn measure() -> Vec<String> {
    use Loss::{Logistic, Multinomial, Squared, SquaredHinge};
    let decaying = |rows, dim| Design::dense(decaying_rows(rows, dim), dim).unwrap();
    let isotropic = |rows, dim| Design::dense(normals(rows * dim, 1), dim).unwrap();
    let auto = |lambda: f64| move || Solver::new(lambda);
    let (small, large, text) =
        (decaying(500, 20), decaying(8000, 600), sparse_design(6000, 60_000, 60).unwrap());
    let levels = Vec::from_iter((0..20_000).flat_map(|row| [row % 7, 7 + row % 3001]));
    let categories =
        Design::sparse(Vec::from_iter((0..=20_000).map(|row| 2 * row)), levels, vec![1.0; 40_000], 3008)
            .unwrap();
    // Rare words weigh more, as in TF-IDF. No sketch that can be afforded would pass, so none is to be drawn.
    let (starts, words) = sparse_rows(30_000, 10_000, 12);
    let rarities = Vec::from_iter(words.iter().map(|&word| f64::from(word + 2).ln() / 25.0));
    let words = Design::sparse(starts, words, rarities, 10_000).unwrap();
    let (starts, indices, values) = scattered_rows(3000, 12_000, 40, 1);
    let scattered = Design::sparse(starts, indices, values, 12_000).unwrap();
    let (starts, indices, values) = scattered_rows(20_000, 3000, 15, 1);
    let tall_scattered = Design::sparse(starts, indices, values, 3000).unwrap();
    let bounded: Vec<f64> = normals(160_000 * 4, 1).iter().map(|x| x.clamp(-1.0, 1.0)).collect();
    let (tall, wide) = (Design::dense(bounded, 4).unwrap(), isotropic(1000, 3000));
    vec![
        line("few columns", &small, Logistic, auto(1e-3)),
        line("few rows", &decaying(100, 900), Logistic, auto(1e-3)),
        line("decaying spectrum", &large, Logistic, auto(1e-4)),
        line("decaying spectrum, hinge", &large, SquaredHinge, auto(1e-4)),
        line("decaying spectrum, ridge", &decaying(8000, 1500), Squared, auto(1e-4)),
        line("four classes, each against the rest", &large, Logistic, auto(1e-4)),
        line("flat spectrum", &isotropic(30_000, 500), Logistic, auto(1e-2)),
        line("tall", &tall, Logistic, auto(1e-5)),
        line("tall, ridge", &tall, Squared, auto(1e-5)),
        line("text", &text, Logistic, auto(1e-4)),
        line("wide", &isotropic(600, 2500), Logistic, auto(1e-2)),
        line("wide, hinge", &wide, SquaredHinge, auto(1e-3)),
        line("wide, ridge to 12 digits", &wide, Squared, || Solver::new(1e-3).tolerance(1e-12)),
        // At 1e-7 an ascent costs as much as `exact`, and rounding decides between them.
        line("wide and ill-conditioned", &decaying(600, 2500), Logistic, auto(1e-9)),
        line("text, ridge at a small lambda", &text, Squared, auto(2e-6)),
        line("the same with more rows", &sparse_design(24_000, 120_000, 30).unwrap(), Squared, auto(1e-6)),
        line("text without ascent", &text, Logistic, || Solver::new(1e-4).method(Method::Preconditioned)),
        line("text of few words", &words, Logistic, auto(1e-6)),
        line("scattered, ridge", &scattered, Squared, auto(1e-5)),
        line("scattered, hinge", &scattered, SquaredHinge, auto(5e-6)),
        line("scattered and tall", &tall_scattered, Logistic, auto(5e-5)),
        line("categories", &categories, Logistic, auto(1e-4)),
        line("search, categories", &categories, Logistic, auto(1.0)),
        line("multinomial, few columns", &small, Multinomial, auto(1e-3)),
        line("multinomial", &large, Multinomial, auto(1e-4)),
        line("multinomial, wide", &isotropic(200, 2000), Multinomial, auto(1e-2)),
        line("multinomial, wide and ill-conditioned", &decaying(200, 2000), Multinomial, auto(1e-6)),
        line("multinomial, text", &text, Multinomial, auto(1e-4)),
        line("averaged", &small, Logistic, || Solver::new(1e-3).method(Method::Averaged)),
        line("shards", &decaying(8000, 200), Logistic, || {
            Solver::new(1e-4).method(Method::Preconditioned).shards(&OneShard)
        }),
        line("search, exact leverages", &small, Logistic, auto(1.0)),
        line("search, sketched leverages", &large, Logistic, auto(1.0)),
        line("search, folds", &text, Logistic, auto(1.0)),
        line("path, lasso", &large, Logistic, auto(1.0)),
        line("search, lasso", &large, Squared, auto(1.0)),
    ]
}

/// Whether the `found` line has the plan of the `recorded` one, and not much more work.
fn passes(recorded: &str, found: &str) -> bool {
    let split = |line: &str| {
        let (plan, counts) = line.rsplit_once('|').unwrap();
        (
            plan.to_string(),
            counts.split_whitespace().map(|count| count.parse().unwrap()).collect::<Vec<f64>>(),
        )
    };
    let ((plan, old), (new_plan, new)) = (split(recorded), split(found));
    plan == new_plan
        && old.iter().zip(new).all(|(&old, new)| new <= GROWTH * old && (new > 0.0 || old == 0.0))
}

/// One test, since the counts are the process's.
#[test]
fn no_plan_changes_and_no_count_grows_by_over_a_quarter() {
    let (recorded, found): (Vec<&str>, _) = (include_str!("work.txt").lines().skip(1).collect(), measure());
    println!("{}", found.join("\n"));
    assert_eq!(recorded.len(), found.len());
    let failures: Vec<_> = recorded.iter().zip(&found).filter(|(old, new)| !passes(old, new)).collect();
    assert!(failures.is_empty(), "recorded, and found: {failures:#?}");
}

#[test]
fn the_gate_refuses_more_work_and_another_plan() {
    let found = ["a | b | 5 0", "a | b | 5.1 0", "a | b | 4 1", "a | b | 0 0", "a | c | 4 0"];
    assert_eq!(found.map(|found| passes("a | b | 4 0", found)), [true, false, false, false, false]);
}
