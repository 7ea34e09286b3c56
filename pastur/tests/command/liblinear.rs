use crate::support::*;

#[test]
#[ignore = "needs liblinear-predict"]
fn liblinear_predicts_as_we_do() {
    let (x, y) = sample(200, 6, 2);
    let relabelled =
        |low: f64, high: f64| libsvm(&(x.clone(), y.iter().map(|y| low + y * (high - low)).collect()));
    let cases = [
        (relabelled(-1.0, 1.0), ""),
        (relabelled(1.0, -1.0), "--no-intercept"),
        (relabelled(7.0, 2.0), "--loss squared-hinge --standardize"),
        (libsvm(&sample(200, 6, 4)), "--loss logistic"),
        (libsvm(&sample(200, 6, 4)), "--loss squared-hinge"),
        (libsvm(&sample(200, 6, 9)), "--loss squared"),
    ];
    for (text, options) in cases {
        let folder = Folder::with(text);
        let is_logistic = folder.fit(options)["loss"] == "logistic";
        folder.run("export model --liblinear -o exported").ok();
        let theirs = |options: &str| {
            Run::from(
                folder
                    .command("liblinear-predict", &format!("{options} data exported out"))
                    .output()
                    .unwrap(),
            )
            .ok();
            folder.read("out")
        };
        let expected: Vec<f64> = theirs("").lines().map(|line| line.parse().unwrap()).collect();
        assert_near(&folder.run("predict model data").numbers(), &expected, 1e-12);
        if is_logistic {
            // The two list the classes in another order, so each row's likeliest is compared.
            let likeliest = |table: String| {
                let of_line = |line: &str| {
                    line.split([' ', ',']).skip(1).map(|cell| cell.parse().unwrap()).fold(0.0, f64::max)
                };
                table.lines().skip(1).map(of_line).collect::<Vec<_>>()
            };
            assert_near(
                &likeliest(folder.run("predict model data --probabilities").out),
                &likeliest(theirs("-b 1")),
                1e-6,
            );
        }
    }
}

#[test]
fn a_standardised_table_exports_weights_for_its_raw_columns() {
    let folder = Folder::with("x,y\n1,13\n2,16\n4,22\n");
    folder.fit("--standardize --lambda 1e-10");
    let text = folder.run("export model --liblinear").ok().out;
    let (head, weights) = text.split_once("w\n").unwrap();
    assert_eq!(head, "solver_type L2R_L2LOSS_SVR\nnr_class 2\nnr_feature 1\nbias 1\n");
    assert_near(
        &weights.split_whitespace().map(|w| w.parse().unwrap()).collect::<Vec<_>>(),
        &[3.0, 10.0],
        1e-9,
    );
}

#[test]
fn what_the_format_cannot_express_is_refused() {
    let cases = [
        ("1 1:1\n0 1:2\n", "--rbf 1 --components 4", "Fourier"),
        ("1 0:1\n0 1:2\n", "", "start at 0"),
        ("0.5 1:1\n0 1:2\n", "", "the label \"0.5\""),
        ("x,y\n1,cat\n2,dog\n", "", "the label \"cat\""),
        ("x,y\na,1\nb,0\na,1\n", "", "text columns"),
    ];
    for (text, options, reason) in cases {
        let folder = Folder::with(text);
        folder.fit(options);
        folder.run("export model --liblinear -o exported").fails(1, reason);
        assert!(!folder.path("exported").exists());
    }
}
