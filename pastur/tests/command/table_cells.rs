//! Cells that are more than a number or a word, and the options that a model remembers for them.

use serde_json::json;

use crate::support::*;

fn fitted(column: [&str; 3], options: &str) -> (Folder, Run) {
    let rows = String::from_iter(column.iter().zip([1, 2, 4]).map(|(cell, y)| format!("{cell}\t{y}\n")));
    let folder = Folder::with(format!("x\ty\n{rows}"));
    let run = folder.run(&format!("fit data -o model {options}"));
    (folder, run)
}

#[test]
fn amounts_with_one_unit_are_their_numbers() {
    for (amounts, numbers) in [
        (["$1,200", "$15", "-$3"], ["1200", "15", "-3"]),
        (["($1,200.50)", "$-.5", "7"], ["-1200.5", "-0.5", "7"]),
        (["1.200,50 €", "3 €", "€2.000"], ["1200.5", "3", "2000"]),
        (["5%", "0", "-12.5 %"], ["5", "0", "-12.5"]),
        (["74 bhp", "88.5bhp", "null bhp"], ["74", "88.5", ""]),
        (["1 year", "3 years", "#DIV/0!"], ["1", "3", ""]),
        (["CHF 1'200", "CHF 3", "NA"], ["1200", "3", ""]),
    ] {
        let ((folder, run), (plain, _)) = (fitted(amounts, ""), fitted(numbers, ""));
        run.ok().says("as numbers, without the");
        assert_eq!(coefficients(&folder.json("model")), coefficients(&plain.json("model")), "{amounts:?}");
        assert_eq!(folder.run("predict model data").ok().out, plain.run("predict model data").out);
    }
    let both = Folder::with("a;b;y\n$1,200;1.200,50 €;5%\n$3;2 €;7%\n$8;1 €;9%\n");
    let plain = Folder::with("a;b;y\n1200;1200.5;5\n3;2;7\n8;1;9\n");
    assert_eq!(coefficients(&both.fit("")), coefficients(&plain.fit("")));
    assert_eq!(both.predict("a;b\n5;1.500 €\n", "").ok().out, plain.predict("a;b\n5;1500\n", "").out);
    both.predict("a;b\n£5;1 €\n", "").fails(1, "\"£5\" is not an amount in \"$\"");
    assert_eq!(Folder::with("$1,2%\n$3,7%\n$8,9%\n").run("fit data --json").ok().json()["rows"], 3);
}

#[test]
fn mixed_units_get_a_message_and_names_stay_names() {
    fitted(["$5", "€7", "$9"], "")
        .1
        .fails(1, "line 3, column 1: column \"x\" holds amounts that share no unit");
    fitted(["5%", "0.07", "9%"], "").1.fails(1, "share no unit");
    fitted(["74 bhp", "55 kW", "74 bhp"], "").1.ok().says("so it counts as text");
    for (cells, options) in
        [(["3G", "4G", "3G"], ""), (["4th", "5th", "4th"], ""), (["$3", "$4", "$3"], "--categorical x")]
    {
        let model = fitted(cells, options).0.json("model");
        assert_eq!(model["input"]["table"]["columns"][0]["categories"], json!(cells[..2]));
    }
    let terms = Folder::with("x,y\n1,36 months\n2,60 months\n3,36 months\n");
    assert_eq!(terms.fit("")["classes"], json!(["36 months", "60 months"]));
}

#[test]
fn a_spreadsheets_errors_are_missing() {
    let (folder, run) = fitted(["#VALUE!", "3", "5"], "");
    run.ok().says("read 1 spreadsheet error as missing, first \"#VALUE!\"");
    assert_eq!(folder.json("model"), fitted(["", "3", "5"], "").0.json("model"));
    fitted(["#VALUE!", "3", "5"], "--na -").1.fails(1, "is not a number");
}

#[test]
fn a_missing_category_may_be_a_level() {
    let (folder, _) = fitted(["pool", "", "NA"], "--missing category --lambda 1e-10");
    assert_eq!(folder.json("model")["format_version"], 5);
    assert_near(&folder.predict("x,k\n,1\nPool,1\n?,1\n", "").ok().numbers(), &[3.0, 1.0, 3.0], 1e-6);
}

#[test]
fn a_model_remembers_how_it_was_told_to_read() {
    let shift_jis = |text: &str| encoding_rs::SHIFT_JIS.encode(text).0.into_owned();
    // Each gives y = 2x, and then new rows in the same form and in a plain one.
    for (options, data, same, plain) in [
        ("--decimal comma", "x;y\n1;2\n3;6\n", "x;k\n1,500;a\n", "x,k\n1.5,a\n"),
        ("--decimal comma", "x;y\n1000;2\n3000;6\n", "x;k\n1.500;a\n", "x,k\n1500.0,a\n"),
        ("--decimal point", "x;y\n1000;2\n3000;6\n", "x;k\n1,500;a\n", "x;k\n1500,0;a\n"),
        ("--delimiter :", "x:y\n1:2\n3:6\n", "k:x\na:1.5\n", "k,x\na,1.5\n"),
        ("--skip 2", "a,b\n1,2\nx,y\n1,2\n3,6\n", "a,b\n1,2\nx,k\n1.5,a\n", "x,k\n1.5,a\n"),
        ("--header", "2020,2021\n1,2\n3,6\n", "2020,2021\n1.5,0\n", "1.5\n"),
        ("--encoding shift_jis", "長さ,y\n1,2\n3,6\n", "長さ,k\n1.5,a\n", "長さ,k\n1.5,a\n"),
    ] {
        let folder = Folder::with(shift_jis(data));
        folder.fit(&format!("--loss squared --lambda 1e-4 {options}"));
        assert_near(
            &folder.write("same", shift_jis(same)).run("predict model same").ok().numbers(),
            &[3.0],
            1e-3,
        );
        assert_near(&folder.predict(plain, "").ok().numbers(), &[3.0], 1e-3);
    }
}

#[test]
fn rarer_dates_are_read_or_named() {
    let expected = fitted(["2014-10-01", "2014-10-13", "2014-10-30"], "").0.json("model");
    for cell in [
        "20141013T000000",
        "20141013T0130+0130",
        "2014-10-12 24:00:00",
        "2014-10-12T23:59:60Z",
        "2014-10-12 19:00 EST",
        "Mon, 13 Oct 2014 01:00:00 CET",
    ] {
        assert_eq!(fitted(["2014-10-01", cell, "2014-10-30"], "").0.json("model"), expected, "{cell}");
    }
    for (cell, message) in [
        ("2014-10-13 10:00+99:99", "not a date in a known time zone"),
        ("2014-10-13 24:00:01", "not a date"),
        ("14/10/13", "whose year may be at either end"),
    ] {
        fitted(["2014/10/01", cell, "2014/10/30"], "").1.fails(1, message);
    }
    fitted(["2014-10-13 10:00 IST"; 3], "").1.says("their time zone is not known");
}

#[test]
fn describe_shows_each_column_as_a_fit_reads_it() {
    let folder = Folder::with(
        "id,day,price,colour,y\n1,2021-03-04,$5,red,1\n2,2021-03-01,,Red,0\n3,2021-04-01,$2.5,blue,1\n4,2021-03-09,$7,red,0\n",
    );
    let found = folder.run("describe data --json").ok().json();
    let of_all = |field: &str| {
        json!(Vec::from_iter(found["columns"].as_array().unwrap().iter().map(|own| &own[field])))
    };
    assert_eq!(of_all("rule"), json!(["row_index", "dates", "amounts", "words", "numbers"]));
    assert_eq!(of_all("role"), json!(["left out", "feature", "feature", "feature", "target"]));
    assert_eq!(of_all("missing"), json!([0.0, 0.0, 0.25, 0.0, 0.0]));
    assert_eq!(found["features"], folder.run("fit data --json").json()["features"]);
    let text = folder.run("describe data").ok().out;
    for part in ["2021-03-01 to 2021-04-01", "2.5 to 7 $", "2 distinct: red (3), blue (1)"] {
        assert!(text.contains(part), "{text}");
    }
    Folder::with("1 1:2\n").run("describe data").fails(1, "only a table");
}

#[test]
fn copied_cells_stand_before_the_answers_as_text() {
    let folder = Folder::with("x,y\n1,no\n5,yes\n");
    folder.fit("-c 100");
    let rows = "key,x,note\n007,1,=1+1\n-2,5,\"a,b\"\n";
    assert_eq!(
        folder.predict(rows, "--copy key --copy 3").ok().out,
        "key,note,prediction\n007,'=1+1,no\n-2,\"a,b\",yes\n"
    );
    assert!(
        folder
            .predict(rows, "--copy key --probabilities")
            .ok()
            .out
            .starts_with("key,label,no,yes\n007,no,0.9")
    );
    folder.predict(rows, "--copy id").fails(1, "--copy \"id\": there is no such column");
}

#[test]
fn standardized_weights_are_ranked_without_their_units() {
    let folder = Folder::with("metres,km,y\n1000,0,10\n0,1,1\n0,0,0\n1000,1,11\n");
    folder.fit("--standardize");
    assert_eq!(
        folder.run("inspect model --json").ok().json()["outputs"][0]["weights"][0]["column"],
        "metres"
    );
}

#[test]
fn an_accountants_negatives_are_numbers_beside_plain_ones() {
    let plain = Folder::with("x,y\n-5,1\n2,2\n-1.5,4\n-3,3\n").fit("--loss squared");
    for rows in ["(5),1\n2,2\n(1.5),4\n(3),3\n", "5-,1\n2,2\n1.5-,4\n-3,3\n"] {
        let folder = Folder::with(format!("x,y\n{rows}"));
        assert_eq!(coefficients(&folder.fit("--loss squared")), coefficients(&plain));
        let answers = folder.predict("x\n(7)\n-7\n", "").ok().numbers();
        assert_eq!(answers[0], answers[1]);
    }
    assert_eq!(coefficients(&Folder::with("x,y\n(1),1\n(2),2\n(1),4\n").fit("--loss squared")).len(), 3);
}
