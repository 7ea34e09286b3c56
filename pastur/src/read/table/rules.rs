//! Every guess about a column. The first rule that holds decides, and `docs/tables.md` lists them by these names.

use super::Table;
use super::profile::{Counts, Trait};
use crate::data::{Rules, fold};
use crate::{Error, ErrorKind, Notice};

/// How a column is read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number,
    Text,
    /// With whether the day comes first, where that matters.
    Date(Option<bool>),
}

/// What a rule says of a column.
enum Verdict {
    /// Of this kind, with any note that follows the column's name.
    Use(Kind, Option<&'static str>),
    /// For this reason, unless the user keeps it as this kind.
    LeaveOut(&'static str, Kind),
}

type Rule = fn(&Facts) -> Result<Option<Verdict>, Error>;

/// With their names, and the set of rules that first had each.
const RULES: [(Rule, &str, Rules); 8] = [
    (row_index, "row_index", Rules::First),
    (identifier, "identifier", Rules::Second),
    (dates, "dates", Rules::Second),
    (mixed_codes, "mixed_codes", Rules::Second),
    (free_text, "free_text", Rules::First),
    (leading_zeros, "leading_zeros", Rules::Second),
    (words, "words", Rules::First),
    (repeated_identifier, "repeated_identifier", Rules::Second),
];

/// A column's kind, unless it is left out, and the name of the rule that says so.
pub(super) type Decision = (Option<Kind>, &'static str);

/// One column, as a rule sees it.
#[derive(Clone, Copy)]
pub(super) struct Facts<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) column: usize,
    pub(super) counts: Counts,
}

fn row_index(facts: &Facts) -> Result<Option<Verdict>, Error> {
    const NAMES: [&str; 10] =
        ["id", "index", "idx", "row", "rowid", "row_id", "row.names", "rownames", "no.", "#"];
    let (name, filled) =
        (facts.table.names.as_ref().map(|names| fold(&names[facts.column])), facts.counts[Trait::Filled]);
    let is_spelled_so = facts.counts[Trait::Digits] == filled || facts.table.options.rules > Rules::First;
    let is_index = match name.as_deref() {
        Some(name) if NAMES.contains(&name) || (facts.column == 0 && ["", "unnamed: 0"].contains(&name)) => {
            // The count of many is an estimate.
            facts.whole_numbers().is_some()
                && facts.distinct()? >= if filled < 8000.0 { filled } else { 0.95 * filled }
        }
        // Without a name, only a long count from 0 or 1 is surely no measurement.
        None if facts.column == 0 && filled >= 20.0 => {
            facts.whole_numbers().is_some_and(|(first, counts)| counts && first <= 1.0)
        }
        _ => false,
    };
    Ok((is_index && is_spelled_so).then_some(Verdict::LeaveOut("a row index", Kind::Number)))
}

fn identifier(facts: &Facts) -> Result<Option<Verdict>, Error> {
    let is_identifier = match facts.naming() {
        Naming::Identifier => facts.whole_numbers().is_some() && facts.is_mostly_distinct(2.0)?,
        Naming::Doubtful => {
            facts.counts[Trait::Filled] >= 4.0 && facts.whole_numbers().is_some_and(|(_, counts)| counts)
        }
        Naming::Other => false,
    };
    let kind = if facts.is_padded() { Kind::Text } else { Kind::Number };
    Ok(is_identifier.then_some(Verdict::LeaveOut("an identifier by its name and its distinct numbers", kind)))
}

fn dates(facts @ Facts { table, counts, .. }: &Facts) -> Result<Option<Verdict>, Error> {
    if 2.0 * counts[Trait::Date] <= counts[Trait::Filled]
        && counts[Trait::Date] + counts[Trait::Monthly] < counts[Trait::Filled]
    {
        return Ok(None);
    }
    let [day, month, dotted, unsure] =
        [Trait::DayFirst, Trait::MonthFirst, Trait::UnsureDotted, Trait::Unsure].map(|of| counts[of]);
    let told = if day + month > 0.0 { Some(day >= month) } else { (dotted > 0.0).then_some(true) };
    let day_first = table.options.table.day_first.or(told);
    let is_mixed = counts[Trait::YearFirst] > 0.0 && counts[Trait::ShortYear] > 0.0;
    if is_mixed && table.options.table.day_first.is_none() && table.options.rules == Rules::Third {
        return Err(ErrorKind::Ambiguous.because(format!(
            "{} has dates with the year first, and others such as 21/03/24, whose year may be at either end; write their years in full, or say with --dates that those come last",
            table.describe(facts.column)
        )));
    } else if day_first.is_none() && unsure > 0.0 {
        return Err(ErrorKind::Ambiguous.because(format!(
            "the dates in {} may have the day or the month first; say which with --dates day-first or --dates month-first",
            table.describe(facts.column)
        )));
    }
    // Its note waits for its origin and unit.
    Ok(Some(Verdict::Use(Kind::Date(day_first), None)))
}

fn mixed_codes(facts @ Facts { counts, .. }: &Facts) -> Result<Option<Verdict>, Error> {
    let is_no_slip = 20.0 * counts[Trait::Code] >= counts[Trait::Filled]
        && counts[Trait::Code] + counts[Trait::SureCode] >= 2.0;
    let holds = is_no_slip
        && !facts.is_words()
        && counts[Trait::Digits] == counts[Trait::Number]
        && facts.is_mostly_distinct(3.0)?;
    Ok(holds.then_some(Verdict::LeaveOut("codes that are nearly all distinct", Kind::Text)))
}

fn free_text(facts: &Facts) -> Result<Option<Verdict>, Error> {
    // R and pandas write the names of rows in a first column that has none.
    let names_rows = facts.column == 0 && facts.table.names.as_ref().is_some_and(|names| names[0].is_empty());
    let names_rows = names_rows || facts.table.name(facts.column).is_some_and(|name| fold(name) == "id");
    let least = if names_rows && facts.table.options.rules > Rules::First { 2.0 } else { 5.0 };
    let holds = (facts.is_words() || facts.is_padded()) && facts.is_mostly_distinct(least)?;
    let reason = if facts.is_words() {
        "whose text is nearly all distinct"
    } else {
        "codes with leading zeros that are nearly all distinct"
    };
    Ok(holds.then_some(Verdict::LeaveOut(reason, Kind::Text)))
}

fn leading_zeros(facts: &Facts) -> Result<Option<Verdict>, Error> {
    let note = "as text, since a leading zero marks a code (--numeric reads it as a quantity)";
    Ok(facts.is_padded().then_some(Verdict::Use(Kind::Text, Some(note))))
}

fn words(facts: &Facts) -> Result<Option<Verdict>, Error> {
    let note = "as text, although some cells are numbers (--na names a word for a missing number)";
    Ok(facts
        .is_words()
        .then(|| Verdict::Use(Kind::Text, (facts.counts[Trait::Number] > 0.0).then_some(note))))
}

fn repeated_identifier(facts: &Facts) -> Result<Option<Verdict>, Error> {
    let holds = facts.naming() == Naming::Identifier && facts.whole_numbers().is_some();
    let note = "as a quantity, although its name suggests a code (--categorical reads it as text)";
    Ok(holds.then_some(Verdict::Use(Kind::Number, Some(note))))
}

/// What a column's name suggests.
#[derive(PartialEq)]
enum Naming {
    /// As `ticket_id`, `MemberId` or `Customer No.`.
    Identifier,
    /// As `userid` or `price index`, but also `paid`.
    Doubtful,
    Other,
}

impl Facts<'_> {
    /// `given` is the kind that the user has named.
    pub(super) fn decide(
        &self,
        given: Option<Kind>,
        is_kept: bool,
        notices: &mut Vec<Notice>,
    ) -> Result<Decision, Error> {
        let name = self.table.describe(self.column);
        if self.counts[Trait::Filled] == 0.0 {
            notices.push(Notice::note(format!("left out {name}, which has no values")));
            return Ok((None, "empty"));
        } else if self.table.units[self.column].is_some() {
            return Ok((Some(Kind::Number), "amounts"));
        } else if given.is_some() {
            return Ok((given, "option"));
        } else if 2.0 * self.counts[Trait::UnknownZone] >= self.counts[Trait::Filled] {
            let advice = "write an offset such as +05:30 in its place";
            notices.push(Notice::warning(format!(
                "{name} is not read as dates, since the name of their time zone is not known; {advice}"
            )));
        }
        let mut rules = RULES.iter().filter(|(.., first)| *first <= self.table.options.rules);
        let found =
            rules.find_map(|(rule, name, _)| Some(rule(self).transpose()?.map(|verdict| (verdict, *name))));
        let (verdict, rule) = found.transpose()?.unzip();
        let (kind, note) = match verdict {
            None => (Some(Kind::Number), None),
            Some(Verdict::Use(kind, note)) => (Some(kind), note.map(|note| format!("read {name} {note}"))),
            Some(Verdict::LeaveOut(_, kind)) if is_kept => (Some(kind), None),
            Some(Verdict::LeaveOut(reason, kind)) => {
                let other =
                    if kind == Kind::Text && self.is_padded() { ", and --numeric as a quantity" } else { "" };
                (None, Some(format!("left out {name}, {reason} (--keep uses it{other})")))
            }
        };
        notices.extend(note.map(Notice::note));
        Ok((kind, rule.unwrap_or("numbers")))
    }

    /// Whether most cells are words. A column of numbers with a stray word is not, and fails later.
    pub(super) fn is_words(&self) -> bool {
        2.0 * self.counts[Trait::Number] < self.counts[Trait::Filled]
    }

    /// Whether it has only digits, and leading zeros that are no slip: in one cell of ten, or to one length.
    fn is_padded(&self) -> bool {
        let [padded, digits, length, square] =
            [Trait::Padded, Trait::Digits, Trait::Length, Trait::SquaredLength].map(|of| self.counts[of]);
        let is_meant = 10.0 * padded >= digits || square / length == length / digits;
        padded > 0.0
            && is_meant
            && digits == self.counts[Trait::Number]
            && !(self.is_words() || self.table.options.rules == Rules::First)
    }

    pub(super) fn distinct(&self) -> Result<f64, Error> {
        self.table.distinct(self.column)
    }

    /// Over ten values that are over two thirds of the cells, or at least `least` cells that all differ.
    pub(super) fn is_mostly_distinct(&self, least: f64) -> Result<bool, Error> {
        let (distinct, count) = (self.distinct()?, self.counts[Trait::Filled]);
        Ok((distinct > 10.0 && 3.0 * distinct > 2.0 * count) || (distinct == count && count >= least))
    }

    fn whole_numbers(&self) -> Option<(f64, bool)> {
        self.table.whole_numbers(self.column)
    }

    fn naming(&self) -> Naming {
        const LAST: [&str; 11] =
            ["id", "uid", "uuid", "idx", "key", "code", "no", "nr", "num", "number", "#"];
        let (mut spaced, mut follows_lower) = (String::new(), false);
        for letter in self.table.name(self.column).unwrap_or_default().chars() {
            spaced.extend((letter == '#' || (follows_lower && letter.is_uppercase())).then_some(' '));
            spaced.push(if letter.is_alphanumeric() || letter == '#' {
                letter.to_ascii_lowercase()
            } else {
                ' '
            });
            follows_lower = letter.is_lowercase();
        }
        match (spaced.split_whitespace().next(), spaced.split_whitespace().next_back()) {
            (Some(first), Some(last)) if first == "id" || LAST.contains(&last) => Naming::Identifier,
            (_, Some(last)) if last.ends_with("id") || ["index", "row", "serial"].contains(&last) => {
                Naming::Doubtful
            }
            _ => Naming::Other,
        }
    }
}
