//! Predictions as a Parquet file.

use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::Predictions;
use super::answers::{Answer, Cell};

/// The cells of a row group.
const GROUP: usize = 1 << 18;

impl Predictions<'_> {
    /// The table of [`Self::write_csv`], with nulls where there is no answer. Labels and copied cells are strings. A name
    /// that comes again gets `_` after it.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_parquet(&self, answer: Answer, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = Writer::new(self, answer)?;
        writer.add(self, out).and_then(|()| writer.finish(out))
    }
}

/// Its bytes are passed on after each row group.
pub(super) struct Writer {
    file: SerializedFileWriter<Vec<u8>>,
    answer: Answer,
    heads: Vec<(String, bool)>,
}

impl Writer {
    /// For predictions with the columns of these.
    pub(super) fn new(predictions: &Predictions, answer: Answer) -> Result<Self, ParquetError> {
        let (heads, mut taken) = (predictions.heads(answer), HashSet::new());
        let field = |(name, is_text): &(String, bool)| {
            let mut name = name.clone();
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            let builder = Type::primitive_type_builder(
                &name,
                if *is_text { Physical::BYTE_ARRAY } else { Physical::DOUBLE },
            );
            builder
                .with_repetition(Repetition::OPTIONAL)
                .with_logical_type(is_text.then_some(LogicalType::String))
                .build()
                .map(Arc::new)
        };
        let schema = Type::group_type_builder("schema")
            .with_fields(heads.iter().map(field).collect::<Result<_, _>>()?)
            .build()?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        Ok(Self {
            file: SerializedFileWriter::new(Vec::new(), schema.into(), properties.into())?,
            answer,
            heads,
        })
    }

    pub(super) fn add(&mut self, predictions: &Predictions, out: &mut dyn Write) -> io::Result<()> {
        let Self { file, answer, heads } = self;
        let (count, step) = (predictions.rows(), GROUP / heads.len() + 1);
        for first in (0..count).step_by(step) {
            let rows = Vec::from_iter(
                (first..count.min(first + step)).map(|row| predictions.cells(row, *answer, heads.len())),
            );
            let mut group = file.next_row_group()?;
            for (place, (_, is_text)) in heads.iter().enumerate() {
                let (mut levels, mut texts, mut numbers) = (Vec::new(), Vec::new(), Vec::new());
                for cell in rows.iter().map(|cells| cells[place]) {
                    levels.push(i16::from(!matches!(cell, Cell::Absent)));
                    match cell {
                        Cell::Text(text) => texts.push(ByteArray::from(text)),
                        Cell::Number(number) => numbers.push(number),
                        Cell::Absent => {}
                    }
                }
                let Some(mut column) = group.next_column()? else { break };
                if *is_text {
                    column.typed::<ByteArrayType>().write_batch(&texts, Some(&levels), None)?;
                } else {
                    column.typed::<DoubleType>().write_batch(&numbers, Some(&levels), None)?;
                }
                column.close()?;
            }
            group.close()?;
            out.write_all(&std::mem::take(file.inner_mut()))?;
        }
        Ok(())
    }

    pub(super) fn finish(self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&self.file.into_inner()?)
    }
}
