//! Standard errors: every way to them gives the same ones, within the accuracy that it states.

use pastur_parallel::*;

use crate::shards::in_shards;
use crate::support::*;

/// Targets that suit the loss, from the signs of `data`.
pub fn targets(data: &Data, loss: Loss) -> Vec<f64> {
    let of_row = |(row, &sign): (&[f64], &f64)| match loss {
        Loss::Multinomial => {
            if row[1] > 0.3 && row[2] + sign > 0.0 || (1e4 * row[0]).fract() > 0.8 {
                2.0
            } else {
                sign.max(0.0)
            }
        }
        _ if loss.is_classifier() => sign,
        _ => (2.5 + sign + 3.0 * (1e4 * row.iter().sum::<f64>()).fract().abs()).floor(),
    };
    data.entries.chunks(data.dim).zip(&data.targets).map(of_row).collect()
}

pub fn model<'a>(design: &'a Design<'a>, targets: &'a [f64], loss: Loss) -> LinearModel<'a> {
    if loss == Loss::Multinomial {
        LinearModel::of_classes(design, targets, 3, loss)
    } else {
        LinearModel::new(design, targets, loss)
    }
    .unwrap()
}

fn infer<'a>(solver: impl Fn() -> Solver<'a>, model: &LinearModel, inquiry: &Inquiry) -> Inference {
    solver().infer(model, &solver().tolerance(1e-13).fit_all(model).unwrap(), inquiry).unwrap().swap_remove(0)
}

fn errors(found: &Inference) -> Vec<f64> {
    [&found.standard_errors[..], &found.intercept_errors].concat()
}

/// The root mean square of the relative differences.
fn distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    (found.iter().zip(expected).map(|(a, b)| (a / b - 1.0).powi(2)).sum::<f64>() / found.len() as f64).sqrt()
}

fn inquiries(loss: Loss, clusters: &[u32]) -> impl Iterator<Item = Inquiry<'_>> {
    let robust = Inquiry::new().errors(Errors::Robust);
    [Inquiry::new().errors(Errors::Model), robust, robust.clusters(clusters)]
        .into_iter()
        .filter(move |own| own.check(loss).is_ok())
}

#[test]
fn sketched_errors_are_as_accurate_as_they_say() {
    let data = Data::new(800, 12, 1);
    let (dense, sparse, clusters) =
        (data.dense(), data.sparse(), Vec::from_iter((0..800).map(|row| row % 600)));
    for (loss, design, kinds) in
        [(Loss::Logistic, &sparse, 3), (Loss::Multinomial, &dense, 2), (Loss::Tweedie, &dense, 1)]
    {
        let targets = targets(&data, loss);
        let model = model(design, &targets, loss);
        for inquiry in inquiries(loss, &clusters).take(kinds) {
            let [exact, sketched] = [Method::Exact, Method::Preconditioned]
                .map(|method| infer(|| Solver::new(3e-3).method(method), &model, &inquiry));
            let of_scores = |own: &Inference| {
                let (all, count) = (own.covariance.of_scores(design).unwrap(), own.covariance.scores());
                Vec::from_iter(all.into_iter().step_by(count * count).map(f64::sqrt))
            };
            let found = distance(&errors(&sketched), &errors(&exact))
                .max(distance(&of_scores(&sketched), &of_scores(&exact)));
            let stated = sketched.accuracy.unwrap();
            assert!(
                exact.accuracy.is_none() && stated < 0.04 && found <= 2.0 * stated,
                "{loss:?}: {found}, {stated}"
            );
            // Robust errors take k from 48 probes, whose mean has a variance of 2k/48 at most.
            let (k, off) = (exact.degrees_of_freedom, sketched.degrees_of_freedom - exact.degrees_of_freedom);
            assert!(off.abs() < 4.0 * (k / 24.0).sqrt(), "{loss:?}: {off}");
        }
    }
}

#[test]
fn a_tiny_lambda_gives_the_errors_of_none() {
    // The last two columns are the levels of a category, and the first is in large units.
    let mut data = Data::new(400, 6, 6);
    let clusters = Vec::from_iter((0..400).map(|row| row % 4));
    let labels = [Loss::Squared, Loss::Poisson, Loss::Multinomial].map(|loss| (loss, targets(&data, loss)));
    for (k, row) in data.entries.chunks_mut(6).enumerate() {
        (row[0], row[4], row[5]) = (100.0 * row[0], f64::from(k % 3 == 0), f64::from(k % 3 != 0));
    }
    let design = data.dense();
    for (loss, targets) in &labels {
        for (inquiry, kind) in inquiries(*loss, &clusters).zip(0..) {
            let [none, tiny] = [0.0, 1e-11].map(|lambda| {
                infer(|| Solver::new(lambda), &model(&design, targets, *loss), &inquiry).standard_errors
            });
            assert!(distance(&tiny[..4], &none[..4]) < 1e-4, "{loss:?}, {kind}: {tiny:?}, {none:?}");
            // The two levels share their contrast, and its robust error.
            assert!(
                kind == 0 || distance(&tiny[4..6], &[none[4] / 2.0; 2]) < 1e-3,
                "{loss:?}, {kind}: {tiny:?}, {none:?}"
            );
        }
    }
}

#[test]
fn shards_give_the_errors_of_the_whole() {
    let data = Data::new(900, 12, 2);
    let (cuts, clusters) = ([0, 1, 1, 300, 900], Vec::from_iter((0..900).map(|row| row % 70)));
    for (loss, lambda) in every_loss().into_iter().flat_map(|loss| [(loss, 0.0), (loss, 1e-2)]) {
        for kind in 0..inquiries(loss, &clusters).count() {
            let (design, targets) = (data.dense(), targets(&data, loss));
            let whole = infer(
                || Solver::new(lambda),
                &model(&design, &targets, loss),
                &inquiries(loss, &clusters).nth(kind).unwrap(),
            );
            for method in [Method::Auto, Method::Preconditioned]
                .into_iter()
                .take(if lambda > 0.0 && loss == Loss::Logistic { 2 } else { 1 })
            {
                let ((found, accuracy), _) = in_shards(&data, &cuts, |part, shard| {
                    let (design, own) = (part.sparse(), cuts[shard.index]..cuts[shard.index + 1]);
                    let inquiry = inquiries(loss, &clusters[own.clone()]).nth(kind).unwrap();
                    let found = infer(
                        || Solver::new(lambda).method(method).shards(shard),
                        &model(&design, &targets[own], loss),
                        &inquiry,
                    );
                    (errors(&found), found.accuracy)
                });
                assert!(
                    distance(&found, &errors(&whole)) <= 3.0 * accuracy.unwrap_or(1e-6),
                    "{loss:?}, {lambda}, {kind}, {method:?}"
                );
            }
        }
    }
}

#[test]
fn one_seed_gives_the_same_errors_at_any_thread_count() {
    let data = Data::new(2500, 300, 3);
    for (method, kind) in [(Method::Exact, Errors::Robust), (Method::Preconditioned, Errors::Model)] {
        let on = |threads| {
            on_threads(threads, || {
                errors(&infer(
                    || Solver::new(1e-3).method(method),
                    &data.model(&data.dense(), Loss::Logistic),
                    &Inquiry::new().errors(kind),
                ))
            })
        };
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn a_held_out_score_is_that_of_the_fit_without_the_row() {
    let data = Data::new(400, 5, 4);
    let design = data.dense();
    for (loss, lambda) in every_loss().into_iter().flat_map(|loss| [(loss, 0.0), (loss, 1e-2)]) {
        let targets = targets(&data, loss);
        let model = model(&design, &targets, loss);
        let found = infer(|| Solver::new(lambda), &model, &Inquiry::new().rows(true));
        let sum: f64 = found.rows.iter().map(|row| row.leverage).sum();
        assert!((sum - found.degrees_of_freedom).abs() < 1e-8, "{loss:?}");
        let score = |theta: &[f64], intercepts: &[f64], row: usize| {
            let class = if loss == Loss::Multinomial { targets[row] as usize } else { 0 };
            dot(&data.entries[5 * row..][..5], &theta[5 * class..]) + intercepts[class]
        };
        let [mut missed, mut moved] = [0.0; 2];
        for row in 0..20 {
            let weights = Vec::from_iter((0..400).map(|other| f64::from(other != row)));
            let without = Solver::new(lambda * 400.0 / 399.0)
                .tolerance(1e-14)
                .fit(&model.weights(&weights).unwrap())
                .unwrap();
            let truth = score(without.theta(), without.intercepts(), row);
            missed += (found.rows[row].held_out_score - truth).abs();
            moved += (score(&found.theta, &found.intercepts, row) - truth).abs();
        }
        // One Newton step is exact for a quadratic, and else errs by the order of the leverage.
        assert!(
            missed <= if loss == Loss::Squared { 1e-6 } else { 0.05 } * moved,
            "{loss:?}: {missed} of {moved}"
        );
    }
}

#[test]
fn a_covariance_is_read_back_whole_or_refused() {
    let data = Data::new(1500, 8, 5);
    let design = data.dense();
    for method in [Method::Exact, Method::Preconditioned] {
        let found = infer(
            || Solver::new(1e-2).method(method),
            &data.model(&design, Loss::Squared),
            &Inquiry::new().errors(Errors::Model),
        );
        let mut bytes = Vec::new();
        found.covariance.write(&mut bytes).unwrap();
        assert_eq!(bytes.len(), found.covariance.bytes());
        assert_eq!(
            Covariance::read(&mut &bytes[..]).unwrap().of_scores(&design).unwrap(),
            found.covariance.of_scores(&design).unwrap()
        );
        assert!(Covariance::read(&mut &bytes[..bytes.len() - 1]).is_err());
        for word in 0..9 {
            let mut damaged = bytes.clone();
            damaged[8 * word..][..8].fill(0xff);
            assert!(Covariance::read(&mut &damaged[..]).is_err(), "{word}");
        }
    }
}
