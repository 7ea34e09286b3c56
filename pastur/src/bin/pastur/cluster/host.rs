//! The host that a rank shares with others.

use mpi::traits::Communicator;

use super::Cluster;

impl Cluster {
    /// With this one. Every rank must ask.
    pub fn ranks_on_host(&self) -> usize {
        self.world.split_shared(0).size() as usize
    }

    /// A warning if the launcher has bound this rank to fewer processors than it could use, with these `threads`.
    pub fn binding(&self, threads: Option<u16>) -> Option<String> {
        // The first process has all those of the host or the container.
        let (own, all) = (processors("self")?, processors("1")?);
        let is_bound = own < all && threads.map_or(own <= 2, |threads| u32::from(threads) > own);
        is_bound.then(|| {
            format!("warning: rank 0 is bound to {own} of this host's {all} processors; to use more, give mpirun --bind-to none, and pastur --threads")
        })
    }
}

/// Those that a process may run on, where Linux tells.
fn processors(process: &str) -> Option<u32> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed:"))?;
    let named = mask.chars().filter_map(|digit| digit.to_digit(16)).map(u32::count_ones).sum();
    // The mask may name processors that could be plugged in.
    let online = std::fs::read_to_string("/proc/cpuinfo")
        .ok()?
        .lines()
        .filter(|line| line.starts_with("processor"))
        .count();
    Some(u32::min(named, online as u32))
}
