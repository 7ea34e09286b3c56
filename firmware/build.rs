//! Deblurs the frames on the host, for the firmware to compare its own bits with.

#[path = "src/sensor.rs"]
mod sensor;
#[path = "src/stream.rs"]
mod stream;

use std::env::var;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let tally =
        stream::run(&mut vec![0; stream::SKETCHED.bytes()], &mut vec![0; stream::PLAIN.bytes()], || 0)?;
    std::fs::write(var("OUT_DIR")? + "/host.rs", format!("({:?}, {})", tally.products, tally.checksum))?;

    println!("cargo::rustc-link-search={}", var("CARGO_MANIFEST_DIR")?);
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rerun-if-changed=memory.x");
    Ok(())
}
