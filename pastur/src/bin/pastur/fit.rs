//! `pastur fit`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::CommandFactory;
use pastur::parallel::{self, Executor, Group, Method, Shards, Solution, Status, memory};
use pastur::plot::{self, Trace};
use pastur::{Checkpoint, Dataset, Error, ErrorKind, FitOptions, ReadOptions, Summary, Training};

use super::arguments::{Arguments, Fit, Solving};
use super::cluster::{Cluster, Star};
use super::report::{Costs, Report};
use super::watch::{self, Watch};
use super::{NOT_CONVERGED, SUCCESS, check_output, diagnostics, terminal};

pub fn run(arguments: &Fit) -> Result<u8, Error> {
    let Solving { workers, quorum, mpi, .. } = arguments.solving;
    if quorum.is_some_and(|quorum| quorum > workers.unwrap_or(10)) {
        bad_usage("--quorum must not exceed --workers");
    } else if arguments.output.as_deref() == Some(Path::new("-")) {
        bad_usage("-o needs the name of a file: standard output is for the summary");
    } else if mpi && arguments.data == Path::new("-") {
        bad_usage("--mpi needs a file: only one rank can read standard input");
    } else if mpi && arguments.rows.is_some() && arguments.solving.method != Method::Averaged {
        bad_usage("--rows needs all rows on one process, so it cannot go with the shards of --mpi");
    }
    let options = arguments
        .problem
        .options()
        .unwrap_or_else(|cause| bad_usage(&cause))
        .influence(arguments.rows.is_some());
    start_threads(&arguments.solving)?;
    if mpi {
        Ok(Cluster::run(|cluster| fit(arguments, options, Some(cluster))))
    } else {
        fit(arguments, options, None)
    }
}

/// This thread is one of them: from outside the pool, each parallel loop would wake a thread and then sleep. Under MPI it is
/// not, since it waits for messages while the others work.
pub fn start_threads(&Solving { threads, mpi, .. }: &Solving) -> Result<(), Error> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into());
    match if mpi { pool } else { pool.use_current_thread() }.build_global() {
        // An error without a source says that this process has its threads already, as after an earlier run in Python.
        Err(error) if threads.is_some() || std::error::Error::source(&error).is_some() => {
            Err(ErrorKind::Io.because(format!("cannot start the threads: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn bad_usage(cause: &str) -> ! {
    Arguments::command().error(clap::error::ErrorKind::ArgumentConflict, cause).exit()
}

fn fit(arguments: &Fit, options: FitOptions, cluster: Option<&Cluster>) -> Result<u8, Error> {
    let solving = &arguments.solving;
    let leads = cluster.is_none_or(|cluster| cluster.index() == 0);
    let is_star = solving.method == Method::Averaged;
    let (star, shards) = (cluster.filter(|_| is_star), cluster.filter(|_| !is_star));
    if leads {
        check_before_work(arguments)?;
    }

    memory::allow(arguments.reading.memory, cluster.map_or(1, Cluster::ranks_on_host));
    if let Some(warning) = cluster.filter(|_| leads).and_then(|cluster| cluster.binding(solving.threads)) {
        terminal::say(warning);
    }

    let mut watch = Watch::new(leads && !arguments.quiet, leads && arguments.progress);
    watch.show("reading");
    let clock = Instant::now();
    let data = arguments.problem.weigh_classes(read(arguments, cluster, shards.is_some())?);
    let fingerprint = if star.is_some() || solving.checkpoint.is_some() { data.fingerprint() } else { 0 };
    let (mut notices, read_seconds) = (data.notices().to_vec(), clock.elapsed().as_secs_f64());

    watch.show("preparing");
    let clock = Instant::now();
    let mut training = match shards {
        Some(shards) => Training::of_shard(data, &options, shards)?,
        None => Training::new(data, &options)?,
    };
    arguments.problem.shape_penalty(&mut training)?;
    notices.extend_from_slice(training.notices());
    watch.aside(|| terminal::tell(if leads { &notices } else { &[] }, arguments.quiet));
    star.map(|cluster| Star::check(cluster, &training)).transpose()?;
    // Shards must all stop at the same step, and mpirun ends them at Ctrl-C anyway.
    if cluster.is_none() {
        watch::catch_interrupts();
    }
    // Every rank of a star finds the same lambda for itself.
    let told = training.notices().len();
    hold_out(&mut training, arguments, &mut watch, shards)?;
    watch.aside(|| terminal::tell(if leads { &training.notices()[told..] } else { &[] }, arguments.quiet));
    let mut star =
        star.map(|cluster| Star::new(cluster, &training, fingerprint, solving.quorum)).transpose()?;
    if let Some(star) = star.as_ref().filter(|_| !leads) {
        return star.serve(&training).map(|()| SUCCESS);
    }
    // The lambda of a search that was cut short is not the one that the same command would resume with.
    if let Some(path) = solving.checkpoint.as_ref().filter(|_| !watch::was_interrupted()) {
        watch.checkpoint = Some(match shards {
            Some(shards) => Checkpoint::open_shard(path, &training, fingerprint, shards)?,
            None => Checkpoint::open(path, &training, fingerprint)?,
        });
    }
    if star.is_some() {
        watch::catch_interrupts();
    }
    watch.trace = arguments.plot.as_ref().map(|_| Trace::default());

    let solutions = solve(&training, arguments, &mut watch, star.as_mut().map(Star::executor), shards)?;
    let trace = watch.trace.take().unwrap_or_default();
    drop(watch);
    let mut solve_seconds = clock.elapsed().as_secs_f64();
    let (mut model, mut summary) = match shards {
        Some(shards) => training.finish_shard(solutions, shards)?,
        None => training.finish(solutions)?,
    };
    training.shrink_to_fit();
    let (clock, solver) = (Instant::now(), training.solver().method(solving.method));
    let inferred = training.infer(
        &mut model,
        &mut summary,
        shards.into_iter().fold(solver, |solver, own| solver.shards(own)),
    );
    solve_seconds += clock.elapsed().as_secs_f64();
    if !leads {
        return Ok(SUCCESS);
    }

    let saved = arguments.output.as_deref();
    saved.map(|path| model.save(path)).transpose()?;
    terminal::tell(summary.notices(), arguments.quiet);
    if let Some((file, found)) = arguments.rows.as_ref().zip(summary.diagnostics()) {
        terminal::write(Some(file), |out| diagnostics::write_rows(out, &found.influences))?;
    }
    if let Some(file) = &arguments.plot {
        let path = summary.path().filter(|_| arguments.problem.chooses_lambda());
        let picture = path.map_or_else(|| trace.to_svg(), plot::path)?;
        terminal::write(Some(file), |out| out.write_all(picture.as_bytes()))?;
    }
    let (communication_rounds, communication_bytes) = cluster.map(Cluster::traffic).unzip();
    let costs = Costs { read_seconds, solve_seconds, communication_rounds, communication_bytes };
    print(arguments, &Report::new(&model, &summary, training.rows(), costs))?;
    if summary.was_short_of_memory() && summary.passes().is_none() {
        terminal::say(
            "warning: memory was short, so the fit took a leaner way; with more, its last digits may differ",
        );
    }
    let status = conclude(&summary, saved);
    match inferred {
        Err(error) if status == NOT_CONVERGED => terminal::say(format_args!("warning: {error}")),
        Err(error) if saved.is_some() => {
            terminal::say("warning: the model is saved without standard errors");
            return Err(error);
        }
        inferred => inferred?,
    }
    Ok(status)
}

pub fn check_before_work(arguments: &Fit) -> Result<(), Error> {
    let solving = &arguments.solving;
    let mut inputs: Vec<&Path> =
        [&*arguments.data].into_iter().chain(arguments.reading.labels.as_deref()).collect();
    check_output(solving.checkpoint.as_deref(), &inputs)?;
    inputs.extend(solving.checkpoint.as_deref());
    check_output(arguments.output.as_deref(), &inputs)?;
    inputs.extend(arguments.output.as_deref());
    check_output(arguments.plot.as_deref(), &inputs)?;
    inputs.extend(arguments.plot.as_deref());
    check_output(arguments.rows.as_deref(), &inputs)?;
    let options = [
        ("--workers", solving.workers.is_some()),
        ("--sketch", solving.sketch.is_some()),
        ("--estimator", solving.estimator.is_some()),
        ("--line-search", solving.line_search.is_some()),
        ("--no-debias", solving.no_debias),
        ("--quorum", solving.quorum.is_some()),
    ];
    for (option, _) in options.iter().filter(|(_, is_given)| *is_given && solving.method != Method::Averaged)
    {
        terminal::say(format_args!("warning: {option} has no effect without --method averaged"));
    }
    Ok(())
}

/// All of the data, or this rank's share.
pub fn read(arguments: &Fit, cluster: Option<&Cluster>, is_shard: bool) -> Result<Dataset, Error> {
    let own = |path: &Path| match cluster.zip(path.to_str()) {
        Some((cluster, path)) => PathBuf::from(path.replace("{rank}", &cluster.index().to_string())),
        None => path.to_path_buf(),
    };
    let mut options = arguments.columns.apply(arguments.reading.apply(ReadOptions::new()));
    if let Some(labels) = &arguments.reading.labels {
        options = options.labels(own(labels));
    }
    if let Some(checkpoint) = &arguments.solving.checkpoint {
        options = options
            .for_checkpoint(checkpoint, cluster.map_or(Group::default(), |cluster| Group::of(cluster)));
    }
    let path = own(&arguments.data);
    let data = match cluster.filter(|_| is_shard) {
        Some(cluster) if path == arguments.data => {
            Dataset::read_shard(path, &options.shard(cluster.index(), cluster.size()), cluster)
        }
        Some(cluster) => Dataset::read_shard(path, &options, cluster),
        None => Dataset::read(path, &options),
    };
    cluster.iter().for_each(|cluster| cluster.forget_traffic());
    data
}

/// Chooses lambda or scores it on held-out rows, if either was asked for.
fn hold_out(
    training: &mut Training,
    arguments: &Fit,
    watch: &mut Watch,
    shards: Option<&Cluster>,
) -> Result<(), Error> {
    (watch.purpose, watch.outputs) = ("holding out rows, ", training.outputs());
    let mut solver = training.solver().method(arguments.solving.method).observer(watch);
    if let Some(shards) = shards {
        solver = solver.shards(shards);
    }
    match (arguments.problem.chooses_lambda(), arguments.problem.folds) {
        (true, validation) => training.choose_lambda(validation.unwrap_or_default(), solver).map(drop)?,
        (false, Some(validation)) => training.validate(validation, solver).map(drop)?,
        (false, None) => {}
    }
    watch.purpose = "";
    Ok(())
}

fn solve(
    training: &Training,
    arguments: &Fit,
    watch: &mut Watch,
    executor: Option<&mut dyn Executor>,
    shards: Option<&Cluster>,
) -> Result<Vec<Solution>, Error> {
    let solving = &arguments.solving;
    let resumed = watch.checkpoint.as_ref().map(Checkpoint::iterates).unwrap_or_default();
    let mut solver =
        training.solver().method(solving.method).tolerance(solving.tol).max_iterations(solving.max_iter);
    solver = solver.sketch(solving.sketch.unwrap_or_default()).debias(!solving.no_debias);
    solver = solver
        .estimator(solving.estimator.unwrap_or_default())
        .line_search(solving.line_search.unwrap_or_default());
    if let Some(workers) = solving.workers {
        solver = solver.workers(workers as usize);
    }
    if solving.no_preconditioner {
        solver = solver.without_preconditioner();
    }
    if !arguments.quiet && shards.is_none_or(|shards| shards.index() == 0) {
        for (iterate, output) in resumed.iter().zip(1..) {
            watch.aside(|| {
                terminal::say(format_args!("note: output {output} resumes at step {}", iterate.iteration))
            });
        }
    }
    if let Some(executor) = executor {
        solver = solver.executor(executor);
    }
    if let Some(shards) = shards {
        solver = solver.shards(shards);
    }
    let solutions = training.solve_all(solver.resume(&resumed).observer(watch)).map_err(|error| {
        let cause = std::error::Error::source(&error).and_then(|source| source.downcast_ref());
        // No method does without the columns of an elastic net's working set.
        let is_avoidable =
            matches!(cause, Some(parallel::Error::Memory { what, .. }) if !what.contains("working set"));
        if is_avoidable && solving.method != Method::Preconditioned {
            let penalty = if arguments.problem.has_penalty() { "" } else { " with a lambda above 0" };
            return ErrorKind::Limit
                .because(format!("{error}; --method preconditioned{penalty} needs the least"));
        }
        error
    })?;
    for solution in solutions.iter().filter(|solution| solution.is_unanswered()) {
        terminal::say(format_args!("error: no worker answered in round {}", solution.iterations()));
    }
    Ok(solutions)
}

fn print(arguments: &Fit, report: &Report) -> Result<(), Error> {
    if arguments.json && !arguments.quiet && arguments.output.is_none() {
        terminal::say("note: the model is not saved (-o MODEL saves it)");
    }
    let text = match (arguments.json, arguments.quiet) {
        (true, _) => terminal::json(report),
        (false, true) => String::new(),
        (false, false) => report.text(arguments.output.as_deref()),
    };
    terminal::write(None, |out| out.write_all(text.as_bytes()))
}

/// The exit status, and a warning where it is not success.
fn conclude(summary: &Summary, saved: Option<&Path>) -> u8 {
    let cause = match summary.status() {
        Status::Converged if summary.path().is_some_and(parallel::Path::is_stopped) => "interrupted",
        Status::Converged => return SUCCESS,
        Status::IterationLimit => "not converged within --max-iter steps",
        Status::PrecisionExhausted => {
            "rounding allows no certificate for --tol (try --standardize or a larger --lambda)"
        }
        _ if watch::was_interrupted() => "interrupted",
        _ => "stopped",
    };
    let fate =
        saved.map_or("is not saved, for lack of -o".into(), |path| format!("is saved in {}", path.display()));
    terminal::say(format_args!("warning: {cause}; the best iterate {fate}"));
    NOT_CONVERGED
}
