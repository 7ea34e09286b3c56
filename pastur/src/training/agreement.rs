//! What processes that each hold a shard must agree on before they fit: width, base, schema and labels.

use std::hash::{DefaultHasher, Hash, Hasher};

use pastur_parallel::Group;

use crate::data::{Origin, Targets};
use crate::gather::exchange;
use crate::{Dataset, Error, ErrorKind, Matrix};

/// Gives this shard the width, index base and labels of all shards together, in two rounds. Returns the number of their
/// rows, and whether `flag` is set on any.
pub(super) fn align(data: &mut Dataset<Matrix>, flag: bool, group: Group) -> Result<(usize, bool), Error> {
    if group.is_alone() {
        return Ok((data.matrix.rows, flag));
    }
    let mismatch = |cause: &str| Err(ErrorKind::Mismatch.because(cause));
    let own = data.targets.take().unwrap_or_default();
    let (is_text, bytes) = (own.is_text, serde_json::to_vec(&own.labels).unwrap_or_default());
    let (kind, base) = match data.origin {
        Origin::Libsvm { base } => (0.0, base.into()),
        Origin::Array { ref names } => {
            let traits = [is_text, names.is_some(), data.matrix.is_sparse()];
            (traits.into_iter().fold(1.0, |kind, holds| 2.0 * kind + f64::from(holds)), 0.0)
        }
        Origin::Table(ref schema) => {
            let mut hasher = DefaultHasher::new();
            (serde_json::to_vec(&**schema).unwrap_or_default(), is_text.then_some(&bytes)).hash(&mut hasher);
            (-1.0 - (hasher.finish() >> 16) as f64, 0.0)
        }
    };
    let width = data.matrix.columns as f64;
    let mut most = [kind, -kind, width, -width, -base, group.index() as f64, bytes.len() as f64, flag.into()];
    group.max(&mut most);
    if most[0] != -most[1] && most[0] < 0.0 {
        return mismatch(
            "the tables of the shards were read with different columns or categories; see Dataset::read_shard",
        );
    } else if most[0] != -most[1] {
        return mismatch(
            "shards must all be LIBSVM text, all tables, or all arrays of one kind with labels of one type",
        );
    } else if kind > 0.0 && most[2] != -most[3] {
        return mismatch("the arrays of the shards differ in their number of columns");
    } else if let Origin::Libsvm { base } = &mut data.origin {
        (*base, data.matrix.columns) = (-most[4] as u32, most[2] as usize);
    }

    let mut rows = [data.matrix.rows as f64];
    let all = exchange::<Vec<(f64, String)>>(group, [most[5] as usize, most[6] as usize], &bytes, &mut rows)?
        .concat();
    data.targets = Some(match (is_text, &data.origin) {
        (true, Origin::Table(_)) => own,
        (true, _) => {
            let mut names: Vec<String> = all.into_iter().map(|(_, name)| name).collect();
            names.sort();
            names.dedup();
            let place =
                |value: &f64| names.partition_point(|name| *name < own.labels[*value as usize].1) as f64;
            let values = own.values.iter().map(place).collect();
            Targets::text(names, values)
        }
        (false, _) => own.with_labels(all),
    });
    Ok((rows[0] as usize, most[7] > 0.0))
}
