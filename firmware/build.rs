//! Deblurs the frames on the host, for the firmware to compare its own bits with, and packs the digits as bytes.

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

    let table = std::fs::read_to_string("../data/digits.csv")?;
    let cells = table.lines().skip(1).flat_map(|line| line.split(',')).map(str::parse::<u8>);
    std::fs::write(var("OUT_DIR")? + "/digits", cells.collect::<Result<Vec<_>, _>>()?)?;

    for image in ["firmware", "jobs"] {
        println!("cargo::rustc-link-arg-bin={image}=-L{}/memory/{image}", var("CARGO_MANIFEST_DIR")?);
    }
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rerun-if-changed=memory");
    Ok(())
}
