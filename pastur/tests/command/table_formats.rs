//! JSON Lines and zip archives. Python's tests have the Parquet files and workbooks that other programs write.

use std::io::{Cursor, Write};

use crate::support::*;

const CSV: &str = "size,town,new,y\n1.50,Bath,True,1\n,\"a \"\"NaN\"\"\",False,2\n-2e1,,True,4\n";
const LINES: &str = r#"{"size": 1.50, "town": "Bath", "new": true, "y": 1}
{"y": 2, "size": NaN, "town": "a \"NaN\"", "new": false}

{"size": -2e1, "new": true, "y": 4}
"#;

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(contents).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn each_gives_the_model_of_the_csv() {
    let clean = Folder::with(CSV);
    let (model, answers) = (clean.fit(""), clean.run("predict model data").out);
    for form in [
        LINES.into(),
        format!("\u{feff}{}", LINES.replace('\n', "\r\n")).into(),
        format!("```json\n{LINES}```\n").into(),
        LINES.replace('\n', "\r").into(),
        gzip(LINES.as_bytes()),
        zip(&[("a/table.csv", CSV.as_bytes()), ("__MACOSX/a/._table.csv", b"\0")]),
        zip(&[("table", LINES.as_bytes())]),
    ] {
        let folder = Folder::with(form);
        assert_eq!(folder.fit(""), model);
        assert_eq!(folder.shell("cat data | $0 predict model -").ok().out, answers);
    }
    assert_eq!(clean.predict(&format!("{{}}\n{LINES}{{}}\n"), "").ok().numbers().len(), 5);
}

#[test]
fn what_is_no_flat_table_is_refused_by_name() {
    let nested = Folder::with(LINES.replace("\"y\": 2", "\"y\": 2, \"tags\": [1]"));
    nested.run("fit data").fails(1, "line 2: column \"tags\" is nested");
    assert_eq!(coefficients(&nested.fit("--drop tags")), coefficients(&Folder::with(CSV).fit("")));
    nested.run("predict model data").ok();
    let mut damaged = zip(&[("a", CSV.as_bytes())]);
    damaged[40] ^= 1;
    for (contents, options, message) in [
        (LINES.replace("4}", "4").into(), "", "line 4: the line is not one JSON object"),
        (LINES.replace("\"y\": 2", "\"new\": 2").into(), "", "line 2: the object has the key \"new\" twice"),
        (format!("[{LINES}]").into(), "", "a JSON array"),
        (LINES.into(), "--no-header", "names its columns"),
        (CSV.into(), "--sheet 1", "--sheet is for"),
        (zip(&[("a", b"1"), ("b", b"2")]), "", "holds \"a\", \"b\""),
        (zip(&[("a", &vec![b'1'; 65 << 20])]), "", "grows over 200 times"),
        (damaged, "", "zip archive is damaged"),
    ] {
        Folder::with(contents).run(&format!("fit data {options}")).fails(1, message);
    }
}

#[test]
#[cfg(feature = "parquet")]
fn predictions_in_parquet_are_read_back_and_damage_is_an_error() {
    let folder = Folder::with(CSV);
    folder.fit("");
    for name in ["out.parquet", "out.csv"] {
        folder.run(&format!("predict model data --copy size --copy town -o {name}")).ok();
    }
    let [parquet, csv] =
        ["parquet", "csv"].map(|end| folder.shell(&format!("$0 fit out.{end} -q -o m; cat m")).ok().out);
    assert_eq!(parquet, csv);
    let whole = std::fs::read(folder.path("out.parquet")).unwrap();
    let refused = (0..3 * whole.len()).filter(|place| {
        let mut bytes = whole.clone();
        bytes[place / 3] ^= [1, 0x40, 0xff][place % 3];
        pastur::Dataset::from_bytes(&bytes, &pastur::ReadOptions::new()).is_err()
    });
    assert!(refused.count() > whole.len());
}

/// A short, seeded form of the fuzz targets. `PASTUR_MUTATIONS` asks for more.
#[test]
#[cfg(all(feature = "parquet", feature = "xlsx"))]
fn changed_bytes_give_an_error_or_finite_numbers() {
    use pastur::parallel::kernel::Seed;
    use pastur::{Dataset, ReadOptions};
    let count = std::env::var("PASTUR_MUTATIONS").map_or(300, |count| count.parse().unwrap());
    let seeds = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../fuzz/seeds");
    for name in [
        "table/amounts",
        "table/lines",
        "table/dates",
        "packed/table.parquet",
        "packed/table.xlsx",
        "packed/table.zip",
    ] {
        let whole = std::fs::read(seeds.join(name)).unwrap();
        let mut read = 0;
        for trial in 0..count {
            let (mut bytes, seed) = (whole.clone(), Seed::new(trial));
            for change in 0..trial % 4 {
                let [at, from, kind] =
                    [0, 1, 2].map(|k| seed.child(change).child(k).value() as usize % bytes.len());
                match kind % 4 {
                    0 => bytes[at] = from as u8,
                    1 => bytes[at] = bytes[from],
                    2 => bytes.insert(at, bytes[from]),
                    _ => drop(bytes.remove(at)),
                }
            }
            if let Ok(data) = Dataset::from_bytes(&bytes, &ReadOptions::new()) {
                data.for_each_entry(|_, _, value| assert!(value.is_finite(), "{name} {trial}"));
                read += 1;
            }
        }
        assert!(read > 0, "{name}");
    }
}
