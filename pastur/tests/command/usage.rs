use serde_json::json;

use crate::support::*;

#[test]
fn the_summary_has_its_fields_and_the_exit_status_tells_the_end() {
    let folder = Folder::with(libsvm(&sample(200, 5, 2)));
    let summary = folder.run("fit data --json").ok().says("not saved").json();
    let expected = json!({"status": "converged", "method": "exact", "rows": 200, "features": 5, "lambda": 0.005,
        "loss": "logistic", "sketch_size": null, "effective_dimension": null});
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(summary.get(key), Some(value)));
    for key in ["objective", "gap_bound", "iterations", "read_seconds", "solve_seconds", "accuracy"] {
        assert!(number(&summary[key]) > 0.0, "{key}");
    }
    assert_eq!(folder.run("fit data --json -c 4").json()["lambda"], 0.00125);
    let quiet = folder.run("fit data --quiet").ok();
    assert_eq!(quiet.out + &quiet.err, "");

    folder.run("fit data --max-iter 1 -o model").fails(3, "the best iterate is saved in model");
    folder.run("predict model data").ok().says("accuracy");
    folder.run("fit absent").fails(1, "absent: ");
    folder.run("fit data --workers 3").ok().says("--workers has no effect");
    for bad in [
        "--lambda 1 -c 1",
        "--rbf 1",
        "--threads 0",
        "--tol -1e-3",
        "--lambda nan",
        "--method fast",
        "--quorum 2",
    ] {
        folder.run(&format!("fit data {bad}")).fails(2, "error");
    }
}

#[test]
fn several_classes_are_fitted_each_against_the_rest() {
    let (x, y) = sample(300, 4, 3);
    let folder = Folder::with(libsvm(&(x.clone(), y.clone())));
    assert_eq!(folder.run("fit data --json").says("use --loss logistic").json()["loss"], "squared");
    let summary = folder.run("fit data --loss logistic --json -o model").ok().json();
    let alone = |class: f64| {
        let against = y.iter().map(|&y| f64::from(y == class)).collect();
        number(&Folder::with(libsvm(&(x.clone(), against))).run("fit data --json").json()["objective"])
    };
    assert_near(&[number(&summary["objective"])], &[alone(0.0) + alone(1.0) + alone(2.0)], 1e-15);
    let right = folder.run("predict model data").numbers().iter().zip(&y).filter(|(a, b)| a == b).count();
    assert_eq!(number(&summary["accuracy"]), right as f64 / 300.0);
    for line in folder.run("predict model data --probabilities").out.lines().skip(1) {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        assert_near(&[cells[1..].iter().sum()], &[1.0], 1e-15);
        assert!(cells[1..].iter().all(|&other| other <= cells[1 + cells[0] as usize]));
    }
}

#[test]
fn random_features_give_the_gaussian_kernel() {
    // With one row and a slight penalty, the prediction at x is k(x, x₀)/k(x₀, x₀).
    let folder = Folder::with("1 1:1 2:2 400:0\n");
    folder.fit("--loss squared --no-intercept --lambda 1e-9 --rbf 0.5 --components 40000");
    // Each estimate has a standard deviation below 1/√N = 0.005.
    let expected = [1.0, (-0.5_f64).exp(), (-1.0_f64).exp(), (-2.5_f64).exp()];
    assert_near(&folder.predict("1:1 2:2\n1:2 2:2\n1:1 2:1 400:1\n0\n", "").ok().numbers(), &expected, 0.025);
}

#[test]
fn one_seed_gives_one_file_at_any_thread_count() {
    let folder = Folder::with(libsvm(&sample(900, 6, 3)));
    for method in ["auto", "exact", "preconditioned", "averaged"] {
        let file = |options: &str| {
            folder.run(&format!("fit data -o model --loss logistic --rbf 0.1 --components 300 --max-iter 4 --method {method} {options}"));
            folder.read("model")
        };
        let first = file("--threads 1");
        assert!(
            [2, 3, 8].into_iter().all(|threads| file(&format!("--threads {threads}")) == first),
            "{method}"
        );
        assert_ne!(file("--seed 1"), first);
    }
}

#[test]
fn help_has_examples_and_completions_know_the_options() {
    for command in ["", "fit", "predict", "export"] {
        assert!(Folder::new().run(&format!("{command} --help")).ok().out.contains("Example"));
    }
    assert!(Folder::new().run("completions bash").ok().out.contains("--no-intercept"));
}
