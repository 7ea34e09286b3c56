//! `--lambda 0`, `--errors`, `--cluster`, `--rows` and `predict --interval`.

use pastur::Model;
use serde_json::{Value, json};

use crate::support::*;

/// Two groups with the means 2 and 7, and a pooled variance of (2 + 8)/4.
const GROUPS: &str = "group,y\na,1\na,2\na,3\nb,5\nb,7\nb,9\n";

/// The rows of a CSV below its header.
fn body(text: &str, header: &str) -> Vec<Vec<f64>> {
    cells(text.strip_prefix(header).unwrap_or_else(|| panic!("{text}")).trim_start())
}

fn intervals(folder: &Folder, rows: &str) -> Vec<Vec<f64>> {
    body(&folder.predict(rows, "--interval").ok().out, "prediction,score,score_error,lower,upper")
}

#[test]
fn levels_are_contrasted_with_the_first() {
    let folder = Folder::with(GROUPS);
    let run = folder.run("fit data -o model --lambda 0 --errors model --json").ok();
    let summary =
        run.says("of least norm: \"group = a\", \"group = b\"").says("held at zero: \"group = a\"").json();
    let model = folder.json("model");
    assert_near(&coefficients(&model), &[-2.5, 2.5, 4.5], 1e-12);
    assert_near(&numbers(&model["standard_errors"][0]), &[0.0, (5.0_f64 / 3.0).sqrt()], 1e-12);
    assert_near(&numbers(&model["intercept_errors"]), &[(2.5_f64 / 3.0).sqrt()], 1e-12);
    assert_eq!([&summary["errors_method"], &summary["status"]], ["exact", "converged"]);
    assert_near(&["dispersion", "deviance"].map(|name| number(&summary[name])), &[2.5, 10.0], 1e-12);

    let table = folder.run("inspect model --plot picture").ok().out;
    let line = table.lines().find(|line| line.contains("group = b")).unwrap();
    assert_eq!(
        Vec::from_iter(line.split_whitespace().skip(3)),
        ["5.00000", "1.291", "3.87", "1.08e-4", "2.470", "7.530"]
    );
    assert!(table.contains("held at zero: group = a") && folder.read("picture").contains("<polyline"));

    let error = (2.5_f64 / 3.0).sqrt();
    assert_near(
        &intervals(&folder, "group\nb\n")[0],
        &[7.0, 7.0, error, 7.0 - 1.959964 * error, 7.0 + 1.959964 * error],
        1e-6,
    );
    let half = folder.predict("group\na\n", "--interval --level 0.5").ok().out;
    assert_near(
        &cells(half.lines().nth(1).unwrap())[0][3..],
        &[2.0 - 0.67448975 * error, 2.0 + 0.67448975 * error],
        1e-7,
    );
}

#[test]
fn an_odds_ratio_has_woolfs_error() {
    let folder = Folder::with("treated,n,cured\n0,30,no\n0,10,yes\n1,15,no\n1,25,yes\n");
    for kind in ["model", "robust"] {
        folder.fit(&format!("--lambda 0 --weights n --errors {kind}"));
        let weight = &folder.run("inspect model --json").ok().json()["outputs"][0]["weights"][0];
        let error = [30.0, 10.0, 15.0, 25.0].map(f64::recip).iter().sum::<f64>().sqrt();
        assert_near(&["ratio", "standard_error"].map(|name| number(&weight[name])), &[5.0, error], 1e-7);
    }
    assert!(folder.run("inspect model").ok().out.contains("odds ratio"));
}

#[test]
fn what_has_no_optimum_is_named() {
    for (data, loss, cause) in [
        ("x,z,y\n1,5,no\n2,3,no\n3,6,yes\n4,1,yes\n", "logistic", "separated into their classes by \"x\""),
        ("g,y\na,1\na,2\nb,0\nb,0\nc,4\nc,1\n", "poisson", "by \"g = b\", so"),
        ("g,y\na,0\na,0\nb,3\nb,0\nc,4\nc,1\n", "tweedie --power 1.5", "by \"g = a\", so"),
    ] {
        let folder = Folder::with(data);
        folder
            .run(&format!("fit data --loss {loss} --lambda 0 -o model"))
            .says("--lambda auto")
            .fails(1, cause);
        assert!(!folder.path("model").exists());
    }
}

#[test]
fn a_fit_without_a_penalty_resumes() {
    let folder = Folder::with(libsvm(&sample(200, 4, 3)));
    let fit = |more: &str| folder.run(&format!("fit data --loss multinomial --lambda 0 --json {more}"));
    fit("--checkpoint saved --max-iter 1").fails(3, "not converged");
    let resumed = fit("--checkpoint saved").ok().says("resumes at step 1").json();
    assert_near(&[number(&resumed["objective"])], &[number(&fit("").ok().json()["objective"])], 1e-12);
}

#[test]
fn the_first_model_with_errors_keeps_its_intervals() {
    let folder = Folder::new();
    folder.write("model", include_str!("../fixtures/v4-errors.json"));
    let error = (2.5_f64 / 3.0).sqrt();
    assert_near(&intervals(&folder, "group\nb\n")[0][..3], &[7.0, 7.0, error], 1e-12);
}

#[test]
fn scaling_changes_no_error_in_the_units_of_the_file() {
    let (x, y) = sample(200, 3, 5);
    let far = |row: usize| 1.7e12 + 1e9 * ((row * 37) % 101) as f64;
    let folder = Folder::with(table(&x, "t,y", |row| format!("{},{}", far(row), y[row])));
    for kind in ["--errors model", "--loss poisson --errors robust", "--loss multinomial --cluster c"] {
        let found = ["", "--standardize"].map(|scaling| {
            folder.fit(&format!("--lambda 0 --numeric t {kind} {scaling}"));
            let output = &folder.run("inspect model --json").ok().json()["outputs"][0];
            let mut weights = output["weights"].as_array().unwrap().clone();
            weights.sort_by_key(|weight| weight["column"].to_string());
            let tests = weights.iter().chain([&output["intercept_test"]]);
            let errors = Vec::from_iter(tests.map(|test| number(&test["standard_error"])));
            [errors, vec![intervals(&folder, "a,b,c,t\n1,0,2,1.75e12\n")[0][2]]].concat()
        });
        assert_near(
            &Vec::from_iter(found[0].iter().zip(&found[1]).map(|(a, b)| a / b)),
            &vec![1.0; found[1].len()],
            1e-6,
        );
    }
}

#[test]
fn clusters_are_the_same_in_a_table_and_in_libsvm_text() {
    let (mut x, y) = sample(120, 4, 5);
    x.iter_mut().enumerate().for_each(|(row, x)| x[3] = (row % 9) as f64 - 2.0);
    let of = |data: String, column: &str| {
        numbers(
            &Folder::with(data).fit(&format!("--loss huber --delta 1 --cluster {column}"))["standard_errors"]
                [0],
        )
    };
    let named = of(table(&x, "site,y", |row| format!("site {},{}", x[row][3], y[row])), "site");
    assert_near(&of(libsvm(&(x, y)), "4"), &[&named[..], &[0.0]].concat(), 1e-12);
}

#[test]
fn a_feature_that_training_never_saw_has_the_error_of_its_prior() {
    let folder = Folder::with("1 1:1 3:1\n-1 1:2\n1 3:2\n-1 1:1 3:1\n");
    let errors = numbers(&folder.fit("--lambda 0.25 --errors model")["standard_errors"][0]);
    assert_near(&errors[1..2], &[1.0], 1e-12);
    let rows = intervals(&folder, "1 1:1\n1 1:1 2:3\n");
    assert_near(&[rows[1][2].powi(2) - rows[0][2].powi(2)], &[9.0], 1e-12);
}

#[test]
fn rows_have_their_numbers_in_the_file_and_a_wrong_label_stands_out() {
    let folder = Folder::with(GROUPS.replace("a,2\n", "a,2\na,\n"));
    folder.fit("--lambda 0 --rows rows");
    let rows = body(&folder.read("rows"), "row,leverage,held_out_score,held_out_loss,cook");
    assert_near(&rows[2], &[4.0, 1.0 / 3.0, 1.5, 2.25, 0.15], 1e-12);
    assert!(rows.len() == 6 && folder.json("model")["standard_errors"].is_null());

    let (x, _) = sample(300, 3, 2);
    let wrong = x.iter().position(|x| x[0] == 1.0).unwrap();
    folder
        .write("data", table(&x, "y", |row| ((x[row][0] > 0.0) != (row == wrong)).to_string()))
        .fit("--rows rows");
    let rows = body(&folder.read("rows"), "row,leverage,held_out_score,held_out_loss,cook");
    for column in [3, 4] {
        assert_eq!(
            rows.iter().max_by(|a, b| a[column].total_cmp(&b[column])).unwrap()[0],
            wrong as f64 + 1.0
        );
    }
}

#[test]
fn several_outputs_and_kernels_have_intervals() {
    let (x, y) = sample(150, 3, 3);
    let folder = Folder::with(table(&x, "y", |row| y[row].to_string()));
    folder.fit("--errors robust --target y --drop c");
    let alone = intervals(&folder, "a,b\n1,0\n");
    folder.fit("--errors robust --target c --target y");
    let both = folder.predict("a,b\n1,0\n", "--interval").ok().out;
    assert!(both.starts_with("prediction_1,") && both.contains(",upper_2\n"));
    assert_near(&cells(both.lines().nth(1).unwrap())[0][5..], &alone[0], 1e-6);
    for options in ["--loss logistic", "--loss multinomial", "--loss multinomial --rbf 0.3 --components 20"] {
        folder.fit(&format!("--errors model {options}"));
        let row = &intervals(&folder, "a,b,c\n1,1,0\n")[0];
        let chance = 1.0 / (1.0 + (-row[1]).exp());
        assert!(row[0] == 2.0 && row[3] < chance && chance < row[4], "{row:?}");
        let told =
            cells(folder.predict("a,b,c\n1,1,0\n", "--probabilities").ok().out.lines().nth(1).unwrap());
        assert!(options.ends_with("logistic") || (told[0][3] - chance).abs() < 1e-12);
    }
}

#[test]
fn a_large_covariance_lies_beside_the_model() {
    let folder = Folder::with(libsvm(&sample(60, 400, 2)));
    assert_eq!(folder.fit("--errors model")["uncertainty"]["covariance"]["file"], "model.covariance");
    let expected = intervals(&folder, "0 1:1\n");
    Model::load(folder.path("model")).unwrap().save(folder.path("copy")).unwrap();
    assert_eq!(
        std::fs::read(folder.path("copy.covariance")).unwrap(),
        std::fs::read(folder.path("model.covariance")).unwrap()
    );
    folder.run("fit data --errors robust -o copy").ok();
    std::fs::rename(folder.path("copy.covariance"), folder.path("model.covariance")).unwrap();
    folder.predict("0 1:1\n", "--interval").fails(1, "not the covariance that the model was saved with");
    std::fs::remove_file(folder.path("model.covariance")).unwrap();
    folder.predict("0 1:1\n", "--interval").fails(1, "model.covariance");
    assert_eq!(folder.predict("0 1:1\n", "").ok().numbers(), [expected[0][0]]);
}

#[test]
fn what_cannot_be_served_is_refused_by_name() {
    let folder = Folder::with("x,g,y\n1,a,0\n2,a,1\n3,,0\n4,a,1\n");
    for (options, status, cause) in [
        ("--loss squared-hinge --errors robust", 1, "squared-hinge loss has no standard errors"),
        ("--loss huber --delta 1 --errors model", 1, "only robust"),
        ("--errors model --cluster x --keep x", 1, "clusters need robust"),
        ("--cluster g", 1, "line 4, column 2: the cluster"),
        ("--cluster g --na none --target y --drop x", 1, "no column is left"),
        ("--lambda 0 --method preconditioned", 1, "lambda 0 needs the exact method"),
        ("--lambda 0 --folds 2", 1, "need a penalty"),
        ("--lambda -1", 2, "0 or above"),
        ("--errors model --max-iter 0", 3, "need a fit that has converged"),
        ("--rows data", 1, "would replace"),
    ] {
        folder.run(&format!("fit data {options}")).fails(status, cause);
    }
    folder.fit("");
    folder.predict("x,g\n1,a\n", "--interval").fails(1, "fitted with --errors");
    folder.predict("x,g\n1,a\n", "--interval --level 95").fails(2, "between 0 and 1");
    // The fit is not lost with its errors.
    folder
        .write("data", "x,y\n1,1\n2,4\n")
        .run("fit data --loss squared --lambda 0 --errors model -o model")
        .fails(1, "outnumber");
    assert_near(&coefficients(&folder.json("model")), &[3.0, -2.0], 1e-12);
}

#[test]
fn damaged_errors_are_refused() {
    let folder = Folder::with(GROUPS);
    let model = folder.fit("--lambda 0 --errors model");
    for (pointer, value) in [
        ("/standard_errors/0", json!([1.0])),
        ("/intercept_errors", Value::Null),
        ("/uncertainty/contrasts/weights", json!([])),
        ("/uncertainty/references", json!([2])),
        ("/uncertainty/features", json!([1, 0])),
        ("/uncertainty/features", json!([1])),
        ("/uncertainty/prior_variances", json!([])),
        ("/uncertainty/covariance/crc32", json!(1)),
        ("/uncertainty/covariance", json!({"bytes": 1, "crc32": 1, "file": "../data"})),
        ("/format_version", json!(3)),
    ] {
        let mut damaged = model.clone();
        *damaged.pointer_mut(pointer).unwrap() = value;
        folder.write("model", damaged.to_string()).predict("group\na\n", "--interval").fails(1, "error: ");
    }
}
