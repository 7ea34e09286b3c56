//! Each job by the kernel and by hand-written direct code, in instructions on a Cortex-M4. The exit status tells whether
//! every answer is right, and every ratio within its limit.

#![no_std]
#![no_main]

mod bench;
mod control;
mod deblur;
mod direct;
mod learn;
mod reconstruct;
#[path = "../sensor.rs"]
mod sensor;
#[path = "../timer.rs"]
mod timer;

use bench::{Bench, Memory};
use cortex_m_semihosting::{debug, hprintln};
use panic_semihosting as _;
use pastur_kernel::Error;
use static_cell::ConstStaticCell;

static SCALARS: ConstStaticCell<[f32; 600_000]> = ConstStaticCell::new([0.0; 600_000]);

type Job = fn(&mut Bench, Memory) -> Result<(), Error>;
const JOBS: [Job; 9] = [
    deblur::with_one_lambda,
    deblur::with_a_new_lambda,
    control::free::<25>,
    control::free::<50>,
    control::free::<150>,
    control::limited,
    learn::stream,
    learn::head,
    reconstruct::run,
];

#[cortex_m_rt::entry]
fn main() -> ! {
    let is_right = cortex_m::Peripherals::take().is_some_and(|mut core| {
        let ((mut lap, counts_instructions), scalars) = (timer::start(&mut core.SYST), SCALARS.take());
        let mut bench = Bench::new(&mut lap, |line| hprintln!("{}", line));
        let results = JOBS
            .map(|job| job(&mut bench, Memory(scalars)).inspect_err(|error| hprintln!("error: {}", error)));
        if !counts_instructions {
            hprintln!("instructions are counted only under QEMU with -icount shift=0");
        }
        counts_instructions && results.iter().all(Result::is_ok)
    });
    debug::exit(if is_right { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    loop {
        cortex_m::asm::wfi();
    }
}
