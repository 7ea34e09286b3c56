//! Solves the problem on the host, for the firmware to compare its own answer with.

#[path = "src/calibration.rs"]
mod calibration;
#[path = "src/newton.rs"]
mod newton;

use std::env::var;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let mut gains = [0.0; calibration::CHANNELS];
    let (rounds, shift) = newton::solve(&mut vec![0; newton::LAYOUT.bytes()], &mut gains)?;
    std::fs::write(var("OUT_DIR")? + "/host.rs", format!("({rounds}, {}, {gains:?})", shift.size()))?;

    println!("cargo::rustc-link-search={}", var("CARGO_MANIFEST_DIR")?);
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rerun-if-changed=memory.x");
    Ok(())
}
