//! Large allocations: asking before them, and making them cheap to touch.
//!
//! A program that loads its own data asks with [`ensure`], fills a [`Pages`], and hands it to
//! [`Design::from_pages`](crate::Design::from_pages).

mod pages;
mod recycling;
mod system;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

pub use pages::Pages;
pub(crate) use pages::touch;
pub(crate) use recycling::Recycling;

use crate::Error;

/// Below this many bytes the system's free memory is not looked up.
pub(crate) const SLIGHT: f64 = (64 << 20) as f64;
/// Below this many nothing is.
const TRIFLING: f64 = (1 << 20) as f64;

/// The most that this process may hold, or 0 where nobody has said.
static ALLOWANCE: AtomicU64 = AtomicU64::new(0);
/// Whether that takes the place of the system's estimate.
static OVERRULES: AtomicBool = AtomicBool::new(false);
static REFUSALS: AtomicU64 = AtomicU64::new(0);

/// Gives this process its even share of a host on which so many `processes` do the same work.
///
/// They share `bytes`, which overrules the system's estimate, or else what is free now. By default a process may use all
/// that is free. A limit on its address space holds in any case.
pub fn allow(bytes: Option<u64>, processes: usize) {
    let share = |bytes: u64| bytes / processes.max(1) as u64;
    let allowance = match bytes {
        Some(bytes) => share(bytes).max(1),
        None if processes > 1 => share(system::free()).saturating_add(system::held()),
        None => 0,
    };
    ALLOWANCE.store(allowance, Ordering::Relaxed);
    OVERRULES.store(bytes.is_some(), Ordering::Relaxed);
}

/// How often [`ensure`] has refused in this process. A solve that is refused and goes on takes a way that needs less, and
/// ends at other bits. So a result does not depend on the free memory if this count has not changed meanwhile.
pub fn refusals() -> u64 {
    REFUSALS.load(Ordering::Relaxed)
}

/// Asks whether `bytes` more fit. They are counted in `f64`, where no product of sizes overflows.
///
/// # Errors
/// [`Error::Memory`], which names `what` they are for, if they do not.
pub fn ensure(what: &'static str, bytes: f64) -> Result<(), Error> {
    shortage(bytes).map_or(Ok(()), |available| Err(refuse(what, bytes, available)))
}

/// As [`ensure`], for a choice that changes no result. It counts as no refusal.
#[doc(hidden)]
pub fn fits(bytes: f64) -> bool {
    shortage(bytes).is_none()
}

/// About the bytes that this process may hold in all. An estimate is rounded down to a power of two, so that it seldom
/// differs between runs.
pub(crate) fn limit() -> f64 {
    let allowance = Some(ALLOWANCE.load(Ordering::Relaxed)).filter(|&bytes| bytes > 0);
    let most = allowance.unwrap_or_else(|| system::free().saturating_add(system::held()));
    let most = system::reservable(most.min(1 << 40).saturating_sub(system::held())) + system::held();
    match allowance {
        Some(bytes) if OVERRULES.load(Ordering::Relaxed) && most >= bytes / 2 => bytes as f64,
        _ => (1_u64 << most.max(1).ilog2()) as f64,
    }
}

pub(crate) fn refuse(what: &'static str, bytes: f64, available: u64) -> Error {
    REFUSALS.fetch_add(1, Ordering::Relaxed);
    Error::Memory { what, needed: bytes as u64, available }
}

/// The bytes that are available, if they are fewer than these.
pub(crate) fn shortage(bytes: f64) -> Option<u64> {
    shortage_now(bytes)?;
    recycling::release();
    shortage_now(bytes)
}

fn shortage_now(bytes: f64) -> Option<u64> {
    if bytes <= TRIFLING {
        return None;
    }
    let own = match ALLOWANCE.load(Ordering::Relaxed) {
        0 => u64::MAX,
        allowance => allowance.saturating_sub(system::held()),
    };
    let asks_system = bytes > SLIGHT && !OVERRULES.load(Ordering::Relaxed);
    let free = if asks_system { own.min(system::free()) } else { own };
    Some(system::reservable(free.min(bytes as u64))).filter(|&available| available < bytes as u64)
}
