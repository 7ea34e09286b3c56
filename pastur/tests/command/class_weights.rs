use crate::support::*;

#[test]
fn a_class_weight_multiplies_the_weight_of_its_rows() {
    let (x, y) = sample(90, 3, 3);
    let (own, names) = (|row: usize| (1 + row % 2) as f64, ["Ash", "b=1", "-1"]);
    let total = |class: f64| (0..90).filter(|&row| y[row] == class).map(own).sum::<f64>();
    let balanced = [0.0, 1.0, 2.0].map(|class| 135.0 / (3.0 * total(class)));
    let cases = [
        ("ash=2.5 --class-weight -1=0.5", [2.5, 1.0, 0.5]),
        ("balanced", balanced),
        ("b=1=3 --class-weight balanced", [balanced[0], 3.0 * balanced[1], balanced[2]]),
    ];
    for (loss, (option, factors)) in ["logistic", "multinomial", "squared-hinge"]
        .into_iter()
        .flat_map(|loss| cases.map(|case| (loss, case)))
    {
        let fit = |factors: [f64; 3], more: &str| {
            let line =
                |row: usize| format!("{},{}", own(row) * factors[y[row] as usize], names[y[row] as usize]);
            coefficients(
                &Folder::with(table(&x, "w,y", line))
                    .fit(&format!("--weights w --loss {loss} --standardize --tol 1e-14 {more}")),
            )
        };
        assert_near(&fit([1.0; 3], &format!("--class-weight {option}")), &fit(factors, ""), 1e-9);
    }
}

#[test]
fn a_numeric_class_is_named_in_any_spelling() {
    let folder = Folder::with("+1 1:1\n-1 1:1\n-1 1:1\n-1 1:1\n");
    assert_near(&coefficients(&folder.fit("--class-weight 1.0=6 --tol 1e-14")), &[0.0, 2_f64.ln()], 1e-7);
}

#[test]
fn a_class_of_weight_zero_is_fitted_or_refused_by_name() {
    let folder = Folder::with(libsvm(&sample(60, 3, 3)));
    for loss in ["logistic", "multinomial"] {
        folder
            .run(&format!("fit data --loss {loss} --class-weight 1=0"))
            .fails(1, "the class \"1\" has no weight");
        folder.fit(&format!("--loss {loss} --class-weight 1=0 --no-intercept"));
    }
    folder.fit("--loss squared-hinge --class-weight 1=0");
}

#[test]
fn a_weight_that_cannot_apply_is_refused() {
    let folder = Folder::with("1 1:1\n0 1:2\n");
    folder.run("fit data --class-weight 2=1").fails(1, "no such class; they are \"0\", \"1\"");
    folder.run("fit data --class-weight 1=1 --class-weight 1.0=2").fails(1, "named twice");
    folder.run("fit data --class-weight 1=1e80").fails(1, "between 0 and 1e75");
    folder.run("fit data --class-weight balanced --loss squared").fails(1, "the squared loss has none");
    folder.run("fit data --class-weight 1=-1").fails(2, "0 or above");
    folder.run("fit data --class-weight heavy").fails(2, "must be balanced");
}
