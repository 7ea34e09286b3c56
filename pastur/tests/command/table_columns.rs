//! What becomes of each column, in training and in prediction.

use serde_json::json;

use crate::support::*;

/// price = 2·size + 10 where the colour is red.
const HOUSES: &str = ",price,name,size,colour\n0,12,Ash,1,red\n1,4,Elm,2,blue\n2,16,Fir,3,red\n3,8,Oak,4,blue\n4,20,Yew,5,red\n";

fn houses(options: &str) -> Folder {
    let folder = Folder::with(HOUSES);
    // The penalty alone fixes the sum of the levels, so a smaller one would leave rounding of ε/λ in it.
    folder.fit(&format!("--target PRICE --lambda 1e-8 {options}"));
    folder
}

#[test]
fn an_index_and_free_text_are_left_out_with_a_note() {
    let run = Folder::with(HOUSES).run("fit data --target 2 --json").ok();
    assert_eq!((&run.json()["features"], &run.json()["target"]), (&json!(3), &json!("price")));
    run.says("left out column 1, a row index").says("left out column \"name\", whose text");
    let kept = Folder::with(HOUSES).run("fit data --target price --keep 1 --keep name --drop colour --json");
    assert_eq!(kept.json()["features"], 7);
    assert!(Folder::with(HOUSES).run("fit data").ok().out.contains("target               colour\n"));
}

#[test]
fn predict_matches_by_name_and_repeats_the_encoding() {
    for folder in [houses(""), houses("--standardize")] {
        let run = folder.predict("extra, Colour ,SIZE\nx,RED,10\ny,blue,10\nz,red,NA\nw,?,10\n", "").ok();
        assert_near(&run.says("mean for 2 missing cells").numbers(), &[30.0, 20.0, 16.0, 26.0], 1e-6);
        assert_near(&folder.predict("size,colour\n0,green\n", "").says("\"green\"").numbers(), &[5.0], 1e-6);
        assert_near(&folder.predict("9,Box,10,red\n", "").says("no names to match").numbers(), &[30.0], 1e-6);
        folder.predict("price,size,colour\n33,10,red\n", "").says("RMSE 3.0000");
        folder.predict("price,colour\n1,red\n", "").fails(1, "needs column \"size\"");
        folder.predict("size,colour\nbig,red\n", "").fails(1, "line 2, column 1");
        folder.predict("1 1:1\n", "").fails(1, "fitted on a CSV table");
    }
}

#[test]
fn standardising_stores_each_mean_and_deviation() {
    let scaling = &houses("--standardize").json("model")["scaling"];
    assert_near(&[0, 1].map(|k| number(&scaling["centres"][k])), &[3.0, 0.0], 1e-15);
    assert_near(&[0, 1].map(|k| number(&scaling["scales"][k])), &[2_f64.sqrt(), 1.0], 1e-15);
}

#[test]
fn missing_cells_follow_the_option() {
    let folder = Folder::with("x,y\n1,1\n?,5\n2,2\nNA,7\n6,3\n9,\n");
    let fit = |text: &str| coefficients(&Folder::with(text).fit(""));
    folder.run("fit data -o model").ok().says("mean for 2 missing cells").says("1 row with no target");
    assert_eq!(coefficients(&folder.json("model")), fit("x,y\n1,1\n3,5\n2,2\n3,7\n6,3\n"));
    assert_eq!(coefficients(&folder.fit("--missing drop")), fit("x,y\n1,1\n2,2\n6,3\n"));
    assert_eq!(folder.predict("x\n?\n1\n", "").ok().out.lines().position(|line| line == "NA"), Some(0));
    folder.run("fit data --missing error").fails(1, "line 3, column 1");
}

#[test]
fn a_table_with_no_usable_row_names_the_cause() {
    Folder::with("x,y\n1,\n2,\n").run("fit data").fails(1, "none has a value in the target, column \"y\"");
    Folder::with("a,b,y\n1,,1\n,2,2\n").run("fit data --missing drop").fails(1, "--missing drop leaves out");
}

#[test]
fn numbers_are_never_retyped_unasked() {
    let folder = Folder::with("doors,y\n2,1\n4,2\n5more,3\n2,1\n");
    folder.run("fit data").fails(1, "line 4, column 1: \"5more\" is not a number");
    assert_eq!(folder.fit("--categorical doors")["weights"][0].as_array().unwrap().len(), 3);
}

#[test]
fn letter_case_merges_labels_with_a_warning_unless_kept() {
    let folder = Folder::with("x,y\n1,a\n2,A\n3,b\n4,a\n");
    assert_eq!(folder.run("fit data --json").says("\"A\" and \"a\"").json()["classes"], json!(["a", "b"]));
    assert_eq!(folder.fit("--keep-case")["classes"], json!(["A", "a", "b"]));
}

#[test]
fn a_wrong_column_or_target_is_explained() {
    Folder::with(HOUSES).run("fit data --target cost").fails(1, "no such column; they are \"\", \"price\"");
    Folder::with(HOUSES).run("fit data --target price --drop price").fails(1, "neither --drop");
    Folder::with(HOUSES).run("fit data --loss squared").fails(1, "the target is text");
    let names: String = (0..50).map(|k| format!("{},car {k}\n", k % 7)).collect();
    Folder::with(names).run("fit data").fails(1, "no classes; name the target with --target");
}
