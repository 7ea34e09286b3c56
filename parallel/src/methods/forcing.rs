//! A choice of `auto` that a benchmark overrules, to see what the other way would cost.

use std::sync::Mutex;

static ASCENDS: Mutex<Option<bool>> = Mutex::new(None);

/// Makes every fit of this process by `auto` begin with an ascent, or with no initializer. `None` leaves that to the policy.
#[cfg(feature = "probe")]
pub fn force_ascent(ascends: Option<bool>) {
    ASCENDS.lock().into_iter().for_each(|mut own| *own = ascends);
}

pub(super) fn ascends() -> Option<bool> {
    cfg!(feature = "probe").then(|| *ASCENDS.lock().ok()?).flatten()
}
