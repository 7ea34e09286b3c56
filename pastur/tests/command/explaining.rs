//! `inspect`, and what `predict` says of a classifier.

use crate::support::*;

#[test]
fn inspect_gives_weights_by_name_in_the_units_of_the_file() {
    let line = |row: u32| {
        format!(
            "{},{},{}\n",
            40 + 7 * row,
            ["no", "yes"][row as usize % 2],
            5 + 3 * (40 + 7 * row) + 50 * (row % 2)
        )
    };
    let folder = Folder::with(format!("size,garden,price\n{}", (0..12).map(line).collect::<String>()));
    folder.fit("--standardize --lambda 1e-9");
    let output = &folder.run("inspect model --json").ok().json()["outputs"][0];
    let weights = output["weights"].as_array().unwrap();
    let find =
        |key: &str, name: &str| number(&weights.iter().find(|weight| weight[key] == name).unwrap()["weight"]);
    let (no, yes) = (find("category", "no"), find("category", "yes"));
    assert_near(
        &[find("column", "size"), yes - no, number(&output["intercept"]) + no],
        &[3.0, 50.0, 5.0],
        1e-4,
    );
    assert!(output["output"] == "price" && weights[0]["column"] == "size");

    let text = folder.run("inspect model --top 1").ok().out;
    assert!(text.contains("size") && !text.contains("garden"), "{text}");
    folder.run("inspect model --plot model").fails(1, "would replace");
    folder.fit("--rbf 1 --components 8");
    folder.run("inspect model").fails(1, "belong to random features");
}

#[test]
fn inspect_names_indices_and_classes() {
    let folder = Folder::with("7 3:1\n8 5:1\n9 6:1\n");
    folder.fit("--loss multinomial");
    let json = folder.run("inspect model --json").ok().json();
    for (output, names) in
        json["outputs"].as_array().unwrap().iter().zip([["7", "3"], ["8", "5"], ["9", "6"]])
    {
        assert_eq!([&output["output"], &output["weights"][0]["column"]], names);
    }
}

#[test]
fn names_from_a_file_stay_text() {
    let folder = Folder::with(
        "</text><script>&,b\u{1b}[2J\u{202e}\u{ffff},y\n1,4,<a>\n2,1,<a>\n3,3,<b>\u{7}\n5,2,<b>\u{7}\n",
    );
    folder.fit("");
    let (text, json) =
        (folder.run("inspect model --plot plot.svg").ok().out, folder.run("inspect model --json").ok().out);
    let picture = folder.read("plot.svg");
    assert!(
        picture.contains("&lt;script&gt;&amp;")
            && picture.contains("&lt;b&gt;")
            && !picture.contains("<script")
    );
    for shown in [picture, text, json, folder.run("predict model data").ok().err] {
        assert!(!shown.contains(['\u{1b}', '\u{7}', '\u{202e}', '\u{ffff}']), "{shown}");
    }
}

#[test]
fn predict_reports_log_loss_area_and_confusion() {
    let folder = Folder::with("0 1:-1\n1 1:1\n");
    let weight = coefficients(&folder.fit("--no-intercept"))[0];
    let told = folder.predict("0 1:-2\n0 1:1\n1 1:1\n1 1:-1\n1 1:3000\n0 1:4000\n5 1:1\n", "").ok().err;
    assert!(told.starts_with("warning: the model lacks the labels \"5\""), "{told}");
    let lines: Vec<Vec<&str>> = told.lines().skip(1).map(|line| line.split_whitespace().collect()).collect();
    let last = |line: usize| lines[line].last().unwrap().trim_end_matches('%').parse::<f64>().unwrap();
    assert_eq!(lines[1..3], [["0", "1", "2"], ["1", "1", "2"]]);
    let loss = [2.0_f64, -1.0, 1.0, -1.0].iter().map(|margin| (-margin * weight).exp().ln_1p()).sum::<f64>()
        + 4000.0 * weight;
    // Of nine pairs, four are in order and one is tied.
    assert_near(&[last(3), last(4) / (loss / 6.0), last(5), last(6)], &[1.0, 1.0, 4.5 / 9.0, 42.86], 1e-5);

    folder.fit("--loss squared-hinge");
    let told = folder.predict("1 1:1\n", "").ok().err;
    assert!(!told.contains("log loss") && !told.contains("ROC") && told.contains("accuracy 100"), "{told}");
}
