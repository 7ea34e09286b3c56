//! The kernel for C. `api/` is compiled twice, for `float` and for `double`, and the headers are generated from it.
//!
//! Every function asks the same of its caller: a pointer that is not null points to as much as its comment
//! says, and nothing else writes to that memory during the call, or reads what the call writes, the callbacks included.
//! Lent memory, and any sketch or matrix that was loaded into it, stay in place for as long as its handle is used.

#![no_std]
// The one contract is stated above, and in the manual.
#![allow(clippy::missing_safety_doc, clippy::duplicate_mod)]

mod code;
mod double;
mod pointers;
mod single;

pub use code::{Code, Outcome, PASTUR_OVERHEAD};

/// No input leads here. If a fault in the library does, it traps, which a debugger or a watchdog sees.
#[panic_handler]
fn trap(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: an undefined instruction touches no memory, and does not return.
    #[cfg(target_arch = "arm")]
    unsafe {
        core::arch::asm!("udf #0", options(noreturn))
    }
    #[cfg(not(target_arch = "arm"))]
    {
        unsafe extern "C" {
            safe fn abort() -> !;
        }
        abort()
    }
}

// The precompiled `core` of a host names this routine, though nothing here unwinds. Weak, so that a real one wins.
#[cfg(all(feature = "archive", target_os = "linux"))]
core::arch::global_asm!(
    ".weak rust_eh_personality",
    ".hidden rust_eh_personality",
    ".data",
    "rust_eh_personality:",
    ".byte 0",
    ".text"
);
