//! Each guess about a column, its note, and the option that overrules it.

use serde_json::{Value, json};

use crate::support::*;

/// A table of this column, a measurement and a target.
fn beside(name: &str, cells: &[impl AsRef<str>]) -> Folder {
    let line = |(row, cell): (usize, &_)| {
        format!("{},{},{}\n", AsRef::<str>::as_ref(cell), row * 7 % 5, row * 3 % 7)
    };
    Folder::with(format!("{name},x,y\n{}", cells.iter().enumerate().map(line).collect::<String>()))
}

fn first_column(folder: &Folder, options: &str) -> Value {
    folder.fit(options)["input"]["table"]["columns"][0].clone()
}

#[test]
fn an_identifier_is_left_out() {
    let counting: Vec<String> = (301..307).map(|number| number.to_string()).collect();
    for name in ["ticket_id", "MemberId", "Customer No.", "userid"] {
        let folder = beside(name, &counting);
        folder.run("fit data").ok().says("left out column").says("--keep");
        assert_eq!(first_column(&folder, "")["name"], "x");
        assert_eq!(first_column(&folder, "--keep 1")["name"], name);
    }
    for name in ["year", "paid", "humid"] {
        assert_eq!(first_column(&beside(name, &["301", "17", "55", "4", "90"]), "")["name"], name);
    }
    beside("shop_id", &["1", "2", "1", "2"]).run("fit data").ok().says("--categorical");
}

#[test]
fn a_leading_zero_marks_a_code() {
    let folder = beside("zip", &["02139", "00210", "94110", "02139"]);
    folder.run("fit data").ok().says("leading zero").says("--numeric");
    assert_eq!(first_column(&folder, "")["categories"], json!(["00210", "02139", "94110"]));
    assert_eq!(first_column(&folder, "--numeric zip")["categories"], json!(null));
    assert_eq!(first_column(&beside("share", &["0.5", "0", "10", "0.25"]), "")["categories"], json!(null));
}

#[test]
fn the_words_for_a_missing_value_can_be_replaced_and_are_stored() {
    let folder = Folder::with("land,y\nNA,7\nZA,1\nBW,4\n-,4\n");
    folder.run("fit data").ok().says("--na");
    assert_eq!(first_column(&folder, "--na=- --lambda 1e-10")["categories"], json!(["BW", "NA", "ZA"]));
    assert_near(&folder.predict("land\nNA\n-\n", "").ok().numbers(), &[7.0, 4.0], 1e-6);
}

#[test]
fn a_date_is_one_feature_that_is_linear_in_time() {
    // The 4th and 24th of March 2021, the 1st of May, and the 31st of December for the prediction.
    let forms = [
        ["2021-03-04", "2021-03-24", "2021-05-01", "2021-12-31"],
        ["04.03.2021", "24.03.2021", "01.05.2021", "31.12.2021"],
        ["03/04/2021", "03/24/2021", "5/1/2021", "12/31/2021"],
        ["04/03/2021 12:00", "24/03/2021 12:00", "01/05/2021 12:00", "31/12/2021 12:00"],
        ["2021-03-04T00:00:00Z", "2021-03-24T02:00:00+02:00", "2021-04-30 19:00:00.0-0500", "2021-12-31"],
        ["\"Thu, 04 Mar 2021 00:00:00 GMT\"", "2021年3月24日", "Saturday 1 May 2021", "2021/12/31"],
        ["4 Mar 2021", "\"March 24, 2021\"", "01-May-21", "12/31/2021 12:00 AM"],
    ];
    for [a, b, c, new] in forms {
        let folder = Folder::with(format!("day,y\n{a},0\n{b},20\n{c},58\n"));
        let run =
            folder.run("fit data -o model --lambda 1e-7 --json").ok().says("as dates").says("--categorical");
        assert_eq!(run.json()["features"], 1);
        assert_near(&folder.predict(&format!("day\n{new}\n{c}\n"), "").ok().numbers(), &[302.0, 58.0], 1e-6);
    }
}

#[test]
fn day_and_month_that_cannot_be_told_apart_are_asked_for() {
    let folder = Folder::with("day,y\n01/02/2021,0\n03/02/2021,2\n02/02/2021,1\n");
    folder.run("fit data").fails(1, "--dates day-first");
    folder.fit("--dates day-first --lambda 1e-7");
    assert_near(&folder.predict("day\n01/03/2021\n", "").ok().numbers(), &[28.0], 1e-6);
    // The model's order holds, whatever the new rows suggest.
    folder.predict("day\n02/13/2021\n", "").fails(1, "line 2");
    beside("day", &["2021-03-04", "2021-02-30", "2021-03-09"]).run("fit data").fails(1, "line 3");
}

#[test]
fn codes_are_left_out_and_a_slip_is_an_error() {
    beside("ticket", &["88213", "B/7 3391", "40417"])
        .run("fit data")
        .ok()
        .says("left out column \"ticket\", codes");
    for slip in ["4o417", "404l7", "40.41.7"] {
        beside("price", &["88213", slip, "40417", "1200"]).run("fit data").fails(1, "line 3");
    }
}

#[test]
fn a_column_far_from_zero_converges_to_the_fit_of_its_differences() {
    let (x, y) = sample(300, 3, 2);
    for (start, step) in [(1.7e12, 86_400_000.0), (1.7e12, 1.0), (1.6e18, 1.6e13), (4e9, 0.125), (1e7, 0.001)]
    {
        let with = |start: f64, step: f64| {
            Folder::with(table(&x, "t,y", |row| {
                format!("{},{}", start + step * (row * 7 % 300) as f64, y[row])
            }))
        };
        for (loss, method) in
            ["logistic", "squared", "poisson", "multinomial"].into_iter().zip(METHODS.iter().cycle())
        {
            let options = format!("fit data --json -o model --loss {loss} --method {method}");
            let (far, near) = (with(start, step), with(0.0, f64::min(step, 100.0)));
            let objectives =
                [&far, &near].map(|folder| number(&folder.run(&options).ok().json()["objective"]));
            assert_near(&objectives[..1], &objectives[1..], 1e-7);
            let [one, other] = [far, near].map(|folder| folder.run("predict model data").ok().numbers());
            assert_near(&one, &other, 1e-3);
        }
    }
}

#[test]
fn the_summary_shows_how_rare_a_class_is() {
    let rows: String = (0..200).map(|row| format!("{},{}\n", row % 7, u8::from(row < 2))).collect();
    let folder = Folder::with(format!("x,y\n{rows}"));
    let summary = folder.run("fit data --json").ok().json();
    assert_eq!(numbers(&summary["class_counts"]), [198.0, 2.0]);
    assert_near(&[number(&summary["commonest_accuracy"])], &[0.99], 1e-12);
    let text = folder.run("fit data").ok().out;
    assert!(text.contains("198") && text.contains("commonest"), "{text}");
}

#[test]
fn a_model_of_the_first_rules_reads_its_columns_as_it_did() {
    let columns = json!([
        {"name": "zip", "number": 1, "categories": null, "means": [0.0]},
        {"name": "day", "number": 2, "categories": ["2021-03-04"], "means": [1.0]},
        {"name": "k", "number": 3, "categories": ["1", "1.0"], "means": [0.5, 0.5]},
    ]);
    let mut model: Value = serde_json::from_str(include_str!("../fixtures/v1-table.json")).unwrap();
    for (key, value) in [
        ("loss", json!("squared")),
        ("classes", json!([])),
        ("scaling", json!(null)),
        ("rbf", json!(null)),
        ("weights", json!([[1.0, 0.5, 10.0, 20.0]])),
        ("intercepts", json!([0.0])),
    ] {
        model[key] = value;
    }
    let table = &mut model["input"]["table"];
    (table["columns"], table["width"], table["target"]["number"]) = (columns, 4.into(), 4.into());
    let run = Folder::new()
        .write("model", model.to_string())
        .predict("zip,day,k\n007,2021-03-04,1\n008,04.03.2021,1.0\n", "");
    assert_eq!(run.ok().numbers(), [17.5, 28.0]);
}
