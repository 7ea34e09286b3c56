//! The kernel on a Cortex-M4, with no heap. It reports through semihosting, and its exit status tells
//! whether the answers are the host's and the sketch has paid.

#![no_std]
#![no_main]

mod sensor;
mod stream;
mod timer;

use cortex_m::peripheral::SYST;
use cortex_m_semihosting::{debug, hprintln};
use panic_semihosting as _;
use pastur_kernel::Error;
use static_cell::ConstStaticCell;
use stream::{FRAMES, PLAIN, SKETCHED, Tally};

static SKETCHED_MEMORY: ConstStaticCell<[u8; SKETCHED.bytes()]> = ConstStaticCell::new([0; SKETCHED.bytes()]);
static PLAIN_MEMORY: ConstStaticCell<[u8; PLAIN.bytes()]> = ConstStaticCell::new([0; PLAIN.bytes()]);
/// The host's products and checksum for the same frames.
const HOST: ([usize; 2], u64) = include!(concat!(env!("OUT_DIR"), "/host.rs"));

fn is_right(timer: &mut SYST) -> Result<bool, Error> {
    let (lap, counts_instructions) = timer::start(timer);
    let Tally { products, ticks: [own, plain], checksum } =
        stream::run(SKETCHED_MEMORY.take(), PLAIN_MEMORY.take(), lap)?;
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
