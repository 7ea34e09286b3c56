//! One random table, written in every form, gives one data set.

use std::io::Write;

use pastur::{Dataset, ReadOptions};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

/// A number, a word, a day of March 2021 and a label.
type Row = (i32, &'static str, u8, bool);

#[derive(Clone, Copy, Debug)]
struct Form {
    delimiter: &'static str,
    line_end: &'static str,
    date: u8,
    encoding: u8,
    packing: u8,
    quotes_all: bool,
    has_comma: bool,
    is_wide: bool,
    is_fenced: bool,
}

const PLAIN: Form = Form {
    delimiter: ",",
    line_end: "\n",
    date: 0,
    encoding: 0,
    packing: 0,
    quotes_all: false,
    has_comma: false,
    is_wide: false,
    is_fenced: false,
};

fn form() -> impl Strategy<Value = Form> {
    let layout = (select(&[",", ";", "\t", "|", " ", "    "][..]), select(&["\n", "\r\n", "\r"][..]));
    (layout, 0..4_u8, 0..7_u8, 0..4_u8, any::<[bool; 4]>()).prop_map(
        |((delimiter, line_end), date, encoding, packing, [quotes_all, has_comma, is_wide, is_fenced])| {
            Form {
                delimiter,
                line_end,
                date,
                encoding,
                packing,
                quotes_all,
                has_comma,
                is_wide: is_wide && encoding < 6,
                is_fenced,
            }
        },
    )
}

fn text(rows: &[Row], form: Form) -> String {
    let cell = |cell: &String| match form.quotes_all
        || cell.contains(['"', '\n'])
        || cell.contains(&form.delimiter[..1])
    {
        true => format!("\"{}\"", cell.replace('"', "\"\"")),
        false => cell.clone(),
    };
    let line =
        |cells: [String; 4]| cells.iter().map(cell).collect::<Vec<_>>().join(form.delimiter) + form.line_end;
    let of_row = |&(size, word, day, label): &Row| {
        let size =
            format!("{:.2}", f64::from(size) / 100.0).replace('.', if form.has_comma { "," } else { "." });
        let widen = |digit: char| {
            digit
                .to_digit(10)
                .filter(|_| form.is_wide)
                .map_or(digit, |digit| char::from_u32('０' as u32 + digit).unwrap())
        };
        let dates = [
            format!("2021-03-{day}"),
            format!("{day}.03.2021"),
            format!("3/{day}/2021"),
            format!("2021-03-{day}T00:00:00Z"),
        ];
        line([
            size.chars().map(widen).collect(),
            word.into(),
            dates[usize::from(form.date)].clone(),
            if label { "yes" } else { "no" }.into(),
        ])
    };
    let table =
        line(["size", "word", "day", "y"].map(String::from)) + &rows.iter().map(of_row).collect::<String>();
    if form.is_fenced { format!("```csv{0}{table}```{0}", form.line_end) } else { table }
}

fn bytes(rows: &[Row], form: Form) -> Vec<u8> {
    let text = if form.encoding < 3 { "\u{feff}" } else { "" }.to_string() + &text(rows, form);
    let bytes: Vec<u8> = match form.encoding {
        0 | 3 => text.into(),
        1 | 4 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 | 5 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
    };
    match form.packing {
        0 => bytes,
        1 => gzip(&bytes),
        2 => {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
            encoder.write_all(&bytes).unwrap();
            encoder.finish().unwrap()
        }
        _ => stored_xz(&bytes),
    }
}

/// An xz stream of one block that is not compressed, for 128 to 16,000 bytes.
fn stored_xz(bytes: &[u8]) -> Vec<u8> {
    let sum = |part: &[u8]| {
        let mut checksum = flate2::Crc::new();
        checksum.update(part);
        checksum.sum().to_le_bytes()
    };
    let summed = |part: &[u8]| [part, &sum(part)].concat();
    let size = |size: usize| [size as u8 | 0x80, (size >> 7) as u8];
    let mut block = [
        &summed(&[2, 0, 0x21, 1, 0, 0, 0, 0])[..],
        &[1],
        &(bytes.len() as u16 - 1).to_be_bytes(),
        bytes,
        &[0],
    ]
    .concat();
    let index = summed(&[[0, 1], size(block.len() + 4), size(bytes.len()), [0, 0]].concat());
    block.resize(block.len().next_multiple_of(4), 0);
    let footer = [2, 0, 0, 0, 0, 1];
    [b"\xfd7zXZ\0", &summed(&[0, 1])[..], &block, &sum(bytes), &index, &sum(&footer), &footer, b"YZ"].concat()
}

fn rows() -> impl Strategy<Value = Vec<Row>> {
    let words = select(&["red", "café", "a, b; c", "say \"hi\"", "1 2:3\n```\n4,5,6,7"][..]);
    prop::collection::vec((-99_999..99_999, words, 13..32_u8, any::<bool>()), 6..20)
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_form_of_a_table_gives_one_data_set(rows in rows(), form in form()) {
        let read = |form| Dataset::from_bytes(&bytes(&rows, form), &ReadOptions::new());
        let (plain, other) = (read(PLAIN)?, read(form)?);
        prop_assert_eq!(plain.rows(), rows.len());
        prop_assert_eq!(plain.fingerprint(), other.fingerprint());
    }

    #[test]
    fn every_form_of_a_matrix_gives_the_same_entries(entries in prop::collection::vec(any::<[i8; 3]>(), 2..9), by_columns: bool) {
        let rows: Vec<Vec<f64>> = entries.iter().map(|row| row.map(|x| f64::from(x) / 4.0 + 0.125).into()).collect();
        let (flat, count) = (rows.concat(), rows.len());
        let at = |k: usize| if by_columns { rows[k % count][k / count] } else { flat[k] };
        let halves = (0..flat.len()).flat_map(|k| half::f16::from_f64(at(k)).to_be_bytes());
        let lines = |line: fn(&Vec<f64>) -> String| rows.iter().map(line).collect::<String>().into_bytes();
        let forms = [
            npy(">f2", by_columns, &format!("{count}, 3"), halves),
            lines(|x| format!("1 3:{} 1:{} 2:{}\n", x[2], x[0], x[1])),
            lines(|x| format!("{:.18e} {:.18e} {:.18e} 1.0e0\n", x[0], x[1], x[2])),
            lines(|x| format!("{:9} {:9}\t{:<9} 1\n", x[0], x[1], x[2])),
        ];
        for bytes in forms {
            let mut found = Vec::new();
            Dataset::from_bytes(&bytes, &ReadOptions::new())?.for_each_entry(|_, _, value| found.push(value));
            prop_assert_eq!(&found, &flat);
        }
    }
}
