use crate::support::*;

/// y = 0.003·size − 2·age + 4·[zone = b] and a little noise; `spare` has no part in it.
fn houses() -> Folder {
    let (x, _) = sample(120, 4, 2);
    let line = |(i, row): (usize, &Vec<f64>)| {
        let y = 3.0 * row[0] - 2.0 * row[1] + 4.0 * f64::from(i % 3 == 1) + 0.3 * row[3];
        format!("{},{},{},{},{y}\n", 1000.0 * row[0], row[1], row[2], ["a", "b", "c"][i % 3])
    };
    Folder::with(format!("size,age,spare,zone,y\n{}", String::from_iter(x.iter().enumerate().map(line))))
}

fn listed(folder: &Folder) -> Vec<(String, f64)> {
    let report = folder.run("inspect model --json").json();
    let named = |own: &serde_json::Value| {
        (own["category"].as_str().or(own["column"].as_str()).unwrap().to_string(), number(&own["weight"]))
    };
    let mut all = Vec::from_iter(report["outputs"][0]["weights"].as_array().unwrap().iter().map(named));
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all
}

fn names(folder: &Folder) -> Vec<String> {
    listed(folder).into_iter().map(|pair| pair.0).collect()
}

#[test]
fn the_lasso_removes_weights_and_a_factor_covers_all_levels() {
    let folder = houses();
    folder.fit("--standardize --l1-ratio 1 --lambda 0.3");
    assert_eq!(names(&folder), ["age", "b", "size"]);
    let summary = folder.run("fit data --standardize --l1-ratio 1 --lambda 0.3 --penalty-factor zone=99 --penalty-factor Spare=0 --json -o model").json();
    assert_eq!(
        (names(&folder), number(&summary["nonzeros"])),
        (["age", "size", "spare"].map(String::from).to_vec(), 3.0)
    );
    assert_near(&[number(&summary["training_loss"])], &[number(&summary["rmse"]).powi(2)], 1e-9);
}

#[test]
fn bounds_hold_exactly_in_the_files_own_units() {
    let folder = houses();
    for options in ["", "--standardize", "--standardize --lambda 0"] {
        folder.fit(&format!("--bound size=:0.0017 --bound zone=-0.3:0.3 --bound 2=-0.7: {options}"));
        let found = listed(&folder);
        let of = |name: &str| found.iter().find(|pair| pair.0 == name).unwrap().1;
        assert!(of("size") <= 0.0017 && of("age") >= -0.7 && of("b") == 0.3 && of("a") == -0.3, "{found:?}");
        assert_near(&[of("size") / 0.0017, of("age")], &[1.0, -0.7], 1e-15);
    }
    folder.fit("--positive");
    assert!(listed(&folder).iter().all(|pair| pair.1 > 0.0 && pair.0 != "age"));
}

#[test]
fn a_path_has_the_weights_of_single_fits_and_names_the_leading_ones() {
    let folder = houses();
    let report = folder
        .run("path data --standardize --l1-ratio 1 --steps 7 --tol 1e-13 --json --plot path.svg")
        .json();
    let path = report["path"].as_array().unwrap();
    assert_eq!((path.len(), number(&path[0]["nonzeros"])), (7, 0.0));
    assert_near(&[number(&path[6]["lambda"]) / number(&path[0]["lambda"])], &[0.01], 1e-12);
    folder.fit(&format!("--standardize --l1-ratio 1 --tol 1e-13 --lambda {}", path[4]["lambda"]));
    let (own, single) = (&path[4]["outputs"][0], listed(&folder));
    assert_eq!(numbers(&own["indices"]), [0.0, 1.0, 4.0]);
    assert_near(&numbers(&own["weights"]), &[single[2].1, single[0].1, single[1].1], 1e-6);
    assert_near(
        &[number(&own["intercept"])],
        &[number(&folder.run("inspect model --json").json()["outputs"][0]["intercept"])],
        1e-6,
    );
    assert!(folder.read("path.svg").contains("zone = b"));
    assert_eq!(folder.run("path data --l1-ratio 0.5 --lambdas 0.1,1").ok().out.lines().count(), 3);
    assert_eq!(folder.run("path data --l1-ratio 1 --max-iter 0").status, Some(3));
}

#[test]
fn a_search_gives_the_sparsest_model_that_is_as_good() {
    let folder = houses();
    let summary =
        folder.run("fit data --standardize --l1-ratio 1 --lambda auto --json --plot path.svg").json();
    assert_eq!(summary["held_out_method"], "exact_leverages");
    assert!(
        number(&summary["sparsest"]["lambda"]) >= number(&summary["lambda"])
            && number(&summary["sparsest"]["nonzeros"]) == 3.0
    );
    assert!(folder.read("path.svg").contains("nonzeros"));
}

#[test]
fn a_checkpoint_resumes_only_its_own_penalty() {
    let (folder, fit) =
        (Folder::with(libsvm(&sample(90, 9, 2))), "fit data --json --lambda 0.003 --l1-ratio");
    assert_eq!(folder.run(&format!("{fit} 1 --checkpoint saved --max-iter 2")).status, Some(3));
    folder.run(&format!("{fit} 0.5 --checkpoint saved")).fails(1, "l1_ratio");
    let resumed = folder.run(&format!("{fit} 1 --checkpoint saved")).says("resumes at step 2").json();
    assert_near(
        &[number(&resumed["objective"])],
        &[number(&folder.run(&format!("{fit} 1")).json()["objective"])],
        1e-8,
    );
}

#[test]
fn what_cannot_be_served_is_refused_by_name() {
    let folder = houses();
    for (arguments, status, message) in [
        ("fit data --l1-ratio 1.5", 2, "between 0 and 1"),
        ("fit data --penalty-factor age=-1", 2, "not negative"),
        ("fit data --bound age=2:1", 2, "empty"),
        ("fit data --bound age=2", 2, "colon"),
        ("fit data --bound age=:-1 --positive", 1, "empty"),
        ("fit data --bound y=0:1", 1, "no weight"),
        ("fit data --l1-ratio 1 --method averaged", 1, "averaged"),
        ("fit data --l1-ratio 1 --errors robust", 1, "L1"),
        ("fit data --bound age=0: --rows rows.csv", 1, "--rows"),
        ("fit data --bound age=0: --rbf 1 --components 9", 1, "--rbf"),
        ("path data --lambda 1", 2, "--lambda is for pastur fit"),
        ("path data --min-ratio 0", 1, "ratio"),
    ] {
        folder.run(arguments).fails(status, message);
    }
}

#[test]
fn the_file_of_a_wide_sparse_model_lists_only_its_features() {
    let rows = "1 3:2 40000:1\n-1 3:-1 7:1\n1 3:1 20000:3\n-1 3:-2 7:2\n1 20000:1\n-1 7:1 40000:1\n";
    let (folder, options) = (Folder::with(rows), "--standardize --l1-ratio 1 --lambda 0.05");
    let model = folder.fit(options);
    // Index 7 alone tells the classes apart.
    assert_eq!((number(&model["format_version"]), numbers(&model["indices"])), (5.0, vec![6.0]));
    assert!(folder.read("model").len() < 600);
    let narrow = Folder::with(rows.replace("0000:", "0:"));
    assert!(narrow.fit(options)["indices"].is_null());
    let probabilities = |folder: &Folder| folder.run("predict model data --probabilities").ok().out;
    assert_eq!(probabilities(&folder), probabilities(&narrow));
    // Programs read a ridge model's weights by their place.
    assert_eq!(numbers(&folder.fit("")["weights"][0]).len(), 40000);
}
