//! The ranks of an MPI job: their start and end, and the sums over row shards.

mod message;
mod star;

use std::cell::{Cell, RefCell};
use std::time::Duration;

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use pastur::Error;
use pastur::parallel::Shards;
pub use star::Star;

use super::{BAD_INPUT, terminal};

pub struct Cluster {
    world: SimpleCommunicator,
    universe: RefCell<Universe>,
    /// Rounds, and the bytes that this rank put into them or took from workers.
    traffic: Cell<(u64, u64)>,
    /// Whether some rank will not reach the end of the job.
    has_straggler: Cell<bool>,
}

impl Cluster {
    /// Runs `work` on this rank. An error on any rank ends them all, wherever they are waiting.
    pub fn run(work: impl FnOnce(&Self) -> Result<u8, Error>) -> u8 {
        let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
            terminal::say("error: MPI did not start");
            return BAD_INPUT;
        };
        let (world, universe) = (universe.world(), RefCell::new(universe));
        let cluster = Self { world, universe, traffic: Cell::default(), has_straggler: Cell::default() };
        match work(&cluster) {
            Ok(status) if cluster.has_straggler.get() => cluster.world.abort(status.into()),
            Ok(status) => {
                // No rank may finalize while another might still abort: that can deadlock Open MPI's `mpirun`.
                cluster.world.barrier();
                status
            }
            Err(error) => {
                // Where all ranks meet the same fault, the first ends the job before the others repeat it.
                std::thread::sleep(Duration::from_millis(if cluster.index() == 0 { 0 } else { 500 }));
                terminal::say(format_args!("error: rank {}: {error}", cluster.index()));
                cluster.world.abort(BAD_INPUT.into())
            }
        }
    }

    pub fn size(&self) -> usize {
        self.world.size() as usize
    }

    pub fn traffic(&self) -> (u64, u64) {
        self.traffic.get()
    }

    fn gather(&self, value: u64) -> Vec<u64> {
        let mut values = vec![0; self.size()];
        self.world.all_gather_into(&value, &mut values[..]);
        values
    }

    fn count(&self, rounds: u64, bytes: usize) {
        self.traffic.update(|(old_rounds, old_bytes)| (old_rounds + rounds, old_bytes + bytes as u64));
    }

    /// To rank 0 and back, because an all-reduce need not give every rank the same bits, and ranks that
    /// then decide differently would wait for each other for ever.
    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        self.count(1, size_of_val(values));
        let root = self.world.process_at_rank(0);
        for part in values.chunks_mut(1 << 22) {
            if self.index() == 0 {
                root.reduce_into_root(&part.to_vec()[..], part, operation);
            } else {
                root.reduce_into(part, operation);
            }
            root.broadcast_into(part);
        }
    }
}

impl Shards for Cluster {
    fn index(&self) -> usize {
        self.world.rank() as usize
    }

    fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    fn max(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }
}
