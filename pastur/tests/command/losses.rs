//! The gamma, Tweedie, negative binomial and Huber losses, and targets that a loss does not take.

use serde_json::{Value, json};

use crate::support::*;

const LOSSES: [&str; 4] =
    ["gamma", "tweedie --power 1.4", "negative-binomial --dispersion 0.7", "huber --delta 0.8"];

#[test]
fn each_works_with_every_method_and_feature() {
    let (x, y) = sample(150, 6, 7);
    let weighted = table(&x, "w,y", |row| format!("{},{}", row % 3, y[row] + 0.5));
    let plain = libsvm(&(x, y.iter().map(|y| y + 0.5).collect()));
    for loss in LOSSES {
        assert_whole(&Folder::with(&plain), &format!("--loss {loss} --offset 2"));
        let options = format!("fit data --json --loss {loss} --weights w --offset B --lambda auto");
        let summary = Folder::with(&weighted).run(&options).ok().json();
        assert!(number(&summary["held_out_loss"]) < number(&summary["constant_loss"]), "{summary}");
    }
}

#[test]
fn a_model_of_the_logarithm_gives_each_group_its_mean() {
    let folder = Folder::with("group,y\na,1\na,2\na,9\nb,1e6\nb,3e6\n");
    for loss in &LOSSES[..3] {
        folder.fit(&format!("--loss {loss} --lambda 1e-12"));
        let means = folder.predict("group\na\nb\n", "").ok().numbers();
        assert_near(&[means[0] / 4.0, means[1] / 2e6], &[1.0, 1.0], 1e-4);
    }
}

#[test]
fn an_outlier_moves_hubers_fit_by_delta_however_far_it_is() {
    for far in ["50", "1e9"] {
        let folder = Folder::with(format!("x,y\n1,1\n1,1.5\n1,2\n1,1.5\n1,{far}\n"));
        let model = folder.fit("--loss huber --delta 2 --tol 1e-14");
        assert_near(&coefficients(&model), &[0.0, 1.5 + 2.0 / 4.0], 1e-6);
        // That is also the constant guess, whose loss is (1 + 0.25 + 0 + 0.25 + 4·(far − 2) − 4)/5.
        let summary = folder.run("fit data --json --loss huber --delta 2 --folds 5").ok().json();
        let expected = (4.0 * far.parse::<f64>().unwrap() - 10.5) / 5.0;
        assert_near(&[number(&summary["constant_loss"]) / expected], &[1.0], 1e-6);
    }
}

#[test]
fn a_delta_far_below_the_errors_gives_the_median() {
    let (x, y) = sample(301, 3, 1000);
    let folder = Folder::with(table(&x, "y", |row| (1e3 * y[row]).to_string()));
    let mut sorted = y.clone();
    sorted.sort_by(f64::total_cmp);
    for method in METHODS {
        let model = folder.fit(&format!("--loss huber --delta 1.35 --lambda 100 --method {method}"));
        assert_near(&coefficients(&model)[3..], &[1e3 * sorted[150]], 1.4);
    }
}

#[test]
fn a_parameter_is_asked_for_checked_and_kept() {
    let folder = Folder::with("x,y\n1,1\n2,2\n3,5\n");
    for (options, message) in [
        ("--loss tweedie", "--loss tweedie needs --power"),
        ("--loss gamma --delta 1", "--delta is only for --loss huber"),
        ("--dispersion 1", "--dispersion is only for --loss negative-binomial"),
        ("--loss tweedie --power 2", "above 1 and below 2"),
        ("--loss negative-binomial --dispersion 0", "between 1e-75 and 1e75"),
        ("--loss huber --delta NaN", "between 1e-75 and 1e75"),
    ] {
        folder.run(&format!("fit data {options}")).fails(2, message);
    }
    let summary =
        folder.run("fit data --json --loss tweedie --power 1.25 -o model --checkpoint saved").ok().json();
    let model = folder.json("model");
    assert_eq!(
        [&summary["loss_parameter"], &model["loss_parameter"], &model["format_version"]],
        [&json!(1.25), &json!(1.25), &json!(4)]
    );
    folder.run("fit data --loss tweedie --power 1.5 --checkpoint saved").fails(1, "another problem");
    folder.run("export model --liblinear").fails(1, "cannot express the tweedie loss");
    for (field, value, message) in [
        ("loss_parameter", json!(3), "above 1 and below 2"),
        ("loss_parameter", Value::Null, "needs its power"),
        ("loss", json!("gamma"), "has no parameter"),
        ("format_version", json!(3), "too old"),
    ] {
        let mut damaged = model.clone();
        damaged[field] = value;
        folder.write("model", damaged.to_string()).predict("x\n1\n", "").fails(1, message);
    }
}

#[test]
fn a_target_outside_the_domain_is_refused_with_its_line() {
    let fit = |data: &str, loss: &str| Folder::with(data).run(&format!("fit data --loss {loss}"));
    // A title, an empty line, a cell of two lines and a row without a target all stand above it.
    let table = "Claims\nkind,x,y\n\n\"a\nb\",1,2\nc,2,\nc,3,0\nc,4,-1\n";
    fit(table, "gamma").fails(1, "data: line 7: the gamma loss needs a target above zero");
    fit(table, LOSSES[1]).fails(1, "data: line 8: the Tweedie loss needs a target that is not negative");
    fit(table, LOSSES[2]).fails(1, "data: line 8: a count must not be negative");
    fit(table, LOSSES[3]).ok();
    fit("x,y,z\n1,1,1\n2,1,0\n", "gamma --target y --target z").fails(1, "line 3");
    fit("x,y\n1,0\n2,0\n", LOSSES[1]).fails(1, "all zero");

    // This one spans several blocks of the reader.
    for end in ["\n", "\r\n", "\r"] {
        let text =
            format!("# a comment{end}{end}{}-3 1:1{end}1 1:2", format!("2 1:0.5 2:1{end}").repeat(40_000));
        fit(&text, "gamma").fails(1, "data: line 40003: the gamma loss");
    }
}

#[test]
fn a_shard_counts_the_lines_before_its_part() {
    use pastur::parallel::Loss;
    use pastur::{Dataset, FitOptions, ReadOptions, Training};

    let folder = Folder::with(format!("{}\n0 1:1\n", "2 1:0.5\n".repeat(99)));
    let data = Dataset::read(folder.path("data"), &ReadOptions::new().shard(1, 2)).unwrap();
    assert!(data.rows() < 60);
    assert_eq!(Training::new(data, &FitOptions::new().loss(Loss::Gamma)).unwrap_err().line(), Some(101));
}
