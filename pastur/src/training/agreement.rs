//! What processes that each hold a shard must agree on before they fit: width, base and labels.

use pastur_parallel::Group;

use crate::data::{Origin, Targets};
use crate::{Dataset, Error, ErrorKind, Matrix};

/// Stands for a table among the kinds of shard.
const TABLE: f64 = 1.0;

/// Gives this shard the width, index base and labels of all shards together, in two rounds.
/// Returns the number of their rows.
pub(super) fn align(data: &mut Dataset<Matrix>, group: Group) -> Result<usize, Error> {
    if group.is_alone() {
        return Ok(data.matrix.rows);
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
        Origin::Table(_) => (TABLE, 0.0),
    };
    let width = data.matrix.columns as f64;
    let mut most = [kind, -kind, width, -width, -base, group.index() as f64, bytes.len() as f64];
    group.max(&mut most);
    if most[0] != -most[1] || most[0] == TABLE {
        return mismatch("shards must all be LIBSVM text, or all arrays of one kind with labels of one type");
    } else if kind > 0.0 && most[2] != -most[3] {
        return mismatch("the arrays of the shards differ in their number of columns");
    } else if let Origin::Libsvm { base } = &mut data.origin {
        (*base, data.matrix.columns) = (-most[4] as u32, most[2] as usize);
    }

    let (lists, rows) = gather(group, [most[5] as usize + 1, most[6] as usize], &bytes, data.matrix.rows);
    let all =
        lists.iter().flat_map(|list| serde_json::from_slice::<Vec<(f64, String)>>(list).unwrap_or_default());
    data.targets = Some(if is_text {
        let mut names: Vec<String> = all.map(|(_, name)| name).collect();
        names.sort();
        names.dedup();
        let place = |value: &f64| names.partition_point(|name| *name < own.labels[*value as usize].1) as f64;
        let values = own.values.iter().map(place).collect();
        Targets::text(names, values)
    } else {
        own.with_labels(all)
    });
    Ok(rows)
}

/// Every process's bytes, padded with spaces, and the total of `rows`. Both come from one sum, in which
/// each process fills only its own of `count` slots of `length`.
fn gather(group: Group, [count, length]: [usize; 2], bytes: &[u8], rows: usize) -> (Vec<Vec<u8>>, usize) {
    let mut slots = vec![0.0; count * length];
    slots[group.index() * length..].iter_mut().zip(bytes).for_each(|(slot, &byte)| *slot = byte.into());
    slots.push(rows as f64);
    group.sum(&mut [&mut slots]);
    let rows = slots.pop().unwrap_or_default() as usize;
    let text = |slot: &[f64]| slot.iter().map(|&value| (value as u8).max(b' ')).collect();
    (slots.chunks(length.max(1)).map(text).collect(), rows)
}
