//! `cargo bench -p benches`.

mod embedded;
mod kernel;
mod solves;

fn main() -> Result<(), pastur_parallel::Error> {
    let mut criterion = criterion::Criterion::default().sample_size(10).configure_from_args();
    kernel::run(&mut criterion)?;
    embedded::run(&mut criterion)?;
    solves::run(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
