use crate::support::*;

#[test]
fn it_works_with_every_method_and_feature() {
    let (x, y) = sample(150, 6, 4);
    assert_whole(&Folder::with(libsvm(&(x.clone(), y.clone()))), "--loss multinomial");
    let weighted = table(&x, "w,y", |row| format!("{},class {}", row % 3, y[row]));
    assert_whole(&Folder::with(weighted), "--loss multinomial --weights w --class-weight balanced");
}

#[test]
fn probabilities_are_the_softmax_of_the_stored_weights_and_match_the_class_shares() {
    for classes in [2, 4] {
        let (x, y) = sample(200, 3, classes);
        let folder = Folder::with(libsvm(&(x.clone(), y.clone())));
        let model = folder.fit("--loss multinomial --tol 1e-20");
        let intercepts = numbers(&model["intercepts"]);
        assert_eq!((intercepts.len(), &model["format_version"]), (classes, &2.into()));
        assert_near(&[intercepts.iter().sum()], &[0.0], 1e-14);

        let out = folder.run("predict model data --probabilities").ok().out;
        let rows = cells(out.split_once('\n').unwrap().1);
        for (found, x) in rows.iter().zip(&x) {
            let score = |k: usize| {
                intercepts[k] + numbers(&model["weights"][k]).iter().zip(x).map(|(w, x)| w * x).sum::<f64>()
            };
            let total: f64 = (0..classes).map(|k| score(k).exp()).sum();
            assert_near(
                &found[1..],
                &(0..classes).map(|k| score(k).exp() / total).collect::<Vec<_>>(),
                1e-14,
            );
            assert!(found[1..].iter().all(|&share| share <= found[1 + found[0] as usize]));
        }
        for k in 0..classes {
            let count = y.iter().filter(|&&class| class == k as f64).count() as f64;
            assert_near(&[rows.iter().map(|row| row[1 + k]).sum()], &[count], 1e-7);
        }
        let far = folder.predict("1:1e9 2:1e9\n", "--probabilities").ok().out;
        assert!(far.ends_with(",0.0,1.0\n"), "{far}");
    }
}

#[test]
fn the_summary_of_classes_against_the_rest_points_to_it() {
    let folder = Folder::with(libsvm(&sample(60, 3, 3)));
    assert!(folder.run("fit data --loss logistic").ok().out.contains("--loss multinomial fits"));
    assert!(folder.run("fit data --loss multinomial").ok().out.contains("multinomial (3 classes), lambda"));
}

#[test]
fn a_thousand_classes_and_a_class_of_one_row_are_fitted() {
    let (x, _) = sample(2001, 8, 2);
    let folder = Folder::with(libsvm(&(
        x,
        (0..2001).map(|row| if row == 0 { 999.0 } else { f64::from(row % 999) }).collect(),
    )));
    for loss in ["multinomial", "logistic"] {
        assert_eq!(numbers(&folder.fit(&format!("--loss {loss}"))["intercepts"]).len(), 1000);
    }
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let folder = Folder::with(libsvm(&sample(60, 3, 3)));
    folder.run("fit data --loss multinomial --offset 1").fails(1, "takes no offset");
    folder.fit("--loss multinomial");
    folder.run("export model --liblinear").fails(1, "cannot express the multinomial loss");
}

#[test]
fn a_resumed_fit_has_the_bits_of_an_unbroken_one() {
    let (folder, options) =
        (Folder::with(libsvm(&sample(100, 8, 3))), "--loss multinomial --method averaged");
    let unbroken = folder.fit(options);
    folder.run(&format!("fit data {options} --checkpoint saved --max-iter 2")).fails(3, "not converged");
    assert_eq!(folder.fit(&format!("{options} --checkpoint saved")), unbroken);
}
