//! The elastic net on data that are large enough for `f32`, quantized passes, screening, sparse Hessians and probes.

use pastur_parallel::kernel::Seed;
use pastur_parallel::*;

use crate::support::*;

/// Columns that share a part, with a mean. A few of them decide the label.
fn correlated(rows: usize, dim: usize) -> Data {
    let (own, shared) = (normals(rows * dim, 1), normals(rows, 2));
    let entries = Vec::from_iter(own.iter().enumerate().map(|(at, x)| 1.0 + x + shared[at / dim]));
    let label = |(row, noise): (&[f64], f64)| {
        (row[..6].iter().sum::<f64>() - row[6..12].iter().sum::<f64>() + 2.0 * noise).signum()
    };
    Data { targets: entries.chunks(dim).zip(normals(rows, 3)).map(label).collect(), entries, dim }
}

/// Eight words a row, a few common and most rare. Each has a twin that nearly always comes with it.
fn text(rows: usize, words: usize) -> (Design<'static>, Vec<f64>) {
    let (truth, noise) = (normals(words, 4), normals(rows, 5));
    let (mut starts, mut indices, mut targets) = (vec![0], Vec::new(), Vec::new());
    for (row, noise) in noise.iter().enumerate() {
        let draw = |k: u64| Seed::new(row as u64).child(k).value() as f64 / u64::MAX as f64;
        let mut own = Vec::from_iter((0..8).map(|k| (words as f64 * draw(k).powi(3)) as u32));
        own.sort_unstable();
        own.dedup();
        targets.push((own.iter().map(|&word| truth[word as usize]).sum::<f64>() + noise).signum());
        indices.extend(
            own.iter().zip(8..).flat_map(|(&word, k)| (2 * word..).take(1 + usize::from(draw(k) < 0.9))),
        );
        starts.push(indices.len());
    }
    let values = Vec::from_iter((0..indices.len()).map(|at| 0.5 + (at % 7) as f64 / 8.0));
    (Design::sparse(starts, indices, values, 2 * words).unwrap(), targets)
}

/// The bound holds at every limit, and the last has the same bits on any number of threads. The optimum is found in `f64`.
fn assert_sound(model: &LinearModel, lambda: f64) -> Solution {
    let best = Solver::new(lambda).tolerance(1e-10).fit(model).unwrap();
    for limit in [1, 3, 6] {
        let early = Solver::new(lambda).max_iterations(limit).fit(model).unwrap();
        assert!(early.objective() - best.objective() <= early.gap_bound(), "{limit}");
    }
    let [one, three] = [1, 3].map(|threads| on_threads(threads, || Solver::new(lambda).fit(model).unwrap()));
    assert_eq!(one, three);
    assert_eq!(best.status(), Status::Converged);
    assert!(one.status() == Status::Converged && one.objective() - best.objective() <= one.gap_bound());
    one
}

#[test]
fn fewer_bits_keep_the_certificate() {
    for (rows, dim, loss, ratio) in [
        (600, 2000, Loss::Logistic, 1.0),
        (600, 2000, Loss::Squared, 0.5),
        (6000, 200, Loss::Logistic, 0.5),
        (6000, 200, Loss::SquaredHinge, 1.0),
    ] {
        let (data, net, lambda) = (correlated(rows, dim), ElasticNet::new(ratio).unwrap(), 0.02);
        let (dense, sparse) = (data.dense(), data.sparse());
        let found = assert_sound(&data.model(&dense, loss).penalty(&net).unwrap(), lambda);
        let other = Solver::new(lambda)
            .tolerance(1e-10)
            .fit(&data.model(&sparse, loss).penalty(&net).unwrap())
            .unwrap();
        let value =
            |solution: &Solution| data.objective(loss, 0.0, solution) + net.value(lambda, solution.theta());
        assert!(value(&found) - value(&other) <= found.gap_bound(), "{rows} {loss:?}");
        assert!((value(&found) / found.objective() - 1.0).abs() < 1e-8, "{rows} {loss:?}");
    }
}

#[test]
fn predicted_points_of_a_path_keep_the_certificate() {
    let (data, net) = (correlated(1500, 700), ElasticNet::new(1.0).unwrap());
    let design = data.dense();
    let model = data.model(&design, Loss::Logistic).penalty(&net).unwrap();
    // Uneven falls, with a value that comes twice.
    let lambdas = Vec::from_iter((0..30).map(|k| 0.1 * 0.88_f64.powi(k + k / 7 * 3 - i32::from(k == 12))));
    let [rough, best] = [1e-4, 1e-11].map(|tolerance| {
        let mut found = Vec::new();
        let keep = |lambda, solutions: Vec<Solution>| {
            let own = &solutions[0];
            assert_eq!(own.status(), Status::Converged);
            let value = data.objective(Loss::Logistic, 0.0, own) + net.value(lambda, own.theta());
            assert!((value / own.objective() - 1.0).abs() < 1e-7);
            found.push((value, own.gap_bound()));
            std::ops::ControlFlow::Continue(())
        };
        Solver::new(1.0).tolerance(tolerance).fit_path(&model, Lambdas::Given(&lambdas), keep).unwrap();
        found
    });
    assert!(rough.iter().zip(best).all(|(rough, best)| rough.0 - best.0 <= rough.1));
}

#[test]
fn text_with_thousands_of_nonzeros_is_certified() {
    let ((design, targets), net) = (text(12_000, 10_000), ElasticNet::new(1.0).unwrap());
    let found = assert_sound(
        &LinearModel::new(&design, &targets, Loss::Logistic).unwrap().penalty(&net).unwrap(),
        1e-4,
    );
    assert!(
        found.method() == Method::Preconditioned
            && found.theta().iter().filter(|&&weight| weight != 0.0).count() > 1500
    );
}

#[test]
fn probed_leverages_and_a_single_fold_are_near_five_folds() {
    let ((design, targets), net, data) =
        (text(50_000, 10_000), ElasticNet::new(1.0).unwrap(), correlated(3000, 400));
    let dense = data.dense();
    let [dense, text] =
        [data.model(&dense, Loss::Squared), LinearModel::new(&design, &targets, Loss::Logistic).unwrap()]
            .map(|model| model.penalty(&net).unwrap());
    let probed = Solver::new(4e-3).validate(&dense, Validation::LeaveOneOut).unwrap().0.best();
    let searched = Solver::new(1.0).choose_lambda(&text, Validation::LeaveOneOut).unwrap().0.best();
    for (model, found, estimate) in
        [(dense, probed, Estimate::SketchedLeverages), (text, searched, Estimate::Folds(1))]
    {
        let folds = Solver::new(found.lambda()).validate(&model, Validation::Folds(5)).unwrap().0.best();
        assert_eq!(found.estimate(), estimate);
        assert!(
            (found.held_out().loss() / folds.held_out().loss() - 1.0).abs() < 0.04,
            "{found:?} {folds:?}"
        );
    }
}

#[test]
fn leverages_of_sparse_columns_equal_those_of_dense_ones() {
    let (mut data, net) = (correlated(2000, 150), ElasticNet::new(0.9).unwrap());
    let thinned = data.entries.iter_mut().zip(normals(2000 * 150, 9));
    thinned.for_each(|(entry, draw)| *entry *= f64::from(draw > 1.7));
    let [dense, sparse] = [data.dense(), data.sparse()].map(|design| {
        let model = data.model(&design, Loss::Logistic).penalty(&net).unwrap();
        Solver::new(1e-3).validate(&model, Validation::LeaveOneOut).unwrap().0.best()
    });
    assert!(sparse.estimate() == Estimate::ExactLeverages && sparse.nonzeros() > Some(50), "{sparse:?}");
    assert!((dense.held_out().loss() / sparse.held_out().loss() - 1.0).abs() < 1e-6, "{dense:?} {sparse:?}");
}

#[test]
fn a_warm_start_from_other_data_reaches_the_same_optimum() {
    let (data, net) = (correlated(600, 2000), ElasticNet::new(1.0).unwrap());
    for (loss, scale) in
        [(Loss::Squared, 1.0), (Loss::Squared, 30.0), (Loss::Squared, 0.03), (Loss::Logistic, 0.03)]
    {
        let mut other =
            Data { entries: data.entries.iter().map(|x| scale * x).collect(), ..correlated(600, 2000) };
        other.entries.rotate_left(if scale == 1.0 { 0 } else { 7 });
        let lambda = if loss == Loss::Squared { 0.12 } else { 0.03 };
        let designs = [data.dense(), other.dense()];
        let [model, other] = designs.each_ref().map(|own| data.model(own, loss).penalty(&net).unwrap());
        let (path, warm) = Solver::new(lambda * scale).validate(&other, Validation::LeaveOneOut).unwrap();
        assert!(
            path.best().nonzeros() > Some(5) && path.best().estimate() == Estimate::ExactLeverages,
            "{path:?}"
        );
        let (cold, found) = (Solver::new(0.03).fit(&model), Solver::new(0.03).warm_start(warm).fit(&model));
        let (cold, found) = (cold.unwrap(), found.unwrap());
        assert!(found.status() == Status::Converged && found.iterations() < 60, "{loss:?} {scale}");
        assert!((found.objective() / cold.objective() - 1.0).abs() < 2e-8, "{loss:?} {scale}");
    }
}

#[test]
fn a_search_ends_at_the_first_value_that_overfits() {
    let (rows, dim, net) = (4000, 600, ElasticNet::new(1.0).unwrap());
    let (entries, truth) = (normals(rows * dim, 1), normals(100, 2));
    let label =
        |(row, noise): (&[f64], f64)| row.iter().zip(&truth).map(|(x, t)| x * t).sum::<f64>() + 8.0 * noise;
    let data = Data { targets: entries.chunks(dim).zip(normals(rows, 3)).map(label).collect(), entries, dim };
    let design = data.dense();
    let model = data.model(&design, Loss::Squared).penalty(&net).unwrap();
    let path = Solver::new(1.0).choose_lambda(&model, Validation::LeaveOneOut).unwrap().0;
    assert_eq!(path.points()[path.points().len() - 2], path.best());
    for lambda in [0.5, 0.25].map(|share| share * path.best().lambda()) {
        let beyond = Solver::new(lambda).validate(&model, Validation::LeaveOneOut).unwrap().0.best();
        assert!(beyond.held_out().loss() > path.best().held_out().loss());
    }
}

#[test]
fn classes_of_sparse_rows_reach_one_optimum_with_and_without_a_factor() {
    let ((design, signs), net) = (text(6000, 1500), ElasticNet::new(1.0).unwrap());
    let rest = design.multiply(&normals(design.columns(), 6)).unwrap();
    let class =
        |(sign, other): (&f64, f64)| 1.5 * (sign + 1.0) + f64::from(other > 0.0) + f64::from(other > 3.0);
    let classes = Vec::from_iter(signs.iter().zip(rest).map(class));
    let model = LinearModel::new(&design, &classes, Loss::Multinomial).unwrap().penalty(&net).unwrap();
    let best = assert_sound(&model, 9e-4);
    for method in [Method::Exact, Method::Preconditioned] {
        let found = Solver::new(9e-4).method(method).fit(&model).unwrap();
        let nonzeros = found.theta().iter().filter(|&&weight| weight != 0.0).count();
        assert_eq!((found.status(), found.method()), (Status::Converged, method), "{nonzeros}");
        // Steps that a rare class's rows cut short, or a wrong Hessian, would take several times as many.
        assert!(found.iterations() <= 30, "{method:?} {}", found.iterations());
        assert!((found.objective() / best.objective() - 1.0).abs() <= 1e-8, "{method:?}");
    }
}
