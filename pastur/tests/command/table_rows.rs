//! Which lines of a table are rows of data.

use proptest::prelude::*;

use crate::support::*;

/// y = a + b.
fn sums() -> Folder {
    let folder = Folder::with("a,b,y\n1,10,11\n3,12,15\n2,14,16\n2,12,14\n");
    folder.fit("--loss squared --lambda 1e-12");
    folder
}

#[test]
fn a_row_of_empty_cells_gets_its_answer() {
    let folder = sums();
    for (rows, expected) in [
        ("a,b\n1,10\n,\n3,12\n", &[11.0, 14.0, 15.0][..]),
        ("a,b\n\"\",\" \"\n\n3,12\n,\n\n", &[14.0, 15.0]),
        (",\n3,12\n", &[14.0, 15.0]),
        ("1,\n3,\n", &[13.0, 15.0]),
        ("NA,\n3,12\n", &[14.0, 15.0]),
        (",\na,b\n1,10\n", &[11.0]),
    ] {
        assert_near(&folder.predict(rows, "").ok().numbers(), expected, 1e-6);
    }
    let folder = Folder::with("x,y\n1,2\n3,6\n");
    folder.fit("--loss squared --lambda 1e-12");
    assert_near(
        &folder.predict("\nx\n1\n\n\"\"\n \n5\n\n", "").ok().numbers(),
        &[2.0, 4.0, 4.0, 4.0, 10.0],
        1e-6,
    );
    let folder = Folder::with("k,x,y\nred,1,2\nblue,3,6\nred,2,4\n");
    folder.fit("");
    assert_eq!(folder.predict("red,\nblue,3\nred,2\n", "").ok().numbers().len(), 3);
}

#[test]
fn predict_answers_each_row_in_its_place() {
    let model = pastur::Model::load(sums().path("model")).unwrap();
    type Row = (Option<i32>, Option<i32>, usize);
    let cell = || prop::option::weighted(0.6, -50..50_i32);
    let tables =
        (prop::collection::vec((cell(), cell(), 0..4_usize), 0..12), any::<bool>(), 0..3_usize, 0..3_usize);
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let check = |(mut rows, has_header, delimiter, end): (Vec<Row>, bool, usize, usize)| {
        rows.push((Some(1), Some(1), 0));
        let (delimiter, end) = ([",", ";", "\t"][delimiter], ["\n", "\r\n", "\r"][end]);
        let mut text = if has_header { format!("a{delimiter}b{end}") } else { String::new() };
        for &(a, b, style) in &rows {
            let show = |cell: Option<i32>| {
                cell.map_or(["", "\"\"", "NA", "#DIV/0!"][style].into(), |own| own.to_string())
            };
            text += &format!("{}{delimiter}{}{}", show(a), show(b), end.repeat(1 + style / 3));
        }
        let data = pastur::Dataset::from_bytes(text.as_bytes(), &pastur::ReadOptions::for_model(&model));
        let answers = model.predict(data.expect(&text)).unwrap();
        let found = Vec::from_iter((0..answers.rows()).map(|row| answers.value(row).unwrap().round() as i32));
        prop_assert_eq!(
            found,
            Vec::from_iter(rows.iter().map(|row| row.0.unwrap_or(2) + row.1.unwrap_or(12))),
            "{:?}",
            text
        );
        Ok(())
    };
    runner.run(&tables, check).unwrap();
}

#[test]
fn totals_are_left_out_and_their_likes_are_not() {
    let body = "shop,kind,x,y\nAsh,a,1.25,300\nElm,b,2,400\nAsh,b,4,234\nElm,a,8,300\n";
    for (last, rows) in [
        ("Total,,,1234", 4),
        ("GRAND TOTAL:,,3.8,1234", 4),
        (",,15.25,1234", 4),
        ("Total,a,3,500", 5),
        ("Elm,,15.25,1234", 5),
        (",,15,1234", 5),
    ] {
        let run = Folder::with(format!("{body}{last}\n")).run("fit data --json").ok();
        assert_eq!(
            (&run.json()["rows"], run.err.contains("line 6, which holds the totals")),
            (&rows.into(), rows == 4),
            "{last}"
        );
    }
    let prices = Folder::with("x;y\n1;1,50 €\n2;1.000,25 €\n5;3,00 €\nSumme;1.004,75 €\n");
    assert_eq!(prices.run("fit data --json").ok().json()["rows"], 3);
}

#[test]
fn a_repeated_header_is_no_class() {
    let part = "from,to\na,x\nb,y\na,y\n";
    let run = Folder::with(part.repeat(3))
        .run("fit data --json")
        .ok()
        .says("2 repetitions of the header, first at line 5");
    assert_eq!((&run.json()["classes"], &run.json()["rows"]), (&serde_json::json!(["x", "y"]), &9.into()));
    assert_eq!(Folder::with("1,2\n3,5\n1,2\n").run("fit data --json").json()["rows"], 3);
}
