//! The report: the table of claims, and the paper's tables and figures.

mod bias;
mod convergence;
mod estimators;
mod law;
mod plot;
mod tables;

use std::path::{Path, PathBuf};

use pastur_kernel::Seed;

use crate::Failure;

/// Writes `report.md` and its figures into the folder `out`, without the sections that `skipped` names.
///
/// # Errors
/// If a file cannot be read or written, or, once all is written, if a claim failed.
pub fn write(
    out: &Path,
    files: &[PathBuf],
    skipped: &[String],
    is_full: bool,
    seed: u64,
) -> Result<(), Failure> {
    std::fs::create_dir_all(out).map_err(|error| format!("{}: {error}", out.display()))?;
    let trainings: Vec<_> = files.iter().map(|file| convergence::load(file)).collect::<Result<_, _>>()?;
    let (root, mut all_hold) = (Seed::new(seed), true);
    let mut text = format!("# Report\n\nWritten by `verify report` with seed {seed}.\n");
    let mut section = |title: &str, body: &mut dyn FnMut() -> Result<String, Failure>| {
        if skipped.iter().any(|name| name.eq_ignore_ascii_case(title)) {
            return Ok(());
        }
        eprintln!("{title}");
        text += &format!("\n## {title}\n\n{}", body()?);
        Ok::<_, Failure>(std::fs::write(out.join("report.md"), &text)?)
    };
    section("Claims", &mut || tables::claims(root, &mut all_hold))?;
    section("Table 1", &mut || tables::table_1(root.child(0)))?;
    section("The law", &mut || law::figure(out, root.child(1)))?;
    section("Figure 1", &mut || bias::figure(out, is_full, root.child(2)))?;
    section("Synthetic tasks", &mut || convergence::synthetic(out, root.child(3)))?;
    section("Rounds against workers", &mut || convergence::workers(root.child(3)))?;
    section("The two estimators", &mut || estimators::figure(out, root.child(3)))?;
    section("Correcting Nyström", &mut || estimators::corrections(root.child(5)))?;
    if !files.is_empty() {
        section("Data sets", &mut || convergence::data_sets(out, &trainings, root.child(4)))?;
    }
    eprintln!("wrote {}", out.join("report.md").display());
    if all_hold { Ok(()) } else { Err("a claim failed; see the table".into()) }
}
