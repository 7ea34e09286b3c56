use crate::support::*;

const CLEAN: &str = "1 1:0.5 3:2\n-1 2:1\n-1\n1 1:1.5 2:-1\n";

#[test]
fn every_way_to_write_a_file_gives_the_same_model() {
    let expected = Folder::with(CLEAN).fit("");
    let utf_16: Vec<u8> = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let decorated =
        "# made by hand\n\n  1 qid:7 1:.5\t3:2. # one\n-1 qid:7 2:1e0 3:0 \n\n-1#none\n1.0 1:+1.5 2:-1";
    let texts = [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        format!("\u{feff}{CLEAN}"),
        decorated.into(),
        "1 3:2 qid:1 2:0 1:0.5 # falling\n-1 2:1\n-1\n1 2:-1 1:1.5".into(),
        format!("```text\n{CLEAN}```\n"),
        CLEAN.replace('1', "１"),
    ];
    for form in texts.map(String::into_bytes).into_iter().chain([gzip(CLEAN.as_bytes()), utf_16]) {
        let folder = Folder::with(form);
        assert_eq!(folder.fit(""), expected);
        folder.shell("cat data | $0 fit - -o piped").ok();
        assert_eq!(folder.json("piped"), expected);
    }
}

#[test]
fn a_fault_is_named_with_its_line_and_column() {
    let cases = [
        ("1 2:0 3:1 1:1 2:1", "column 15: index 2 is in this row twice"),
        ("1 2:1 2:1", "column 7: index 2 is in this row twice"),
        ("1 1:1 x", "column 7: \"x\" is not index:value"),
        ("1 1:", "column 3: \"1:\" is not index:value"),
        ("1 1:0,5", "column 3: \"1:0,5\" is not index:value"),
        ("1 -1:1", "column 3: \"-1:1\" is not index:value"),
        ("1:1 2:1", "column 1: the row starts with \"1:1\" and has no label"),
        ("cat 1:1", "column 1: the label \"cat\" is not a number"),
        ("1,2 1:1", "column 1: the label \"1,2\" has a comma"),
    ];
    for (row, message) in cases {
        Folder::with(format!("{CLEAN}{row}\n")).run("fit data").fails(1, &format!("data: line 5, {message}"));
    }
    for end in ["\n", "\r\n", "\r"] {
        let long = (CLEAN.repeat(300_000) + "1 x\n").replace('\n', end);
        Folder::with(long).run("fit data").fails(1, "line 1200001, column 3");
    }
    Folder::with("").run("fit data").fails(1, "no rows");
    Folder::with("1\n-1\n").run("fit data").fails(1, "no row has a feature");
    Folder::with(&gzip(CLEAN.as_bytes())[..30]).run("fit data").fails(1, "gzip stream is damaged");
    Folder::with(CLEAN).run("fit data --target y").fails(1, "for CSV tables");
}

#[test]
fn the_base_can_be_declared_and_a_wrong_one_is_pointed_out() {
    let folder = Folder::with(CLEAN);
    let one_based = coefficients(&folder.fit(""));
    folder.predict("1 0:1 1:1\n", "").ok().says("off by one");
    assert_eq!(coefficients(&folder.fit("--zero-based")), [&[0.0], &one_based[..]].concat());
}

#[test]
fn standardising_sparse_data_only_scales() {
    let folder = Folder::with("1 1:4\n2\n4 1:4\n3\n");
    let model = folder.fit("--standardize");
    assert_eq!(model["scaling"], serde_json::json!({"centres": [0.0], "scales": [2.0]}));
}
