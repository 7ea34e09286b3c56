//! `pastur path`.

use std::io::{self, Write};
use std::time::Instant;

use pastur::parallel::{Lambdas, Status, memory};
use pastur::text::digits;
use pastur::{Error, PathFit, Training, plot};
use serde::Serialize;

use super::arguments::Sequence;
use super::fit::{bad_usage, check_before_work, read, start_threads};
use super::watch::{self, Watch};
use super::{NOT_CONVERGED, SUCCESS, terminal};

/// The fields of `--json`. A field, once released, stays.
#[derive(Serialize)]
struct Report<'a> {
    status: &'static str,
    rows: usize,
    read_seconds: f64,
    solve_seconds: f64,
    path: &'a [PathFit],
}

pub fn run(Sequence { lambdas, steps, min_ratio, fit }: &Sequence) -> Result<u8, Error> {
    let solving = &fit.solving;
    let unsuited = [
        ("-o", fit.output.is_some()),
        ("--rows", fit.rows.is_some()),
        ("--cluster", fit.columns.cluster.is_some()),
        ("--checkpoint", solving.checkpoint.is_some()),
        ("--mpi", solving.mpi),
    ];
    if let Some(option) =
        unsuited.into_iter().find(|option| option.1).map(|option| option.0).or(fit.problem.unsuited_to_path())
    {
        bad_usage(&format!("{option} is for pastur fit, and a path cannot take it"));
    }
    let options = fit.problem.options().unwrap_or_else(|cause| bad_usage(&cause));
    start_threads(solving).and_then(|()| check_before_work(fit))?;
    memory::allow(fit.reading.memory, 1);

    let (mut watch, clock) = (Watch::new(!fit.quiet, fit.progress), Instant::now());
    watch.show("reading");
    let data = fit.problem.weigh_classes(read(fit, None, false)?);
    let (notices, read_seconds, clock) =
        (data.notices().to_vec(), clock.elapsed().as_secs_f64(), Instant::now());
    let mut training = Training::new(data, &options)?;
    fit.problem.shape_penalty(&mut training)?;
    watch.aside(|| terminal::tell(&[&notices, training.notices()].concat(), fit.quiet));
    watch::catch_interrupts();
    watch.outputs = training.outputs();
    let solver = training
        .solver()
        .method(solving.method)
        .tolerance(solving.tol)
        .max_iterations(solving.max_iter)
        .observer(&mut watch);
    let lambdas = if lambdas.is_empty() {
        Lambdas::Down { steps: *steps as usize, min_ratio: *min_ratio }
    } else {
        Lambdas::Given(lambdas)
    };
    let (path, solve_seconds) = (training.path(lambdas, solver)?, clock.elapsed().as_secs_f64());
    drop(watch);

    if let Some(file) = &fit.plot {
        let picture = plot::weights_path(&path, |output, feature| training.weight_name(output, feature))?;
        terminal::write(Some(file), |out| out.write_all(picture.as_bytes()))?;
    }
    let failed = Vec::from_iter(path.iter().filter(|fit| fit.status != Status::Converged));
    let status = failed.first().map_or(Status::Converged, |fit| fit.status).name();
    if fit.json {
        let report = Report { status, rows: training.rows(), read_seconds, solve_seconds, path: &path };
        terminal::write(None, |out| {
            serde_json::to_writer(&mut *out, &report).map_err(io::Error::from).and_then(|()| writeln!(out))
        })?;
    } else if !fit.quiet {
        terminal::write(None, |out| table(out, &path))?;
    }
    if let Some(first) = failed.first() {
        terminal::say(format_args!(
            "warning: {} of {} fits did not converge, the first at lambda {}",
            failed.len(),
            path.len(),
            digits(first.lambda, 3)
        ));
    }
    Ok(if failed.is_empty() { SUCCESS } else { NOT_CONVERGED })
}

fn table(out: &mut dyn Write, path: &[PathFit]) -> io::Result<()> {
    writeln!(out, "{:>10}{:>10}{:>18}{:>15}  status", "lambda", "nonzeros", "objective", "certified gap")?;
    path.iter().try_for_each(|PathFit { lambda, nonzeros, objective, gap_bound, status, .. }| {
        writeln!(
            out,
            "{:>10}{nonzeros:>10}{:>18}{gap_bound:>15.1e}  {}",
            digits(*lambda, 4),
            digits(*objective, 10),
            status.name().replace('_', " ")
        )
    })
}
