//! Small inputs that trip other solvers.

use serde_json::Value;

use crate::support::*;

/// Under each method: the summary and the model. Ending at the limit of precision is right too.
fn each_fit(rows: &str, options: &str, check: impl Fn(&Folder, Value, Vec<f64>)) {
    for method in METHODS {
        let folder = Folder::with(rows.replace('|', "\n"));
        let summary =
            folder.run(&format!("fit data -o model --json --tol 1e-14 --method {method} {options}")).json();
        assert!(summary["status"] == "converged" || summary["status"] == "precision_exhausted", "{summary}");
        check(&folder, summary, coefficients(&folder.json("model")));
    }
}

const PLAIN: &str = "--loss logistic -c 1 --no-intercept";

#[test]
fn unscaled_features() {
    each_fit("+1 1:1e8|-1 1:-1e8|+1 2:1|-1 2:-1", PLAIN, |_, _, theta| {
        assert_near(&theta[..1], &[3.4e-7], 2e-8);
        assert_near(&theta[1..], &[0.674832, 0.0], 1e-6);
    });
}

#[test]
fn separable_data() {
    each_fit("+1 1:1|-1 1:-1", "-c 1e12 --no-intercept", |folder, _, theta| {
        assert_near(&theta, &[25.10125, 0.0], 1e-5);
        folder.run("fit data --lambda 0").fails(1, "no finite optimum");
    });
}

#[test]
fn overflow_in_exp() {
    each_fit(&("+1 1:1|".repeat(10_000) + "-1 1:1000"), PLAIN, |_, _, theta| {
        assert_near(&theta, &[2.194788, 0.0], 1e-6)
    });
}

#[test]
fn constant_and_collinear_columns() {
    each_fit("1 1:1 2:1 3:5 4:0|2 1:2 2:2 3:5|3 1:3 2:3 3:5", "--loss squared -c 1", |_, _, theta| {
        assert_near(&theta, &[4.0 / 9.0, 4.0 / 9.0, 0.0, 0.0, 2.0 / 9.0], 1e-12);
    });
}

#[test]
fn one_class() {
    for options in ["", PLAIN, "--loss squared-hinge"] {
        Folder::with("+1 1:1\n+1 1:2\n")
            .run(&format!("fit data {options}"))
            .fails(1, "every row has the label \"+1\"");
    }
}

#[test]
fn label_coding_and_order() {
    for (low, high) in [("0", "1"), ("1", "2"), ("-1", "+1"), ("9", "10")] {
        for rows in [format!("{low} 1:-1|{high} 1:1"), format!("{high} 1:1|{low} 1:-1")] {
            each_fit(&rows, PLAIN, |folder, _, _| {
                let table = folder.predict("1:1", "--probabilities").ok().out;
                let cells: Vec<&str> = table.split([',', '\n']).collect();
                assert_eq!(cells[..4], ["label", low, high, high]);
                assert_near(&[cells[5].parse().unwrap()], &[0.662584], 1e-6);
            });
        }
    }
}

#[test]
fn the_intercept_is_not_shrunk() {
    each_fit("+1 1:0|+1 1:0|+1 1:0|-1 1:0", "-c 0.001", |_, _, theta| {
        assert_near(&theta, &[0.0, 3_f64.ln()], 1e-12)
    });
}

#[test]
fn row_weights() {
    let options = "--lambda 0.1 --standardize";
    let repeated =
        Folder::with("x,k,y\n1,a,0\n2,b,1\n2,b,1\n,a,1\n4,b,0\n").fit(&format!("{options} --tol 1e-14"));
    each_fit(
        "x,k,y,w|1,a,0,1|2,b,1,2|9,c,7,0|,a,1,1|4,b,0,1",
        &format!("{options} --weights w"),
        |_, _, theta| {
            assert_near(&theta, &coefficients(&repeated), 1e-7);
        },
    );
    Folder::with("x,w,y\n1,1,0\n2,-1,1\n")
        .run("fit data --weights w")
        .fails(1, "line 3, column 2: the weight \"-1\"");
    Folder::with("x,w,y\n1,0,0\n2,0,1\n").run("fit data --weights w").fails(1, "all weights are zero");
}

#[test]
fn a_huge_index() {
    for index in ["4294967297", "100000001", "99999999999999999999999999"] {
        let message = format!("line 1, column 4: index {index} is above the limit of 100000000");
        Folder::with(format!("+1 {index}:1\n-1 1:1\n")).run("fit data").fails(1, &message);
    }
}

#[test]
fn many_columns_of_which_few_are_used() {
    each_fit("+1 1:1|-1 3000000:1", PLAIN, |folder, _, theta| {
        assert_near(&[theta[0], theta[2_999_999], theta[3_000_000]], &[0.401058, -0.401058, 0.0], 1e-6);
        folder.shell("ulimit -d 290000 && exec $0 fit data -o model --threads 2").ok();
    });
}

#[test]
fn a_test_file_of_another_width() {
    each_fit("+1 1:1 2:1|-1 1:-1 2:-1", PLAIN, |folder, _, _| {
        let run = folder.predict("+1 1:1 3:-50\n-1 1:-1 3:50 4:1\n", "").ok().says("ignored 3 values");
        assert_eq!((run.out.as_str(), run.err.matches("warning").count()), ("+1\n-1\n", 1));
        assert!(!folder.predict("-1 1:-1\n", "").ok().says("accuracy 100.00%").err.contains("warning"));
    });
}

#[test]
fn zero_based_indices() {
    each_fit("+1 0:1 1:-1|-1 0:-1 1:1", PLAIN, |folder, _, _| {
        assert_eq!(folder.predict("-1 1:1", "").ok().out, "-1\n")
    });
}

#[test]
fn values_that_are_not_finite() {
    for (row, column) in [("+1 1:nan", 4), ("+1 1:inf", 4), ("+1 1:1 2:1e999", 8), ("nan 1:1", 1)] {
        let folder = Folder::with(format!("-1 1:1\n{row}\n"));
        folder.run("fit data -o model").fails(1, &format!("data: line 2, column {column}: "));
        assert!(!folder.path("model").exists());
    }
}

#[test]
fn a_line_search_at_machine_precision() {
    each_fit("1e8 1:1|-1e8 1:1|1 1:1", "--loss squared -c 1 --no-intercept", |_, summary, theta| {
        assert_near(&theta, &[2.0 / 7.0, 0.0], 1e-7);
        assert!(number(&summary["iterations"]) < 10.0);
    });
}

#[test]
fn extreme_but_finite_values() {
    each_fit("+1 1:1e-200|-1 1:0", PLAIN, |_, summary, theta| {
        assert_near(&[theta[0], number(&summary["objective"])], &[0.0, 2_f64.ln()], 1e-15);
    });
    each_fit("+1 1:1e75|-1 1:-1e75", PLAIN, |_, summary, theta| {
        assert!(theta[0] > 0.0 && number(&summary["objective"]) < 1e-100)
    });
    Folder::with("+1 1:1e160\n-1 1:-1e160\n")
        .run("fit data")
        .fails(1, "line 1, column 4: \"1e160\" is above the limit");
}
