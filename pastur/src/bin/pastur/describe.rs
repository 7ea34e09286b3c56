//! `pastur describe`.

use pastur::text::{digits, printable};
use pastur::{ColumnDescription, Dataset, Error, ReadOptions};

use super::arguments::Describe;
use super::terminal;

/// The letters of a level that are shown.
const SHOWN: usize = 24;

pub fn run(arguments: &Describe) -> Result<(), Error> {
    pastur::parallel::memory::allow(arguments.reading.memory, 1);
    let found = Dataset::describe(
        &arguments.data,
        &arguments.columns.apply(arguments.reading.apply(ReadOptions::new())),
    )?;
    terminal::tell(&found.notices, false);
    if arguments.json {
        return terminal::write(None, |out| out.write_all(terminal::json(&found).as_bytes()));
    }
    let mut rows = vec![["column", "role", "kind", "rule", "missing", "values"].map(String::from)];
    rows.extend(found.columns.iter().map(|own| {
        let missing = digits(100.0 * own.missing, 3) + "%";
        [&own.name, own.role, own.kind.unwrap_or_default(), own.rule, &missing, &values(own)]
            .map(|cell| printable(cell).into_owned())
    }));
    let widths = [0, 1, 2, 3, 4, 5]
        .map(|column| rows.iter().map(|row| row[column].chars().count().min(100)).max().unwrap_or(0));
    terminal::write(None, |out| {
        writeln!(out, "{} rows, {} features\n", found.rows, found.features)?;
        rows.iter().try_for_each(|row| {
            writeln!(
                out,
                "{}",
                String::from_iter(row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")))
                    .trim_end()
            )
        })
    })
}

fn values(column: &ColumnDescription) -> String {
    let level = |(name, count): &(String, usize)| {
        let end = name.char_indices().nth(SHOWN).map_or(name.len(), |(end, _)| end);
        format!("{}{} ({count})", &name[..end], if end < name.len() { "…" } else { "" })
    };
    let number = |value: f64| {
        if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
            value.to_string()
        } else {
            format!("{value:e}")
        }
    };
    match (column.range, &column.dates, column.levels) {
        (Some([least, most]), ..) => {
            format!("{} to {} {}", number(least), number(most), column.unit.as_deref().unwrap_or_default())
        }
        (_, Some([first, last]), _) => format!("{first} to {last}"),
        (.., Some(levels @ 1..)) => format!(
            "{levels} distinct: {}",
            Vec::from_iter(column.commonest.iter().take(3).map(level)).join(", ")
        ),
        _ => String::new(),
    }
}
