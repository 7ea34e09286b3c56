//! Public data sets with known answers, from the folder that `PASTUR_CORPUS` names.

use pastur::parallel::{Loss, Method, SketchKind, Status};
use pastur::{Dataset, FitOptions, ReadOptions, Training};
use rayon::prelude::*;

use crate::support::*;

fn read(name: &str) -> Result<Dataset, pastur::Error> {
    Dataset::read(corpus(name), &ReadOptions::new())
}

/// Solves the rows of `optima.csv` that `is_wanted` picks by λ and features, and counts them.
fn reach_optima(methods: &[(Method, SketchKind)], is_wanted: fn(f64, usize) -> bool) -> usize {
    let table = std::fs::read_to_string(corpus("optima.csv")).unwrap();
    let reach = |line: &&str| {
        let [file, loss, lambda, intercept, optimum] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let (lambda, optimum): (f64, f64) = (lambda.parse().unwrap(), optimum.parse().unwrap());
        let loss = match loss {
            "squared" => Loss::Squared,
            "logistic" => Loss::Logistic,
            _ => Loss::SquaredHinge,
        };
        let options = FitOptions::new().loss(loss).lambda(lambda).intercept(intercept == "true");
        let training = Training::new(read(&format!("libsvm/{file}")).unwrap(), &options).unwrap();
        let is_wanted =
            is_wanted(lambda, training.with_problem(0, |problem| problem.design().columns()).unwrap());
        for &(method, sketch) in methods.iter().filter(|_| is_wanted) {
            let solve = |steps: usize| {
                let solver = training.solver().method(method).sketch(sketch).max_iterations(steps);
                let (_, summary) = training.finish(training.solve_all(solver).unwrap()).unwrap();
                // The table has 14 digits.
                assert!(
                    summary.objective() - optimum <= summary.gap_bound() + 1e-13 * optimum,
                    "{line}: {method:?}"
                );
                summary
            };
            solve(2);
            let summary = solve(500);
            assert_eq!(summary.status(), Status::Converged, "{line}: {method:?}, {sketch:?}");
            assert!((summary.objective() / optimum - 1.0).abs() <= 1e-8, "{line}: {method:?}, {sketch:?}");
        }
        is_wanted
    };
    table.lines().skip(1).collect::<Vec<_>>().par_iter().filter(|line| reach(line)).count()
}

#[test]
#[ignore = "needs PASTUR_CORPUS"]
fn three_methods_reach_every_optimum() {
    let methods =
        [Method::Auto, Method::Exact, Method::Preconditioned].map(|method| (method, SketchKind::Gaussian));
    assert_eq!(reach_optima(&methods, |_, _| true), 160);
}

#[test]
#[ignore = "needs PASTUR_CORPUS"]
fn averaging_reaches_the_optima_of_narrow_sets_with_each_sketch() {
    let methods = [SketchKind::Gaussian, SketchKind::Rademacher, SketchKind::Sparse]
        .map(|sketch| (Method::Averaged, sketch));
    assert_eq!(reach_optima(&methods, |lambda, features| lambda == 1e-3 && features <= 300), 72);
}

#[test]
#[ignore = "needs PASTUR_CORPUS"]
fn real_tables_fit() {
    let cases = [
        ("winequality-red.csv", "", 1599, 11, "squared"),
        ("wdbc.data", "--target 2 --drop 1", 569, 30, "logistic"),
        ("sonar.csv", "", 208, 60, "logistic"),
        ("pima-indians-diabetes.csv", "", 768, 8, "logistic"),
        ("spambase.data", "", 4601, 57, "logistic"),
        ("breast-cancer-wisconsin.data", "--drop 1", 699, 9, "logistic"),
        ("Auto.csv", "--target mpg", 397, 7, "squared"),
        ("Advertising.csv", "", 200, 3, "squared"),
    ];
    for (file, options, rows, features, loss) in cases {
        let folder = Folder::with(std::fs::read(corpus(&format!("csv/{file}"))).unwrap());
        let summary = folder.run(&format!("fit data --json -o model {options}")).ok().json();
        assert!(
            summary["rows"] == rows && summary["features"] == features && summary["loss"] == loss,
            "{file}: {summary}"
        );
        assert_eq!(folder.run("predict model data").ok().out.lines().count(), rows);
    }
}

#[test]
#[ignore = "needs PASTUR_CORPUS"]
fn other_projects_format_files_read_as_they_expect() {
    // The targets, and the rows by the file's own indices.
    let contents = |file: &str, width: usize| {
        let data = read(&format!("format/{file}")).unwrap();
        let mut rows = vec![vec![0.0; width]; data.rows()];
        data.for_each_entry(|row, index, value| rows[row][index] = value);
        (data.target_values().to_vec(), rows)
    };
    let (labels, rows) = contents("svmlight_classification.txt", 22);
    assert_eq!(labels, [1.0, 2.0, 3.0, 4.0, 1.0, 2.0]);
    assert_eq!(
        [rows[0][3], rows[0][11], rows[0][16], rows[1][6], rows[1][13], rows[2][21]],
        [2.5, -5.2, 1.5, 1.0, -3.0, 27.0]
    );
    assert_eq!((rows[3][2], &rows[4]), (1.234567890123456e10, &vec![0.0; 22]));
    for file in ["svmlight_multilabel.txt", "svmlight_invalid.txt"] {
        let error = read(&format!("format/{file}")).unwrap_err();
        assert!(error.kind() == pastur::ErrorKind::Syntax && error.line().is_some(), "{error}");
    }
    let (_, rows) = contents("svmlight_invalid_order.txt", 16);
    assert_eq!([rows[0][2], rows[0][5], rows[0][15]], [-5.2, 2.5, 1.5]);
    let (labels, rows) = contents("sklearn_inline_qid.txt", 3);
    assert_eq!(
        (labels, rows.concat()),
        (vec![3.0, 2.0, 7.0], vec![0.0, 0.53, 0.12, 0.0, 0.13, 0.1, 0.0, 0.87, 0.12])
    );
    let (targets, rows) = contents("rumale_test_dbl.t", 5);
    assert_eq!((targets, &rows[5]), (vec![1.2, 2.0, 2.3, 1.0, 1.1, 0.64], &vec![0.0, 0.0, 4.8, 0.0, 5.12]));
    assert!(
        contents("rumale_test_zb.t", 4)
            .1
            .iter()
            .zip(&rows)
            .all(|(from_zero, from_one)| from_zero[..] == from_one[1..])
    );
    assert_eq!(contents("rumale_test_int.t", 5).1[0], [0.0, 5.0, 3.0, 0.0, 8.0]);
    assert_eq!(contents("tribuo_test-1.libsvm", 7).0, [1.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0]);
    assert_eq!(contents("cpusmall_crlf.txt", 13).0, read("libsvm/cpusmall_scale").unwrap().target_values());

    let shapes = [
        ("svmlight_classification.txt", 6, 21),
        ("sklearn_inline_zero_based.txt", 2, 5),
        ("rumale_test_zb.t", 6, 4),
        ("tribuo_test-1.libsvm", 9, 7),
        ("cpusmall_crlf.txt", 8192, 12),
    ];
    for (file, rows, features) in shapes {
        let training = Training::new(read(&format!("format/{file}")).unwrap(), &FitOptions::new()).unwrap();
        assert_eq!((training.rows(), training.fit().unwrap().0.features()), (rows, features));
    }
}

/// The objectives are those of scikit-learn 1.9.1's `LogisticRegression` and `PoissonRegressor`, both with
/// `newton-cholesky` at a tolerance of 1e-14, and of its `Ridge`. There an offset is a weight on the rates.
#[test]
#[ignore = "needs PASTUR_CORPUS"]
fn the_optima_of_scikit_learn_are_reached() {
    let optima = [
        ("libsvm/satimage.scale --loss multinomial -c 1", 0.369833677331166),
        ("libsvm/satimage.scale --loss multinomial -c 100 --no-intercept", 0.313161284948024),
        ("libsvm/satimage.scale --loss multinomial -c 1 --class-weight balanced", 0.422366250164408),
        ("libsvm/segment.scale --loss multinomial -c 1", 0.319768273742401),
        ("libsvm/segment.scale --loss multinomial -c 100 --no-intercept", 0.137951754240961),
        ("libsvm/vehicle.scale --loss multinomial -c 1", 0.715787442419841),
        ("libsvm/vehicle.scale --loss multinomial -c 100 --no-intercept", 0.423127556409833),
        ("libsvm/vehicle.scale --loss multinomial -c 1 --class-weight balanced", 0.710639674204408),
        ("libsvm/abalone --loss poisson --lambda 0.001", 0.225436849054743),
        ("libsvm/abalone --loss poisson --lambda 1 --no-intercept", 1.80598635574944),
        ("libsvm/abalone --loss poisson --lambda 0.001 --offset 2", 0.225785190871756),
        ("libsvm/cpusmall_scale --loss poisson --lambda 0.001", 0.402950890677802),
        ("libsvm/cpusmall_scale --loss poisson --lambda 1 --no-intercept", 3.81343089091891),
        ("libsvm/housing_scale --loss poisson --lambda 0.001", 0.355420130190931),
        ("libsvm/housing_scale --loss poisson --lambda 1 --no-intercept", 3.30030297527249),
        ("csv/winequality-red.csv --target sulphates --target alcohol --target quality", 1.44892514642893),
    ];
    for (line, optimum) in optima {
        let (file, options) = line.split_once(' ').unwrap();
        let folder = Folder::with(std::fs::read(corpus(file)).unwrap());
        for method in ["auto", "exact", "preconditioned", "averaged"] {
            let summary = folder.run(&format!("fit data {options} --method {method} --json")).ok().json();
            let excess = number(&summary["objective"]) - optimum;
            assert!(excess.abs() <= 1e-8 * optimum, "{line}: {summary}");
            assert!(excess <= number(&summary["gap_bound"]) + 1e-13 * optimum, "{line}: {summary}");
        }
    }
}
