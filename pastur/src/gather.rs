//! Every process's value, on each of them.

use pastur_parallel::Group;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, ErrorKind};

/// The bytes that one `f64` of a sum holds exactly.
const PACKED: usize = 6;

/// In the order of the processes. It takes two rounds, or none on one process.
pub(crate) fn gather<T: Serialize + DeserializeOwned>(group: Group, own: T) -> Result<Vec<T>, Error> {
    if group.is_alone() {
        return Ok(vec![own]);
    }
    let bytes = serde_json::to_vec(&own).unwrap_or_default();
    let mut most = [group.index() as f64, bytes.len() as f64];
    group.max(&mut most);
    exchange(group, most.map(|most| most as usize), &bytes, &mut [])
}

/// The values from each process's JSON, in one round, where the largest index and length are known. Each fills only its
/// own slot of a sum, to which `totals` are added.
pub(crate) fn exchange<T: DeserializeOwned>(
    group: Group,
    [last, length]: [usize; 2],
    bytes: &[u8],
    totals: &mut [f64],
) -> Result<Vec<T>, Error> {
    let slot = length / PACKED + 1;
    let mut slots = vec![0.0; (last + 1) * slot];
    for (word, bytes) in slots[group.index() * slot..].iter_mut().zip(bytes.chunks(PACKED)) {
        *word = bytes.iter().rev().fold(0.0, |sum, &byte| 256.0 * sum + f64::from(byte));
    }
    group.sum(&mut [&mut slots, totals]);
    let value = |slot: &[f64]| {
        let bytes = slot.iter().flat_map(|&word| (word as u64).to_le_bytes().into_iter().take(PACKED));
        serde_json::from_slice(&bytes.take_while(|&byte| byte != 0).collect::<Vec<_>>())
    };
    slots
        .chunks(slot)
        .map(value)
        .collect::<Result<_, _>>()
        .map_err(|_| ErrorKind::Mismatch.because("the shards are out of step: their options differ"))
}
