//! One table, saved in many ways.

use crate::support::*;

const CLEAN: &str = "größe,town,rooms,sold\n1.5,Café Hill,3,yes\n2.25,Bath,2,no\n-0.5,Bath,4,yes\n1200.5,Café Hill,1,no\n3,Bath,2,no\n";

fn each_line(change: impl Fn(&str) -> String) -> String {
    CLEAN.lines().map(|line| change(line) + "\n").collect()
}

#[test]
fn every_form_gives_the_model_of_the_clean_file() {
    let continental = CLEAN.replace(',', ";").replace('.', ",");
    let quoted = each_line(|line| format!("\"{}\"", line.replace(',', "\",\"")));
    let texts = [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', " , ").replace('\n', "\u{a0}\n"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n") + ",,,\n",
        format!("{CLEAN}(5 rows)\n"),
        format!("{CLEAN}\nSource, and terms\nof use\n"),
        format!("{CLEAN}Source: the land register\n"),
        format!("{CLEAN}1206.75,Total,12,\n"),
        CLEAN.replace("3,Bath,2,no", "\u{feff}größe,town,rooms,sold\n3,Bath,2,no"),
        CLEAN.replace(',', " | ").replacen('\n', "\n---+---+---+---\n", 1) + "(5 rows)\n",
        CLEAN.replace("1200.5", "\"1,200.5\"").replace('-', "−"),
        CLEAN.replace("3,Bath,2,no\n", "3,bath,2,no"),
        CLEAN.replace("3,Bath,2,no", "3,Bath,2, NO"),
        continental.replace("1200", "1.200"),
        format!("sep=;\n{continental}"),
        format!("Houses, as of May\n\n{continental}"),
        format!("Houses\n{CLEAN}"),
        format!("Houses,,,\n,,,\n{CLEAN}"),
        format!("\u{feff}{quoted}"),
        format!("# {CLEAN}"),
        quoted.replace('.', ","),
        quoted.replace(',', ", "),
        each_line(|line| format!("{line},")),
        continental,
    ];
    let wide = || CLEAN.encode_utf16();
    let encoded = [
        CLEAN.chars().map(|letter| letter as u8).collect(),
        [0xfeff].into_iter().chain(wide()).flat_map(u16::to_be_bytes).collect(),
        wide().flat_map(u16::to_le_bytes).collect(),
        gzip(CLEAN.as_bytes()),
        [&CLEAN.as_bytes()[..CLEAN.len() - 1], b"\xa0\n"].concat(),
    ];
    let clean = Folder::with(CLEAN);
    let (expected, predictions) = (clean.fit(""), clean.run("predict model data --probabilities").out);
    for form in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let (folder, shown) = (Folder::with(&form), String::from_utf8_lossy(&form));
        assert_eq!(folder.fit(""), expected, "{shown}");
        assert_eq!(
            folder.shell("cat data | $0 predict model - --probabilities").ok().out,
            predictions,
            "{shown}"
        );
    }
}

#[test]
fn accents_match_whether_composed_or_not() {
    let folder = Folder::with(CLEAN);
    folder.fit("");
    let predict = |text: &str| folder.predict(text, "--probabilities").ok().out;
    assert_eq!(predict(&CLEAN.replace('é', "e\u{301}").replace('ö', "o\u{308}")), predict(CLEAN));
}

#[test]
fn a_header_is_told_from_a_first_row() {
    let (_, body) = CLEAN.split_once('\n').unwrap();
    assert_eq!(coefficients(&Folder::with(body).fit("")), coefficients(&Folder::with(CLEAN).fit("")));
    let rows = |text: &str| number(&Folder::with(text).run("fit data --json").ok().json()["rows"]);
    assert_eq!(rows("1,2,3\n4,5,7\n7,8,8\n"), 3.0);
    assert_eq!(rows("?,2,3\n4,5,7\n7,8,8\n"), 3.0);
    assert_eq!(rows("a,x\nb,y\na,y\nb,x\n"), 4.0);
    assert_eq!(rows("from,to\na,x\nb,y\na,y\n"), 3.0);
    assert_eq!(rows("at,x,y\n12:30,1,2\n12:30,2,3\n12:45,3,5\n"), 3.0);
}

#[test]
fn what_is_ambiguous_names_the_option_that_settles_it() {
    let cases = [
        ("x;y\n1,500;1\n2,250;2\n3,125;4\n", "line 2, column 1", "--decimal comma"),
        ("x;y\n1,5;1.5\n2,5;2.5\n3,5;4.5\n", "line 2, column 2", ""),
        ("1,oops,3\n4,5,6\n7,8,9\n1,1,1\n", "line 1, column 2", "--header"),
        ("0,1,2\n4.5,5,6\n7,8,9\n1,1,1\n", "line 1, column 1", "--header"),
    ];
    for (text, place, option) in cases {
        let (folder, run) = (Folder::with(text), Folder::with(text).run("fit data"));
        run.fails(1, place);
        run.fails(1, option);
        if !option.is_empty() {
            assert_eq!(folder.run(&format!("fit data --json {option}")).ok().json()["rows"], 3);
        }
    }
}

#[test]
fn points_that_may_group_thousands_draw_a_warning() {
    let folder = Folder::with("x;y\n1.500;1\n250;2\n3.125;4\n");
    folder.run("fit data").ok().says("--decimal comma");
    let plain = Folder::with("x;y\n1500;1\n250;2\n3125;4\n").fit("");
    assert_eq!(coefficients(&folder.fit("--decimal comma")), coefficients(&plain));
}

#[test]
fn a_broken_table_is_refused_with_its_line() {
    let cases = [
        (CLEAN.replace("Bath,4,yes", "Bath,4"), "line 4: the row has 3 cells, and the others have 4"),
        (CLEAN.replace("Bath,4,yes", "Bath,4,yes,5"), "line 4: the row has 5 cells"),
        (CLEAN.replace("4,yes", "4,\"yes"), "line 4: a quote opens here"),
        (
            CLEAN.replace('\n', "\r\n\r\n").replace("4,yes", "four,yes"),
            "line 7, column 3: \"four\" is not a number",
        ),
        (CLEAN.replace("2.25", "1e999"), "line 3, column 1: \"1e999\" is not a finite number"),
        ("a,b\n".into(), "no row of data"),
        ("a\n1\n".into(), "one column"),
        ("PK\u{3}\u{4}".into(), "zip archive is damaged"),
        (CLEAN.replace("3,Bath,2,no\n", "Bath Spa by the river"), "line 6: the row has 1 cell"),
        (CLEAN.replace("3,Bath", "\nA remark\n3,Bath"), "line 7: the row has 1 cell"),
    ];
    for (text, message) in cases {
        Folder::with(text).run("fit data").fails(1, message);
    }
}

#[test]
fn aligned_tables_give_the_model_of_the_clean_one() {
    let expected = coefficients(&Folder::with("a b,k,y\n1.5,u v,3\n-2,w,1\n4,w,0\n0.25,u v,7\n").fit(""));
    let forms = [
        // R's `write.table`, with row numbers and with row names.
        "\"a b\" \"k\" \"y\"\n\"1\" 1.5 \"u v\" 3\n\"2\" -2 \"w\" 1\n\"3\" 4 \"w\" 0\n\"4\" 0.25 \"u v\" 7\n",
        "a k y\nAsh 1.5 u 3\nElm -2 w 1\nFir 4 w 0\nOak 0.25 u 7\n",
        "# a k y\n  1.50  u\t 3\n -2.00  w\t 1\n  4.00  w\t 0\n  0.25  u\t 7 \n",
    ];
    for form in forms {
        assert_eq!(coefficients(&Folder::with(form).fit("")), expected, "{form}");
    }
}

#[test]
fn one_file_has_one_encoding() {
    let categories =
        |bytes: &[u8]| Folder::with(bytes).fit("")["input"]["table"]["columns"][0]["categories"].clone();
    // É and a closing quote are valid UTF-8 together.
    assert_eq!(categories(b"k,y\nCAF\xc9\x94,1\nth\xe9,2\nth\xe9,4\n"), serde_json::json!(["CAFÉ”", "thé"]));
    let text = "都道府県の名前,平均の値\n東京都千代田区,1\n大阪府大阪市北区,2\n東京都千代田区,4\n";
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_eq!(
            categories(&text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>()),
            categories(text.as_bytes())
        );
    }
    let named = Folder::with(encoding_rs::SHIFT_JIS.encode(text).0).fit("--encoding shift_jis");
    assert_eq!(named["input"]["table"]["columns"], Folder::with(text).fit("")["input"]["table"]["columns"]);
}

#[test]
fn a_second_header_and_a_zero_byte_are_named() {
    Folder::with("size,mass,y\ncm,kg,s\n1,2,3\n4,5,6\n7,8,8\n").run("fit data").fails(1, "header");
    for start in ["x,y\n1,2\n3", "1 1:2\n0 1:1\n1 1:3"] {
        Folder::with(format!("{start}\0\n")).run("fit data").fails(1, "line 3");
        Folder::with(format!("{start}\0\n")).run("fit data").fails(1, "NUL byte");
    }
}
