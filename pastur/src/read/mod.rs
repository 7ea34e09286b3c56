//! From bytes to a data set.

mod libsvm;
mod npy;
mod npy_header;
mod options;
mod sniff;
mod source;
mod table;

use std::path::Path;

pub use options::{Format, Missing, ReadOptions};
pub(crate) use source::Source;
pub(crate) use table::{Schema, fold};

use crate::model::Input;
use crate::{Dataset, Error, ErrorKind};

pub(crate) fn dataset(
    mut source: Source,
    path: Option<&Path>,
    options: &ReadOptions,
) -> Result<Dataset, Error> {
    if !sniff::is_npy(source.head()) {
        source = source.into_text()?;
    }
    let expects_table = options.input.as_ref().map(|input| matches!(input, Input::Table(_)));
    let format = options.format.unwrap_or_else(|| sniff::format(source.head(), path, expects_table));
    options.check_suits(format)?;
    let dataset = match format {
        Format::Libsvm => libsvm::read(source, options),
        Format::Npy => npy::read(source, options),
        Format::Csv => table::read(source, options),
    }?;
    if dataset.rows() == 0 && options.shard.is_none() {
        return Err(ErrorKind::Syntax.because("there are no rows of data"));
    }
    Ok(dataset)
}
