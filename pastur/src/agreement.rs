//! What processes that each hold a shard must agree on before they fit: width, base and labels.

use pastur_parallel::Shards;

use crate::dataset::Origin;
use crate::targets::Targets;
use crate::{Dataset, Error, ErrorKind};

/// The other processes, if there are any.
#[derive(Clone, Copy)]
pub(crate) struct Peers<'a>(pub(crate) Option<&'a dyn Shards>);

impl Peers<'_> {
    pub(crate) fn sum(self, values: &mut [f64]) {
        self.0.inspect(|shards| shards.sum(values));
    }

    pub(crate) fn total<const N: usize>(self, mut values: [f64; N]) -> [f64; N] {
        self.sum(&mut values);
        values
    }

    /// Sets each flag that any process has set.
    pub(crate) fn any(self, flags: &mut [u32]) {
        let Some(shards) = self.0 else { return };
        for flags in flags.chunks_mut(1 << 20) {
            let mut values: Vec<f64> = flags.iter().map(|&flag| flag.into()).collect();
            shards.max(&mut values);
            flags.iter_mut().zip(values).for_each(|(flag, value)| *flag = value as u32);
        }
    }

    /// Gives this shard the width, index base and labels of all shards together, in two rounds.
    /// Returns the number of their rows.
    pub(crate) fn align(self, data: &mut Dataset) -> Result<usize, Error> {
        let Some(shards) = self.0 else { return Ok(data.matrix.rows) };
        let mismatch = |cause: &str| Err(ErrorKind::Mismatch.because(cause));
        let own = data.targets.take().unwrap_or_default();
        let (is_text, bytes) = (own.is_text, serde_json::to_vec(&own.labels).unwrap_or_default());
        let (kind, base) = match data.origin {
            Origin::Libsvm { base } => (0.0, base.into()),
            Origin::Array => (if is_text { 2.0 } else { 1.0 }, 0.0),
            Origin::Table(_) => (3.0, 0.0),
        };
        let width = data.matrix.columns as f64;
        let mut most = [kind, -kind, width, -width, -base, shards.index() as f64, bytes.len() as f64];
        shards.max(&mut most);
        if most[0] != -most[1] || most[0] == 3.0 {
            return mismatch("shards must all be LIBSVM text, or all .npy arrays with labels of one type");
        } else if kind > 0.0 && most[2] != -most[3] {
            return mismatch("the arrays of the shards differ in their number of columns");
        } else if let Origin::Libsvm { base } = &mut data.origin {
            (*base, data.matrix.columns) = (-most[4] as u32, most[2] as usize);
        }

        let (lists, rows) =
            gather(shards, [most[5] as usize + 1, most[6] as usize], &bytes, data.matrix.rows);
        let all = lists
            .iter()
            .flat_map(|list| serde_json::from_slice::<Vec<(f64, String)>>(list).unwrap_or_default());
        data.targets = Some(if is_text {
            let mut names: Vec<String> = all.map(|(_, name)| name).collect();
            names.sort();
            names.dedup();
            let place =
                |value: &f64| names.partition_point(|name| *name < own.labels[*value as usize].1) as f64;
            let values = own.values.iter().map(place).collect();
            Targets::text(names, values)
        } else {
            let mut targets = Targets::default();
            all.for_each(|(value, spelling)| targets.add_label(value, || spelling));
            targets.values = own.values;
            targets
        });
        Ok(rows)
    }
}

/// Every process's bytes, padded with spaces, and the total of `rows`. Both come from one sum, in which
/// each process fills only its own of `count` slots of `length`.
fn gather(
    shards: &dyn Shards,
    [count, length]: [usize; 2],
    bytes: &[u8],
    rows: usize,
) -> (Vec<Vec<u8>>, usize) {
    let mut slots = vec![0.0; count * length];
    slots[shards.index() * length..].iter_mut().zip(bytes).for_each(|(slot, &byte)| *slot = byte.into());
    slots.push(rows as f64);
    shards.sum(&mut slots);
    let rows = slots.pop().unwrap_or_default() as usize;
    let text = |slot: &[f64]| slot.iter().map(|&value| (value as u8).max(b' ')).collect();
    (slots.chunks(length.max(1)).map(text).collect(), rows)
}
