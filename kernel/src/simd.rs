//! The choice of instructions at run time.

/// Runs `work` with the widest SIMD that the processor has. It reaches only inlined code.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(feature = "fast")]
    return pulp::Arch::new().dispatch(work);
    #[cfg(not(feature = "fast"))]
    work()
}
