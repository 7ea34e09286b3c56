//! The kernel on a Cortex-M4, with no heap. It reports through semihosting, and its exit status tells
//! whether the answers are the host's and the sketch has paid.

#![no_std]
#![no_main]

mod sensor;
mod stream;

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_semihosting::{debug, hprintln};
use panic_semihosting as _;
use pastur_kernel::Error;
use static_cell::ConstStaticCell;
use stream::{FRAMES, PLAIN, SKETCHED, Tally};

static SKETCHED_MEMORY: ConstStaticCell<[u8; SKETCHED.bytes()]> = ConstStaticCell::new([0; SKETCHED.bytes()]);
static PLAIN_MEMORY: ConstStaticCell<[u8; PLAIN.bytes()]> = ConstStaticCell::new([0; PLAIN.bytes()]);
/// The host's products and checksum for the same frames.
const HOST: ([usize; 2], u64) = include!(concat!(env!("OUT_DIR"), "/host.rs"));

/// The timer counts down through 24 bits.
const PERIOD: u32 = (1 << 24) - 1;
/// Under QEMU's `-icount shift=0` an instruction takes a nanosecond, and this board's timer runs at 25 MHz.
const INSTRUCTIONS_PER_TICK: u64 = 40;

fn is_right(timer: &mut SYST) -> Result<bool, Error> {
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(PERIOD);
    timer.clear_current();
    timer.enable_counter();
    let mut last = 0;
    let mut lap = || {
        let now = SYST::get_current();
        u64::from(core::mem::replace(&mut last, now).wrapping_sub(now) & PERIOD)
    };
    // A turn of this loop takes two instructions, so it shows whether the ticks do count them.
    lap();
    cortex_m::asm::delay(500_000);
    let counts_instructions = (lap() * INSTRUCTIONS_PER_TICK).abs_diff(1_000_000) < 1000;

    let Tally { products, ticks, checksum } = stream::run(SKETCHED_MEMORY.take(), PLAIN_MEMORY.take(), lap)?;
    let [own, plain] = ticks.map(|ticks| ticks * INSTRUCTIONS_PER_TICK);
    // Without `fast` the kernel sums in one order everywhere, so the same bits are due.
    let is_the_hosts = (products, checksum) == HOST;
    hprintln!("{} frames; the host's bits: {}", FRAMES, is_the_hosts);
    hprintln!("operator products: {}, plain conjugate gradients: {}", products[0], products[1]);
    if counts_instructions {
        hprintln!("instructions: {}, plain conjugate gradients: {}", own, plain);
    } else {
        hprintln!("instructions are counted only under QEMU with -icount shift=0");
    }
    Ok(is_the_hosts && 5 * products[0] <= products[1] && (!counts_instructions || 3 * own <= plain))
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let outcome = cortex_m::Peripherals::take().map(|mut core| is_right(&mut core.SYST));
    match outcome {
        // Only these are spelled out, since the others would link the formatting of floats.
        Some(Err(Error::OutOfRange(cause) | Error::NotFinite(cause))) => hprintln!("error: {}", cause),
        Some(Err(_)) => hprintln!("error: the kernel refused its input"),
        _ => {}
    }
    hprintln!("stack {}", cortex_m_stack::stack_size() - cortex_m_stack::stack_painted());
    debug::exit(if outcome == Some(Ok(true)) { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    loop {
        cortex_m::asm::wfi();
    }
}
