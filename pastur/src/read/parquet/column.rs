//! The values of one Parquet column, as text.

use std::fmt::Write;

use chrono::{DateTime, NaiveTime};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::file::reader::RowGroupReader;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use crate::error::quoted;
use crate::read::ReadOptions;
use crate::read::compression::check_growth;
use crate::read::guard::damaged;
use crate::read::table::{Texts, write_number};
use crate::{Error, ErrorKind};

pub(super) const WHAT: &str = "Parquet file";
/// The bytes of one column in a batch.
const MOST_TEXT: usize = 1 << 31;

/// What a column's integers or bytes stand for.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Plain,
    Unsigned,
    /// With so many digits after the point.
    Decimal(usize),
    Date,
    /// With so many to a second.
    Time(i64),
    Timestamp(i64),
    Half,
    Uuid,
}

impl Meaning {
    /// Older writers give only a converted type.
    fn of(column: &ColumnDescriptor) -> Self {
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => Self::Timestamp(per_second(&own.unit)),
            (Some(LogicalType::Time(own)), _) => Self::Time(per_second(&own.unit)),
            (Some(LogicalType::Float16), _) => Self::Half,
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale().clamp(0, 100) as usize),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::TIME_MILLIS) => Self::Time(1000),
            (_, ConvertedType::TIME_MICROS) => Self::Time(1_000_000),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Timestamp(1000),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Timestamp(1_000_000),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }
}

/// What the column is, if that fits no cell.
pub(super) fn misfit(column: &ColumnDescriptor) -> Option<&'static str> {
    match (column.physical_type(), column.converted_type()) {
        (_, ConvertedType::JSON | ConvertedType::BSON) => Some("nested"),
        (Type::BYTE_ARRAY, ConvertedType::NONE) if column.logical_type_ref().is_some() => Some("binary"),
        (Type::FIXED_LEN_BYTE_ARRAY, _) if Meaning::of(column) == Meaning::Plain => Some("binary"),
        _ => None,
    }
}

pub(super) struct Decoder {
    reader: ColumnReader,
    column: ColumnDescPtr,
}

/// A batch while it is written.
struct Batch<'a> {
    rows: usize,
    /// The bytes of the file.
    length: u64,
    column: &'a ColumnDescriptor,
    meaning: Meaning,
    options: &'a ReadOptions,
    cells: &'a mut Texts,
    has_points: bool,
}

impl Decoder {
    pub(super) fn new(group: &dyn RowGroupReader, leaf: usize) -> Result<Self, Error> {
        let reader = group.get_column_reader(leaf).map_err(|error| damaged(WHAT, error))?;
        Ok(Self { reader, column: group.metadata().column(leaf).column_descr_ptr() })
    }

    /// Overwrites `cells` with the next rows, of a file of this length. Tells whether it has written a decimal point.
    pub(super) fn decode(
        &mut self,
        rows: usize,
        cells: &mut Texts,
        length: u64,
        options: &ReadOptions,
    ) -> Result<bool, Error> {
        let Self { reader, column } = self;
        cells.clear();
        let mut batch =
            Batch { rows, length, column, meaning: Meaning::of(column), options, cells, has_points: false };
        let is_unsigned = batch.meaning == Meaning::Unsigned;
        match reader {
            ColumnReader::BoolColumnReader(own) => {
                batch.fill(own, |to, &holds| to.word(if holds { "True" } else { "False" }))
            }
            ColumnReader::Int32ColumnReader(own) => batch.fill(own, |to, &value| {
                to.integer(if is_unsigned { (value as u32).into() } else { value.into() })
            }),
            ColumnReader::Int64ColumnReader(own) => batch.fill(own, |to, &value| {
                to.integer(if is_unsigned { (value as u64).into() } else { value.into() })
            }),
            ColumnReader::Int96ColumnReader(own) => {
                batch.fill(own, |to, value| to.timestamp(value.to_micros(), 1_000_000))
            }
            // The shortest digits that give the same number, as a CSV has them.
            ColumnReader::FloatColumnReader(own) => {
                batch.fill(own, |to, value| to.float(value.is_nan(), value))
            }
            ColumnReader::DoubleColumnReader(own) => {
                batch.fill(own, |to, value| to.float(value.is_nan(), value))
            }
            ColumnReader::ByteArrayColumnReader(own) => batch.fill(own, |to, value| to.bytes(value.data())),
            ColumnReader::FixedLenByteArrayColumnReader(own) => {
                batch.fill(own, |to, value| to.bytes(value.data()))
            }
        }?;
        Ok(batch.has_points)
    }
}

impl Batch<'_> {
    fn fill<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        spell: impl Fn(&mut Self, &T::T) -> Option<()>,
    ) -> Result<(), Error> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, ..) = reader
            .read_records(self.rows, Some(&mut levels), None, &mut values)
            .map_err(|error| damaged(WHAT, error))?;
        if rows < self.rows {
            return Err(damaged(WHAT, format_args!("column {} lacks rows", quoted(self.column.name()))));
        }
        let mut values = values.iter();
        for row in 0..rows {
            if levels.get(row).is_none_or(|&level| level == self.column.max_def_level())
                && values.next().and_then(|value| spell(self, value)).is_none()
            {
                return Err(ErrorKind::Syntax.because(format!(
                    "column {} holds bytes that are no text, or a date or number out of range; leave it out with --drop",
                    quoted(self.column.name())
                )));
            }
            check_growth(WHAT, self.length, self.cells.text.len() as u64)?;
            if self.cells.text.len() > MOST_TEXT {
                return Err(ErrorKind::Limit.because(format!(
                    "the cells of column {} are too long; leave it out with --drop",
                    quoted(self.column.name())
                )));
            }
            self.cells.end_cell();
        }
        Ok(())
    }

    fn word(&mut self, word: impl std::fmt::Display) -> Option<()> {
        write!(self.cells.text, "{word}").ok()
    }

    fn number(&mut self, number: impl std::fmt::Display) -> Option<()> {
        self.has_points |= write_number(&mut self.cells.text, number, self.options);
        Some(())
    }

    fn float(&mut self, is_nan: bool, value: impl std::fmt::Debug) -> Option<()> {
        if is_nan { Some(()) } else { self.number(format_args!("{value:?}")) }
    }

    fn integer(&mut self, value: i128) -> Option<()> {
        match self.meaning {
            Meaning::Decimal(scale @ 1..) => {
                let digits = format!("{:0>1$}", value.unsigned_abs(), scale + 1);
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                self.number(format_args!("{}{whole}.{fraction}", if value < 0 { "-" } else { "" }))
            }
            Meaning::Date => self.timestamp((value as i64).checked_mul(86_400)?, 1),
            Meaning::Timestamp(per_second) => self.timestamp(value as i64, per_second),
            Meaning::Time(per_second) => self.word(moment(value as i64, per_second)?.time()),
            _ => self.word(value),
        }
    }

    fn timestamp(&mut self, value: i64, per_second: i64) -> Option<()> {
        let moment = moment(value, per_second)?;
        if moment.time() == NaiveTime::MIN { self.word(moment.date()) } else { self.word(moment) }
    }

    fn bytes(&mut self, bytes: &[u8]) -> Option<()> {
        match self.meaning {
            Meaning::Decimal(_) => {
                let sign = -i128::from(*bytes.first()? >= 0x80);
                self.integer(
                    bytes
                        .iter()
                        .try_fold(sign, |sum, &byte| sum.checked_mul(256)?.checked_add(byte.into()))?,
                )
            }
            Meaning::Half => {
                let value = half::f16::from_le_bytes(bytes.try_into().ok()?).to_f64();
                self.float(value.is_nan(), value)
            }
            Meaning::Uuid => bytes.iter().enumerate().try_for_each(|(at, byte)| {
                self.word(format_args!("{}{byte:02x}", if [4, 6, 8, 10].contains(&at) { "-" } else { "" }))
            }),
            _ => self.word(std::str::from_utf8(bytes).ok()?),
        }
    }
}

/// In UTC.
fn moment(value: i64, per_second: i64) -> Option<chrono::NaiveDateTime> {
    let nanoseconds = value.rem_euclid(per_second) * (1_000_000_000 / per_second);
    Some(DateTime::from_timestamp(value.div_euclid(per_second), nanoseconds as u32)?.naive_utc())
}
