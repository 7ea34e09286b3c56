//! Whether two labels, or two categories, are the same.

use serde_json::json;

use crate::support::*;

const LONG: [&str; 2] = ["1234567890123456781", "1234567890123456782"];

#[test]
fn numbers_that_round_to_one_double_are_two_classes() {
    let [one, other] = LONG;
    for text in [format!("x,y\n1,{one}\n2,{other}\n"), format!("{one} 1:1\n{other} 1:2\n")] {
        let folder = Folder::with(text);
        assert_eq!(folder.fit("--loss logistic -c 100")["classes"], json!(LONG));
        assert_eq!(
            folder.run("predict model data").ok().says("accuracy 100").out,
            format!("{one}\n{other}\n")
        );
    }
    let folder = Folder::with(npy("|i1", false, "2, 1", [1, 2]));
    folder.write(
        "y",
        npy("<i8", false, "2,", LONG.iter().flat_map(|label| label.parse::<i64>().unwrap().to_le_bytes())),
    );
    assert_eq!(folder.fit("--labels y --loss logistic")["classes"], json!(LONG));
    let folder = Folder::with(format!("k,y\n{one},1\n{other},5\n{one},2\n"));
    assert_eq!(folder.fit("--categorical k")["input"]["table"]["columns"][0]["categories"], json!(LONG));
}

#[test]
fn two_spellings_of_a_number_are_merged_with_a_note() {
    for text in ["x,y\n1,7.1\n2,7.10\n3,8\n", "7.1 1:1\n7.10 1:2\n8 1:3\n"] {
        let folder = Folder::with(text);
        let run = folder.run("fit data --loss logistic --json").ok();
        assert_eq!(run.json()["classes"], json!(["7.1", "8"]));
        run.says("\"7.1\" and \"7.10\"").says("--keep-spelling");
        assert_eq!(
            folder.fit("--loss logistic --keep-spelling -c 1e4 --rbf 1 --components 99")["classes"],
            json!(["7.1", "7.10", "8"])
        );
        assert_eq!(folder.run("predict model data").ok().says("accuracy 100").out, "7.1\n7.10\n8\n");
    }
}

#[test]
fn two_spellings_are_not_yet_two_classes() {
    Folder::with("x,y\n1,007\n2,7\n").run("fit data --loss logistic").fails(1, "--keep-spelling");
}

#[test]
fn a_category_matches_every_spelling_of_its_number() {
    let folder = Folder::with("k,y\n1,5\n2,9\n3,1\n");
    folder.fit("--categorical k --lambda 1e-10");
    let run = folder.predict("k\n1.0\n2e0\n+3\n", "").ok();
    assert_eq!(run.err, "");
    assert_near(&run.numbers(), &[5.0, 9.0, 1.0], 1e-6);
    folder.fit("--categorical k --keep-spelling");
    folder.predict("k\n1.0\n", "").ok().says("warning");
}

#[test]
fn labels_that_the_model_lacks_are_named() {
    let folder = Folder::with("x,y\n1,no\n2,yes\n");
    folder.fit("-c 100");
    folder.predict("x,y\n1,no.\n2,yes.\n", "").ok().says("\"no.\", \"yes.\"").says("accuracy 0");
    for [fitted, given] in [[["0", "1"], ["False", "True"]], [["False", "True"], ["0", "1.0"]]] {
        let table = |[no, yes]: [&str; 2]| format!("x,y\n1,{no}\n2,{yes}\n");
        folder.write("data", table(fitted)).fit("-c 100");
        assert!(!folder.predict(&table(given), "").ok().says("accuracy 100").err.contains("warning"));
    }
}
