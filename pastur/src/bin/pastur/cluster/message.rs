//! Messages between the server and a worker rank, such that the server never waits for one rank.
//!
//! The server's sends are buffered. Replies come in pieces below MPI's eager limit: a larger message
//! needs its sender's help to arrive, and that sender may have been paused halfway.

use std::time::Duration;

use mpi::traits::{Communicator, Destination, Source};
use pastur::{Error, ErrorKind};

use super::Cluster;

const PIECE: usize = 3 << 10;
/// Between two looks for a message. A blocking receive would spin, on a core that a worker needs.
pub(super) const PAUSE: Duration = Duration::from_micros(200);

/// From the server to one rank.
#[derive(Default)]
pub(super) struct Task {
    /// None means that the solve is over.
    pub(super) workers: std::ops::Range<usize>,
    /// Empty where the rank has this round already.
    pub(super) round: Vec<u8>,
}

/// The room for the last task to each of so many ranks and for the order to stop, where a round has so many numbers. It is
/// twice that where MPI's 32-bit counts allow, since a task may leave a gap.
pub(super) fn buffer_size(ranks: usize, numbers: usize) -> Result<usize, Error> {
    let (needed, most) =
        (ranks.saturating_mul(numbers.saturating_mul(8).saturating_add(4096)), i32::MAX as usize);
    if needed <= most {
        return Ok(most.min(2 * needed));
    }
    Err(ErrorKind::Limit.because(format!(
        "a round sends {} MiB to these ranks, and MPI can count 2,047; use fewer ranks, or another --method",
        needed >> 20
    )))
}

impl Cluster {
    pub(super) fn reserve(&self, bytes: usize) {
        self.universe.borrow_mut().set_buffer_size(bytes);
    }

    pub(super) fn send_task(&self, rank: usize, task: &Task) {
        let head = [task.workers.start, task.workers.end].map(|count| (count as u64).to_le_bytes());
        let bytes = [head.as_flattened(), &task.round].concat();
        self.count(0, bytes.len());
        self.world.process_at_rank(rank as i32).buffered_send(&bytes[..]);
    }

    pub(super) fn receive_task(&self) -> Task {
        let server = self.world.process_at_rank(0);
        while server.immediate_probe().is_none() {
            std::thread::sleep(PAUSE);
        }
        let (bytes, _) = server.receive_vec::<u8>();
        let word = |index: usize| {
            bytes.as_chunks::<8>().0.get(index).map_or(0, |&word| u64::from_le_bytes(word) as usize)
        };
        Task { workers: word(0)..word(1), round: bytes.get(16..).unwrap_or_default().to_vec() }
    }

    /// The last piece is the first one that is not full.
    pub(super) fn send_answer(&self, bytes: &[u8]) {
        let (pieces, last) = bytes.as_chunks::<PIECE>();
        let server = self.world.process_at_rank(0);
        pieces.iter().map(|piece| &piece[..]).chain([last]).for_each(|piece| server.send(piece));
    }

    /// Adds the pieces that have arrived to each rank's `partial`, until one answer is whole.
    pub(super) fn poll_answer(&self, partial: &mut [Vec<u8>]) -> Option<(usize, Vec<u8>)> {
        loop {
            let rank = self.world.any_process().immediate_probe()?.source_rank();
            let (piece, _) = self.world.process_at_rank(rank).receive_vec::<u8>();
            self.count(0, piece.len());
            partial[rank as usize].extend_from_slice(&piece);
            if piece.len() < PIECE {
                return Some((rank as usize, std::mem::take(&mut partial[rank as usize])));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_round_beyond_32_bits_is_refused() {
        assert_eq!(super::buffer_size(4, 60_000_000).unwrap(), i32::MAX as usize);
        assert!(super::buffer_size(4, 70_000_000).unwrap_err().to_string().contains("2136 MiB"));
    }
}
