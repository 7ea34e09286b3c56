//! Files that exceed the memory, and predictions in blocks.

use std::fmt::Write;

use pastur::{Answer, Dataset, Model, ReadOptions};

use crate::support::*;

const CAP: &str = "--memory 48M";

/// Fits `data` in memory and streamed. Returns both models, once their objectives are seen to agree.
#[track_caller]
fn fit_both(folder: &Folder, options: &str) -> [serde_json::Value; 2] {
    let [(held, ample), (streamed, short)] = ["", CAP].map(|cap| {
        let run = folder.run(&format!("fit data --json -o model {options} {cap}")).ok();
        (folder.json("model"), run)
    });
    assert_eq!(short.err, ample.err);
    let (short, ample) = (short.json(), ample.json());
    assert!(ample["passes"].is_null() && number(&short["passes"]) >= 2.0, "{options}: {short}");
    assert_near(&[number(&short["objective"]) / number(&ample["objective"])], &[1.0], 1e-8);
    [held, streamed]
}

/// 40 MB of features, with labels in `y`.
fn array() -> (Folder, Vec<Vec<f64>>) {
    let (x, y) = sample(50_000, 100, 2);
    let folder =
        Folder::with(npy("<f8", false, "50000, 100", x.concat().into_iter().flat_map(f64::to_le_bytes)));
    folder.write("y", npy("|u1", false, "50000,", y.iter().map(|&y| y as u8)));
    (folder, x)
}

#[test]
fn an_array_is_read_where_it_lies_or_decoded_once() {
    let (folder, x) = array();
    for options in ["", "--standardize --offset 3", "--l1-ratio 1 --lambda 0.01", "--rbf 0.01 --components 8"]
    {
        fit_both(&folder, &format!("--labels y {options}"));
    }
    let [held, streamed] = fit_both(&folder, "--labels y --lambda auto --errors robust --loss squared");
    assert_near(&[number(&streamed["lambda"]) / number(&held["lambda"])], &[1.0], 1e-6);
    assert_near(&numbers(&streamed["standard_errors"][0]), &numbers(&held["standard_errors"][0]), 1e-9);

    let answers = folder.run("predict model data --labels y").ok();
    let by_columns = (0..100).flat_map(|column| x.iter().flat_map(move |row| row[column].to_be_bytes()));
    folder.write("data", npy(">f8", true, "50000, 100", by_columns));
    let piped = folder.shell("cat data | $0 predict model - --labels y").ok();
    assert_eq!((answers.numbers().len(), &answers.out, &answers.err), (50_000, &piped.out, &piped.err));
    fit_both(&folder, "--labels y");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error_and_nothing_is_left_on_it() {
    let (folder, _) = array();
    std::fs::create_dir(folder.path("spare")).unwrap();
    let fit = |limit: &str, options: &str| {
        folder.shell(&format!("trap '' XFSZ; {limit} TMPDIR=spare $0 fit data --labels y {CAP} {options}"))
    };
    fit("", "--standardize").ok();
    fit("ulimit -f 2000;", "--standardize").fails(1, "a temporary file, which cannot be written in spare");
    // The quantized copy is not needed.
    fit("ulimit -f 2000;", "--method preconditioned").ok();
    assert_eq!(folder.path("spare").read_dir().unwrap().count(), 0);
}

#[test]
fn libsvm_text_is_streamed_as_sparse_rows_or_as_dense_ones() {
    let (x, y) = sample(25_000, 100, 2);
    for spread in [1, 7] {
        let mut text = String::new();
        for (row, (x, y)) in x.iter().zip(&y).enumerate() {
            write!(text, "{y}").unwrap();
            // Every other column is empty.
            let indices = (0..).map(|column| 2 * (column * spread + row % spread) + 2);
            x.iter().zip(indices).for_each(|(x, index)| write!(text, " {index}:{}", 8.0 * x + 9.0).unwrap());
            text.push('\n');
        }
        let folder = Folder::with(text + "1 1:1\n");
        fit_both(&folder, "--standardize");
        assert_blocks_agree(&folder, "");
        folder.shell("echo 1 2:x >> data; $0 predict model data -o old").fails(1, "line 25002");
        assert!(!folder.path("old").exists());
    }
}

/// The command, which reads blocks, answers as the library does from all rows at once.
#[track_caller]
fn assert_blocks_agree(folder: &Folder, copy: &str) {
    let model = Model::load(folder.path("model")).unwrap();
    let options = copy.split_whitespace().fold(ReadOptions::for_model(&model), ReadOptions::copy);
    let (data, mut expected) = (Dataset::read(folder.path("data"), &options).unwrap(), Vec::new());
    let notices = data.notices().to_vec();
    let whole = model.predict(data).unwrap();
    whole.write_csv(Answer::Probabilities, &mut expected).unwrap();
    let copy = if copy.is_empty() { String::new() } else { format!("--copy {copy}") };
    let run = folder.run(&format!("predict model data --probabilities {copy}")).ok();
    assert!(run.out.as_bytes() == expected);
    let area = whole.assessment().unwrap().area_under_curve.unwrap();
    notices.iter().fold(run.says(&format!("(AUC) {area:.6}")), |run, notice| run.says(&notice.to_string()));
}

#[test]
fn a_table_has_the_schema_of_all_its_rows() {
    const ROWS: usize = 60_000;
    let (x, y) = sample(ROWS, 48, 2);
    let header = format!("id,late,town,price,{}y\r\n", String::from_iter((0..48).map(|k| format!("x{k},"))));
    let mut text = header.clone().into_bytes();
    for (row, (x, y)) in x.iter().zip(y).enumerate() {
        // Only the last rows show what `late` is, and the encoding. Most line ends are inside a cell.
        let late = if row < ROWS - 100 { String::new() } else { format!("\"{},5\"", row % 7) };
        let town: &[u8] =
            if row == ROWS - 9 { b"K\xf6ln" } else { [&b"\"a\n\n\n\nb\""[..], b"c", b"#N/A"][row % 3] };
        let numbers = String::from_iter(x.iter().map(|x| format!("{},", 8.0 * x)));
        text.extend(
            [format!("{row},{late},").as_bytes(), town, format!(",${},{numbers}{y}\r\n", row % 9).as_bytes()]
                .concat(),
        );
        text.extend(header.bytes().filter(|_| row == ROWS / 2));
    }
    let folder = Folder::with(&text);
    let [held, streamed] = fit_both(&folder, "");
    assert_eq!(held["input"], streamed["input"]);
    let columns = &streamed["input"]["table"]["columns"];
    assert_eq!(columns[1]["categories"], serde_json::json!(["a\n\n\n\nb", "c", "Köln"]), "{columns}");
    assert_near(
        &numbers(&columns[0]["means"]),
        &[(ROWS - 100..ROWS).map(|row| (row % 7) as f64 + 0.5).sum::<f64>() / 100.0],
        1e-12,
    );
    assert_blocks_agree(&folder, "price");

    let line = text.iter().filter(|&&byte| byte == b'\n').count() + 1;
    folder.write("data", [&text[..], b"1,2\n3,4\n"].concat());
    folder.run(&format!("fit data {CAP}")).fails(1, &format!("line {line}: the row has 2 cells"));
}

#[test]
fn aligned_text_and_utf_16_are_the_same_table_in_any_block() {
    // Long cells make few rows fill several blocks.
    let row = |row: usize| {
        [format!("{}", row % 11), format!("\"{}\n{}\"", "é".repeat(400), row % 3), format!("{}", row % 5)]
    };
    let table = |between: &str| {
        format!(
            "x{between}t{between}y\n{}",
            String::from_iter((0..4000).map(|k| row(k).join(between) + "\n"))
        )
    };
    let model = Folder::with(table(",")).fit("--loss squared");
    assert_eq!(model["weights"][0].as_array().unwrap().len(), 4);
    assert_eq!(Folder::with(table("   ")).fit("--loss squared"), model);
    // A stray byte early on does not make Windows-1252 of the UTF-8 that comes in later blocks.
    let late =
        [b"x,t,y\n1,\x92,2\n", "2,a,3\n".repeat(200_000).as_bytes(), "3,é,1\n4,é,1\n".as_bytes()].concat();
    assert_eq!(
        Folder::with(late).fit("--loss squared")["input"]["table"]["columns"][1]["categories"],
        serde_json::json!(["a", "é", "’"])
    );
    let wide = Vec::from_iter(format!("\u{feff}{}", table(",")).encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(Folder::with(&wide).fit("--loss squared"), model);
    Folder::with([&wide[..], b"\0\xd8"].concat())
        .run("fit data")
        .fails(1, "line 8002: these bytes are not UTF-16LE");
}
