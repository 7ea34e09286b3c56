//! Counting instructions under QEMU.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;

/// The timer counts down through 24 bits.
const PERIOD: u32 = (1 << 24) - 1;
/// Under QEMU's `-icount shift=0` an instruction takes a nanosecond, and this board's timer runs at 25 MHz.
const INSTRUCTIONS_PER_TICK: u64 = 40;

/// A function that gives the instructions since it was last called, up to 670 million; and whether they are that.
pub fn start(timer: &mut SYST) -> (impl FnMut() -> u64 + use<>, bool) {
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(PERIOD);
    timer.clear_current();
    timer.enable_counter();
    let mut last = 0;
    let mut lap = move || {
        let now = SYST::get_current();
        u64::from(core::mem::replace(&mut last, now).wrapping_sub(now) & PERIOD) * INSTRUCTIONS_PER_TICK
    };
    // A turn of this loop takes two instructions, so it shows whether the ticks do count them.
    lap();
    cortex_m::asm::delay(500_000);
    let counts_instructions = lap().abs_diff(1_000_000) < 1000;
    (lap, counts_instructions)
}
