//! What the operating system says of its memory.

use std::fs::read_to_string;
use std::path::Path;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// The bytes that are free on this host, within the limits of this process's control groups.
pub(super) fn free() -> u64 {
    let mut system = System::new();
    system.refresh_memory();
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    // A system that cannot tell reports zero.
    let of_host = Some(system.available_memory()).filter(|&bytes| bytes > 0).unwrap_or(u64::MAX);
    of_host.min(left_in_groups(&groups, Path::new("/sys/fs/cgroup")))
}

/// The bytes that this process has in memory.
pub(super) fn held() -> u64 {
    let (mut system, Ok(own)) = (System::new(), sysinfo::get_current_pid()) else { return 0 };
    system.refresh_processes_specifics(
        ProcessesToUpdate::Some(&[own]),
        false,
        ProcessRefreshKind::nothing().with_memory(),
    );
    system.process(own).map_or(0, sysinfo::Process::memory)
}

/// How many of these bytes the address space has room for. A trial reservation touches no page.
pub(super) fn reservable(bytes: u64) -> u64 {
    let fits = |bytes: u64| {
        let mut trial = Vec::<u8>::new();
        let fits = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
        // The compiler may remove an allocation that nothing uses.
        std::hint::black_box(trial);
        fits
    };
    let (mut low, mut high) = (if fits(bytes) { bytes } else { 0 }, bytes);
    while high - low > 1 << 16 {
        let middle = u64::midpoint(low, high);
        *(if fits(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// The least that any of these control groups, or one above it, has left. Page cache is given up on demand.
fn left_in_groups(groups: &str, root: &Path) -> u64 {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limit, used) = match controllers {
            "" => (root.to_path_buf(), "memory.max", ["anon", "shmem"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes", ["total_rss", "total_shmem"])
            }
            _ => return None,
        };
        let left = |group: &Path| {
            let folder = mount.join(group);
            let limit: u64 = read_to_string(folder.join(limit)).ok()?.trim().parse().ok()?;
            let figures = read_to_string(folder.join("memory.stat")).unwrap_or_default();
            let pairs =
                figures.lines().filter_map(|line| line.split_once(' ')).filter(|pair| used.contains(&pair.0));
            Some(limit.saturating_sub(pairs.filter_map(|pair| pair.1.parse::<u64>().ok()).sum()))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(left).min()
    };
    groups.lines().filter_map(of_line).min().unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::left_in_groups;

    #[test]
    fn the_limit_of_a_parent_group_counts() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("jobs/memory.max", "1000\n"),
            ("jobs/memory.stat", "anon 300\nfile 600\nshmem 50\n"),
            ("jobs/7/memory.max", "max\n"),
            ("memory/old/memory.limit_in_bytes", "500\n"),
            ("memory/old/memory.stat", "rss 1\ntotal_rss 100\n"),
            ("memory/old/7/memory.limit_in_bytes", "9223372036854771712\n"),
        ];
        for (name, text) in files {
            std::fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(name), text).unwrap();
        }
        let left = ["0::/jobs/7\n", "5:cpu:/jobs\n4:memory:/old/7\n0::/\n", "0::/other\n"]
            .map(|groups| left_in_groups(groups, root.path()));
        assert_eq!(left, [650, 400, u64::MAX]);
    }
}
