//! How a reader hands over its rows in blocks.

use crate::{Dataset, Error};

/// Where rows are wanted a block at a time, what gets each block but the last. A reader returns that one, with all notices.
pub(super) type Earlier<'a> = Option<&'a mut dyn FnMut(Dataset) -> Result<(), Error>>;
