//! Large allocations: asking before them, and making them cheap to touch.
//!
//! A program that loads its own data asks with [`ensure`], fills a [`Pages`], and hands it to
//! [`Design::from_pages`](crate::Design::from_pages).

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;
use sysinfo::System;

use crate::Error;

/// The bytes of a huge page.
const HUGE: usize = 2 << 20;
/// Below this many bytes the system is not asked.
pub(crate) const SLIGHT: f64 = (64 << 20) as f64;

/// The bytes that this process can still use, within its control group's limit.
fn available() -> u64 {
    let mut system = System::new();
    system.refresh_memory();
    // A control group counts its page cache as used, but gives it up on demand.
    let limit =
        system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    // A system that cannot tell reports zero.
    if system.available_memory() == 0 { limit } else { system.available_memory().min(limit) }
}

/// Asks whether `bytes` more fit. They are counted in `f64`, where no product of sizes overflows.
///
/// # Errors
/// [`Error::Memory`], which names `what` they are for, if they do not.
pub fn ensure(what: &'static str, bytes: f64) -> Result<(), Error> {
    if bytes <= SLIGHT {
        return Ok(());
    }
    let (needed, available) = (bytes as u64, available());
    // The trial reservation touches no page, and meets any limit on the address space.
    if needed <= available && Vec::<u8>::new().try_reserve_exact(bytes as usize).is_ok() {
        return Ok(());
    }
    Err(Error::Memory { what, needed, available })
}

/// Zeroed numbers, on huge pages where there are many: with small pages, the first touch of a large
/// buffer costs more than several passes over it.
#[derive(Debug)]
pub struct Pages<T>(Place<T>);

#[derive(Debug)]
enum Place<T> {
    Small(Vec<T>),
    /// Mapped, with their number.
    Large(MmapMut, usize),
}

impl<T: Pod> Pages<T> {
    /// `length` zeros.
    pub fn zeroed(length: usize) -> Self {
        let bytes = length.saturating_mul(size_of::<T>());
        // Linux aligns a mapping to huge pages only if it is a whole number of them.
        match (bytes >= HUGE)
            .then(|| MmapMut::map_anon(bytes.checked_next_multiple_of(HUGE).unwrap_or(bytes)))
        {
            Some(Ok(map)) => {
                // Only a hint: a system without huge pages declines it.
                #[cfg(target_os = "linux")]
                let _ = map.advise(memmap2::Advice::HugePage);
                Self(Place::Large(map, length))
            }
            _ => Self(Place::Small(vec![T::zeroed(); length])),
        }
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match &self.0 {
            Place::Small(values) => values,
            Place::Large(map, length) => &bytemuck::cast_slice(map)[..*length],
        }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Place::Small(values) => values,
            Place::Large(map, length) => &mut bytemuck::cast_slice_mut(map)[..*length],
        }
    }
}
