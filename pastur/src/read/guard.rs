//! Another crate's parser, which may panic on damaged bytes.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::{Error, ErrorKind};

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

pub(super) fn damaged(what: &str, cause: impl std::fmt::Display) -> Error {
    ErrorKind::Syntax.because(format!("the {what} is damaged or cut short: {cause}"))
}

/// Makes a panic of `read` on this thread an error, and prints nothing of it. Any other panic goes to the hook that was there.
pub(super) fn guarded<T>(what: &str, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |facts| {
            if !IS_GUARDED.get() {
                earlier(facts);
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(was_guarded);
    result.unwrap_or_else(|_| Err(damaged(what, "its parts do not agree")))
}
