//! `--lambda auto`, `--folds` and `--plot`.

use crate::support::*;

fn classes(count: usize) -> Folder {
    Folder::with(libsvm(&sample(240, 12, count)))
}

#[test]
fn auto_returns_the_certified_fit_at_the_best_point_of_its_path() {
    let folder = classes(3);
    for loss in ["squared", "logistic", "squared-hinge", "multinomial", "poisson"] {
        for more in [
            "",
            "--folds 4",
            "--no-intercept --method preconditioned",
            "--rbf 0.1 --components 40",
            "--method averaged",
        ] {
            let fit = |lambda: &str| {
                folder.run(&format!("fit data --json --loss {loss} {more} --lambda {lambda}")).ok().json()
            };
            let tuned = fit("auto");
            let path = tuned["path"].as_array().unwrap();
            let best = path
                .iter()
                .min_by(|a, b| number(&a["held_out_loss"]).total_cmp(&number(&b["held_out_loss"])))
                .unwrap();
            assert!(
                ["lambda", "held_out_loss", "effective_dimension"]
                    .iter()
                    .all(|&field| best[field] == tuned[field])
            );
            assert_near(
                &[number(&fit(&tuned["lambda"].to_string())["objective"]) / number(&tuned["objective"])],
                &[1.0],
                1e-8,
            );
            assert!(number(&tuned["training_loss"]) < number(&tuned["held_out_loss"]), "{tuned}");
            assert_eq!(tuned["held_out_method"] == "folds", more.contains("folds"), "{tuned}");
        }
    }
}

#[test]
fn the_summary_sets_the_held_out_score_beside_the_others() {
    // Without a row, the line through the other two misses it by 3, 1.5 and 3.
    let folder = Folder::with("x,y\n0,0\n1,0\n2,3\n");
    let text = folder.run("fit data --loss squared --lambda 1e-9 --folds loo").ok().out;
    for line in [
        "effective dimension  1.0 degrees of freedom",
        "training score       RMSE 0.707107, loss 0.5000",
        "held-out score       RMSE 2.59808, loss 6.750",
        "constant guess       RMSE 1.41421, loss 2.000",
        "held out by          leave-one-out, from exact leverages",
    ] {
        assert!(text.contains(line), "{text}");
    }
    let json = folder.run("fit data --loss squared --lambda 1e-9 --folds 3 --json").ok().json();
    assert_near(&[number(&json["held_out_loss"]), number(&json["folds"])], &[6.75, 3.0], 1e-5);
    assert!(folder.run("fit data --loss squared --json").ok().json()["path"].is_null());
}

#[test]
fn the_seed_alone_decides() {
    let folder = classes(2);
    let fit = |more: &str| folder.fit(&format!("--lambda auto --folds 5 {more}"));
    assert_eq!(fit("--threads 1"), fit("--threads 3"));
    assert_ne!(fit(""), fit("--seed 1"));
}

#[test]
fn a_best_lambda_at_either_end_draws_a_warning() {
    let rows =
        |y: fn(i32) -> i32| (0..40).map(|row| format!("{} 1:{}\n", y(row), row / 2)).collect::<String>();
    Folder::with(rows(|row| row / 2 * 3))
        .run("fit data --lambda auto -q")
        .ok()
        .says("warning: the best lambda is at the small end");
    Folder::with(rows(|row| row % 2))
        .run("fit data --lambda auto -q")
        .ok()
        .says("warning: the best lambda is at the large end");
    assert_eq!(classes(2).run("fit data --lambda auto -q").ok().err, "");
}

#[test]
fn a_checkpoint_resumes_the_last_fit() {
    let (folder, command) = (classes(2), "fit data --lambda auto --checkpoint saved");
    folder.run(&format!("{command} --tol 0 --max-iter 1")).fails(3, "not converged");
    folder.run(command).ok().says("resumes at step 1");
}

#[test]
fn bad_requests_are_refused_by_name() {
    let folder = classes(2);
    folder.run("fit data --folds 1").fails(2, "loo, or a whole number from 2");
    folder.run("fit data --folds 241").fails(1, "more folds than rows");
    folder.run("fit data --lambda auto -c 1").fails(2, "cannot be used with");
    folder.run("fit data --plot data").fails(1, "would replace");
    folder.run("fit data -o same --plot same").fails(1, "would replace");
    folder.run("fit data --plot -").fails(2, "name of a file");
    folder.write("data", "1.5 1:1\n").run("fit data --loss squared --lambda auto").fails(1, "at least two");
}

#[test]
fn plots_show_the_path_or_the_gap() {
    let folder = classes(3);
    let summary = folder.run("fit data --loss logistic --lambda auto --plot path.svg --json").ok().json();
    let (picture, lambda) = (folder.read("path.svg"), pastur::text::digits(number(&summary["lambda"]), 3));
    assert!(picture.starts_with("<svg") && picture.contains(&format!("chosen: λ = {lambda}")));
    // One for each point, the choice and its legend.
    assert_eq!(picture.matches("<circle").count(), summary["path"].as_array().unwrap().len() + 2);

    let summary = folder.run("fit data --loss logistic --plot gap.svg --json").ok().json();
    assert_eq!(
        folder.read("gap.svg").matches("<circle").count() as f64,
        number(&summary["iterations"]) + 3.0
    );
    for constant in ["2 1:1\n2 1:2\n", "1e70 1:1e-70\n-1e70 1:0\n1 1:0\n"] {
        for lambda in ["auto", "1"] {
            folder
                .write("data", constant)
                .run(&format!("fit data --loss squared --lambda {lambda} --plot flat.svg"))
                .ok();
            assert!(folder.read("flat.svg").contains("<circle"));
        }
    }
}
