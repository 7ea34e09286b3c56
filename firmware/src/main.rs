//! The kernel on a Cortex-M4, with no heap. It reports through semihosting, and its exit status tells
//! whether the answer is right.

#![no_std]
#![no_main]

mod calibration;
mod newton;

use calibration::{CHANNELS, gradient};
use cortex_m_semihosting::{debug, hprintln};
use newton::{LAYOUT, TOLERANCE, dot};
use panic_semihosting as _;
use static_cell::ConstStaticCell;

static MEMORY: ConstStaticCell<[u8; LAYOUT.bytes()]> = ConstStaticCell::new([0; LAYOUT.bytes()]);
/// The host's rounds, sketch size and gains for the same seed.
static HOST: (u64, usize, [f32; CHANNELS]) = include!(concat!(env!("OUT_DIR"), "/host.rs"));

fn is_right() -> Result<bool, pastur_kernel::Error> {
    let mut gains = [0.0; CHANNELS];
    let squared_residual = |gains: &[f32]| dot(&gradient(gains), &gradient(gains));
    let first = squared_residual(&gains);
    let (rounds, shift) = newton::solve(MEMORY.take(), &mut gains)?;

    let residual = squared_residual(&gains) / first;
    let difference = gains.iter().zip(&HOST.2).map(|(own, host)| (own - host).abs()).fold(0.0, f32::max);
    hprintln!(
        "d = {}, m = {}, d_H = {:.1}, {} rounds",
        CHANNELS,
        shift.size(),
        shift.effective_dimension(),
        rounds
    );
    hprintln!(
        "squared relative residual {:.1e}; largest difference from the host {:e}",
        residual,
        difference
    );
    // Without `fast` the kernel sums in one order everywhere, so the same bits are due.
    Ok(residual <= TOLERANCE * TOLERANCE && (rounds, shift.size(), gains) == HOST)
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let outcome = is_right().inspect_err(|error| hprintln!("error: {}", error));
    hprintln!("stack {}", cortex_m_stack::stack_size() - cortex_m_stack::stack_painted());
    debug::exit(if outcome == Ok(true) { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    loop {
        cortex_m::asm::wfi();
    }
}
