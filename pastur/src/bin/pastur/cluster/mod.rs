//! The ranks of an MPI job: their start and end, and the sums over row shards.

mod host;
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

/// The exit status of any Rust program that panics.
const PANICKED: i32 = 101;

pub struct Cluster {
    world: SimpleCommunicator,
    universe: RefCell<Universe>,
    /// Rounds, and the bytes that this rank put into them or took from workers.
    traffic: Cell<(u64, u64)>,
    /// Whether some rank will not reach the end of the job.
    has_straggler: Cell<bool>,
}

impl Cluster {
    /// Runs `work` on this rank. An error or a panic on any rank ends them all, wherever they are waiting.
    pub fn run(work: impl FnOnce(&Self) -> Result<u8, Error>) -> u8 {
        let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
            terminal::say("error: MPI did not start");
            return BAD_INPUT;
        };
        let (world, universe) = (universe.world(), RefCell::new(universe));
        let cluster = Self { world, universe, traffic: Cell::default(), has_straggler: Cell::default() };
        end_all_at_a_panic(cluster.index());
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
                terminal::say(format_args!(
                    "error: rank {}: {error}{}",
                    cluster.index(),
                    terminal::advice(&error)
                ));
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

    /// The summary counts only what follows the reading of the data.
    pub fn forget_traffic(&self) {
        self.traffic.take();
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

/// Unwinding would reach `MPI_Finalize`, which waits for ranks that wait for this one.
fn end_all_at_a_panic(rank: usize) {
    let main = std::thread::current().id();
    std::panic::set_hook(Box::new(move |panic| {
        terminal::say(format_args!("error: rank {rank}: {}", panic.to_string().replace('\n', " ")));
        // Only the main thread may call MPI. A launcher also ends the job when a rank exits without finalizing.
        if std::thread::current().id() == main {
            SimpleCommunicator::world().abort(PANICKED)
        }
        std::process::exit(PANICKED)
    }));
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs itself under `mpirun`, where one rank panics while the others wait for it in a sum.
    #[test]
    fn a_panic_ends_every_rank_with_its_message() {
        if let Ok(place) = std::env::var("PANIC_IN") {
            Cluster::run(|cluster| {
                match (cluster.index(), &*place) {
                    (1, "main") => panic!("the cause"),
                    (1, _) => drop(std::thread::spawn(|| panic!("the cause")).join()),
                    _ => {}
                }
                cluster.sum(&mut [1.0]);
                Ok(0)
            });
            return;
        }
        for place in ["main", "another thread"] {
            let options = "--oversubscribe --allow-run-as-root --timeout 100 --mca btl self,vader --mca oob_tcp_if_include lo -n 3";
            let mut command = std::process::Command::new("mpirun");
            command
                .args(options.split(' '))
                .arg(std::env::current_exe().unwrap())
                .args(["a_panic_ends", "--nocapture"]);
            let output = command.env("PANIC_IN", place).output().unwrap();
            let told = String::from_utf8_lossy(&output.stderr);
            assert!(told.contains("error: rank 1: panicked") && told.contains("the cause"), "{told}");
            assert_eq!(output.status.code(), Some(PANICKED), "{told}");
        }
    }
}
