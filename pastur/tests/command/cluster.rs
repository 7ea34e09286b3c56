//! Under a real `mpirun`, on loopback only.

use std::fs::File;
use std::io::Read;
use std::process::Child;

use flate2::read::GzDecoder;
use serde_json::Value;

use crate::support::*;

const LOOPBACK: &str = "--oversubscribe --allow-run-as-root --timeout 200 --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
const STAR: &str = "--method averaged --workers 12 --loss logistic";

/// Starts four ranks. Each leaves its process id in `pid.RANK`, and may use `$RANK` in its arguments.
fn launch(folder: &Folder, arguments: &str) -> Child {
    let line = format!(
        "RANK=$OMPI_COMM_WORLD_RANK; echo $$ > pid.$RANK; exec $0 fit --mpi --json --threads 1 {arguments}"
    );
    let mut command = folder.command("mpirun", &format!("{LOOPBACK} -n 4 sh -c"));
    command.args([&line, PASTUR]).env("TMPDIR", folder.path("")).spawn().unwrap()
}

fn finish(child: Child) -> Run {
    child.wait_with_output().unwrap().into()
}

fn signal(folder: &Folder, name: &str, rank: usize) {
    folder.shell(&format!("kill -{name} $(cat pid.{rank})")).ok();
}

fn saved_step(folder: &Folder) -> f64 {
    if folder.path("saved").exists() {
        number(&folder.json("saved")["outputs"][0]["iteration"])
    } else {
        -1.0
    }
}

/// Wide data, on which averaging takes hundreds of short rounds, and each message is large.
fn slow_problem() -> Folder {
    Folder::with(libsvm(&sample(40, 1500, 2)))
}

#[track_caller]
fn assert_same_fit(shards: &Value, alone: &Value) {
    assert_near(&[number(&shards["objective"]) / number(&alone["objective"])], &[1.0], 1e-8);
    for key in ["status", "rows", "features", "lambda", "classes"] {
        assert_eq!(shards[key], alone[key]);
    }
}

#[test]
fn the_star_gives_the_file_of_one_process() {
    for (folder, options) in [(Folder::with(libsvm(&sample(300, 25, 3))), ""), (slow_problem(), "--lambda 1")]
    {
        folder.fit(&format!("{STAR} {options}"));
        let summary = finish(launch(&folder, &format!("data {STAR} {options} -o shared"))).ok().json();
        assert_eq!(folder.read("shared"), folder.read("model"));
        assert_eq!(summary["communication_rounds"], summary["iterations"]);
        assert!(number(&summary["communication_bytes"]) > 0.0 && summary["lost_workers"] == 0);
    }
}

#[test]
fn shards_give_the_standard_errors_of_one_process() {
    let (mut x, y) = sample(200, 3, 4);
    let named = table(&x, "site,y", |row| format!("s{},{}", row / 15, y[row]));
    x.iter_mut().enumerate().for_each(|(row, x)| x.push((row / 15) as f64));
    for (data, options) in
        [(named, "--lambda 0 --loss poisson --cluster site"), (libsvm(&(x, y)), "--cluster 4")]
    {
        let folder = Folder::with(data);
        let alone = numbers(&folder.fit(options)["standard_errors"][0]);
        finish(launch(&folder, &format!("data {options} -o shared"))).ok();
        assert_near(&numbers(&folder.json("shared")["standard_errors"][0]), &alone, 1e-9);
    }
}

#[test]
fn the_star_serves_every_kind_of_model() {
    let (x, y) = sample(200, 3, 4);
    let folder = Folder::with(table(&x, "y", |row| y[row].to_string()));
    for model in ["--loss multinomial", "--loss poisson --offset c", "--target a --target b --target y"] {
        let options = format!("--method averaged --workers 12 {model}");
        folder.fit(&options);
        finish(launch(&folder, &format!("data {options} -o shared"))).ok();
        assert_eq!(folder.read("shared"), folder.read("model"));
    }
}

#[test]
fn ranks_choose_the_lambda_of_one_process() {
    let folder = Folder::with(libsvm(&sample(300, 25, 2)));
    let alone = folder.run("fit data --lambda auto --json").ok().json();
    for options in ["", STAR] {
        let shared = finish(launch(&folder, &format!("data --lambda auto {options}"))).ok().json();
        let ratios =
            ["lambda", "held_out_loss", "objective"].map(|key| number(&shared[key]) / number(&alone[key]));
        assert_near(&ratios, &[1.0; 3], 0.01);
    }
}

#[test]
fn shards_resume_the_checkpoint_of_one_process() {
    let (folder, options) =
        (Folder::with(libsvm(&sample(300, 9, 4))), "data --loss multinomial --class-weight balanced");
    folder.run(&format!("fit {options} --checkpoint saved --max-iter 2")).fails(3, "not converged");
    let shards = finish(launch(&folder, &format!("{options} --checkpoint saved")))
        .ok()
        .says("resumes at step 2")
        .json();
    let alone = folder.run(&format!("fit {options} --json")).ok().json();
    assert_same_fit(&shards, &alone);
    assert_eq!(shards["iterations"], alone["iterations"]);
    finish(launch(&folder, "data --checkpoint saved")).fails(1, "of another problem");
}

#[test]
fn the_star_refuses_ranks_whose_data_differ() {
    let folder = Folder::new();
    for rank in 0..4 {
        folder.write(&format!("data.{rank}"), format!("1 1:1\n0 1:{}\n", if rank == 2 { 3 } else { 2 }));
    }
    finish(launch(&folder, &format!("data.$RANK {STAR}"))).fails(1, "rank 2 has other data");
}

#[test]
fn a_quorum_ends_the_solve_while_a_rank_is_paused() {
    let folder = slow_problem();
    let child = launch(&folder, &format!("data {STAR} --lambda 0.01 --quorum 9 --checkpoint saved -o model"));
    wait_until(|| saved_step(&folder) >= 0.0);
    signal(&folder, "STOP", 2);
    let summary = finish(child).ok().says("still busy or paused").json();
    assert_eq!(number(&summary["lost_workers"]), 3.0 * number(&summary["iterations"]));
    assert_same_fit(&summary, &folder.run("fit data --lambda 0.01 --json").json());
}

/// Were the other ranks to finalize while rank 0 aborts, `mpirun` would crash in about one job of five.
#[test]
fn a_job_that_ends_without_a_rank_keeps_its_exit_status() {
    let job = || {
        let (folder, options) = (slow_problem(), "--lambda 0.01 --quorum 9 --max-iter 30 --checkpoint saved");
        let child = launch(&folder, &format!("data {STAR} {options}"));
        wait_until(|| saved_step(&folder) >= 0.0);
        signal(&folder, "STOP", 2);
        assert_eq!(finish(child).status, Some(3));
    };
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| (0..4).for_each(|_| job()))));
}

#[test]
fn a_killed_rank_loses_at_most_one_round() {
    let (folder, options) = (slow_problem(), format!("{STAR} --lambda 0.01"));
    let arguments = format!("data {options} --checkpoint saved -o shared");
    let child = launch(&folder, &arguments);
    wait_until(|| saved_step(&folder) >= 3.0);
    signal(&folder, "KILL", 1);
    assert_ne!(finish(child).status, Some(0));
    let reached = saved_step(&folder);

    let resumed = finish(launch(&folder, &arguments)).ok().says(&format!("resumes at step {reached}")).json();
    let unbroken = folder.run(&format!("fit data {options} --json -o model")).ok().json();
    assert_eq!(reached + number(&resumed["communication_rounds"]), number(&unbroken["iterations"]));
    assert_eq!(folder.read("shared"), folder.read("model"));
}

#[test]
fn shards_of_one_file_match_one_process() {
    let (x, y) = sample(6000, 200, 3);
    let folder = Folder::with(libsvm(&(x.clone(), y.clone())));
    folder.write("x.npy", npy("<f8", false, "6000, 200", x.concat().into_iter().flat_map(f64::to_le_bytes)));
    folder.write("y.npy", npy("|u1", false, "6000,", y.iter().map(|&y| y as u8)));
    folder.write("two.npy", npy("|u1", false, "6000, 2", y.iter().flat_map(|&y| [y as u8, (y * y) as u8])));
    folder.write("data.gz", gzip(folder.read("data").as_bytes()));
    let cases = [
        "data --method exact --loss logistic",
        "data.gz --method preconditioned --loss squared-hinge --checkpoint saved",
        "x.npy --labels y.npy --method preconditioned --standardize",
        "x.npy --labels y.npy --rbf 0.01 --components 64",
        "data --method preconditioned --loss multinomial --class-weight balanced --checkpoint classes",
        "x.npy --labels y.npy --method exact --loss multinomial --rbf 0.01 --components 64",
        "data --method preconditioned --loss poisson --offset 7",
        "data --method preconditioned --loss tweedie --power 1.5",
        "data --loss huber --delta 0.3",
        "x.npy --labels two.npy --method preconditioned",
    ];
    for arguments in cases {
        let shards = finish(launch(&folder, arguments)).ok().json();
        assert_same_fit(&shards, &folder.run(&format!("fit --json {arguments}")).ok().json());
        assert!(number(&shards["communication_rounds"]) > number(&shards["iterations"]));
    }
}

#[test]
fn shards_agree_where_one_is_empty_and_others_lack_a_class_or_an_index() {
    let parts = ["+1 1:1\n+1 2:1\n", "", "3 0:2\n-1 1:-1 2:0.5\n", "-1 9:1\n3 1:1 9:2\n"];
    let folder = Folder::with(parts.concat());
    parts.iter().enumerate().for_each(|(rank, part)| _ = folder.write(&format!("part.{rank}"), part));
    for (loss, method) in
        ["logistic", "multinomial"].into_iter().flat_map(|loss| METHODS.map(|method| (loss, method)))
    {
        let options = format!("--loss {loss} --method {method} --tol 1e-14");
        let shards = finish(launch(&folder, &format!("part.{{rank}} {options} -o shared"))).ok().json();
        assert_same_fit(&shards, &folder.run(&format!("fit data --json {options} -o model")).json());
        assert_near(&coefficients(&folder.json("shared")), &coefficients(&folder.json("model")), 1e-6);
    }
}

#[test]
fn bad_input_on_one_rank_ends_them_all() {
    let folder = Folder::with("1 1:1\n0 1:2\n".repeat(50) + "1 1:x\n");
    let run = finish(launch(&folder, "data -o model"));
    run.fails(1, "error: rank 3: data: line 101, column 3");
    assert!(!folder.path("model").exists());
    finish(launch(folder.write("part.0", "1 1:1\n"), "part.{rank}")).fails(1, ": No such file");
}

#[test]
#[ignore = "needs PASTUR_CORPUS"]
fn shards_reach_every_optimum() {
    let (table, folder) = (std::fs::read_to_string(corpus("optima.csv")).unwrap(), Folder::new());
    for line in table.lines().skip(1) {
        let [file, loss, lambda, intercept, optimum] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        folder.write("data", std::fs::read(corpus(&format!("libsvm/{file}"))).unwrap());
        let intercept = if intercept == "true" { "" } else { "--no-intercept" };
        let arguments = format!("data --method preconditioned --loss {loss} --lambda {lambda} {intercept}");
        let summary = finish(launch(&folder, &arguments)).ok().json();
        let error = number(&summary["objective"]) / optimum.parse::<f64>().unwrap() - 1.0;
        assert!(error.abs() <= 1e-8, "{line}: {summary}");
    }
}

#[test]
#[ignore = "needs Debian's dataset-fashion-mnist"]
fn on_fashion_mnist_the_preconditioner_takes_twenty_times_fewer_rounds() {
    let read = |name: &str, header: usize| {
        let (file, mut bytes) = (File::open(format!("/usr/share/datasets/fashion-mnist/{name}")), Vec::new());
        GzDecoder::new(file.unwrap()).read_to_end(&mut bytes).unwrap();
        bytes.into_iter().skip(header)
    };
    let pixels = read("train-images-idx3-ubyte.gz", 16).flat_map(|x| (f32::from(x) / 255.0).to_le_bytes());
    let tops = read("train-labels-idx1-ubyte.gz", 8).map(|class| [0, 2, 4].contains(&class).into());
    let folder = Folder::new();
    folder.write("x.npy", npy("<f4", false, "60000, 784", pixels));
    folder.write("y.npy", npy("|u1", false, "60000,", tops));
    for arguments in ["x.npy --labels y.npy", "x.npy --labels y.npy --no-intercept"] {
        let alone = folder.run(&format!("fit --json {arguments}")).ok().json();
        let [with, without] = ["--method preconditioned", "--no-preconditioner"].map(|method| {
            let summary = finish(launch(&folder, &format!("{arguments} {method}"))).ok().json();
            assert_same_fit(&summary, &alone);
            number(&summary["communication_rounds"])
        });
        assert!(20.0 * with <= without, "{arguments}: {with} rounds against {without}");
    }
}

#[test]
fn nystrom_workers_serve_the_star_and_its_quorum() {
    let (folder, options) =
        (slow_problem(), format!("{STAR} --lambda 0.01 --estimator nystrom --line-search exact"));
    let alone = folder.run(&format!("fit data {options} --json -o model")).ok().json();
    finish(launch(&folder, &format!("data {options} -o shared"))).ok();
    assert_eq!(folder.read("shared"), folder.read("model"));
    let summary = finish(launch(&folder, &format!("data {options} --quorum 9"))).ok().json();
    assert_same_fit(&summary, &alone);
    assert_eq!(number(&summary["lost_workers"]), 3.0 * number(&summary["iterations"]));
}

#[test]
fn a_lone_rank_with_one_thread_answers_its_own_workers() {
    let (folder, options) = (slow_problem(), format!("{STAR} --lambda 0.01 --estimator nystrom"));
    folder.fit(&options);
    let mut command = folder.command("mpirun", &format!("{LOOPBACK} -n 1"));
    command.arg(PASTUR).args(format!("fit --mpi --threads 1 data {options} -o shared").split(' '));
    finish(command.env("TMPDIR", folder.path("")).spawn().unwrap()).ok();
    assert_eq!(folder.read("shared"), folder.read("model"));
}

#[test]
fn shards_of_a_table_agree_on_columns_and_categories() {
    // Each part by itself would be read otherwise: its codes lack a zero, its dates an order, its words a value.
    let parts = [
        "301,02139,24/03/2021,\"red\nor not\",\"1,5\",yes\n302,94110,25/03/2021,blue,2,no\n",
        "",
        "303,94110,01/02/2021,Blue,?,no\n304,94110,02/03/2021,blue,4,maybe\n",
        "305,10001,05/05/2021,green,7,yes\n306,02139,06/05/2021,,1,no\n",
    ];
    let header = "ticket_id,zip,day,colour,size,y\n";
    let folder = Folder::with(header.to_string() + &parts.concat());
    parts
        .iter()
        .enumerate()
        .for_each(|(rank, part)| _ = folder.write(&format!("part.{rank}"), header.to_string() + part));
    for options in ["--tol 1e-14", "--tol 1e-14 --loss multinomial --standardize --missing drop"] {
        let alone = folder.fit(options);
        for data in ["data", "part.{rank}"] {
            finish(launch(&folder, &format!("{data} {options} -o shared"))).ok().says("an identifier");
            let shared = folder.json("shared");
            assert_eq!([&shared["input"], &shared["classes"]], [&alone["input"], &alone["classes"]]);
            assert_near(&coefficients(&shared), &coefficients(&alone), 1e-6);
        }
    }
    folder.write("part.3", header.replace("zip", "town") + parts[3]);
    finish(launch(&folder, "part.{rank}")).fails(1, "town");
}

#[test]
fn ranks_on_one_host_share_its_memory() {
    let folder = Folder::with((1..=2500).map(|row| format!("{} {row}:1\n", row % 2)).collect::<String>());
    let options = "data --rbf 1 --components 4000 --method averaged --max-iter 0 --memory 200M";
    folder.run(&format!("fit {options}")).fails(3, "not converged");
    finish(launch(&folder, options)).fails(1, "available");
}

#[test]
fn a_rank_that_is_bound_to_one_core_is_warned_of() {
    let folder = Folder::with("1 1:1\n0 1:2\n");
    let warns = |binding: &str| {
        let options = format!("{LOOPBACK} {binding} -n 1 {PASTUR} fit data --mpi");
        let run =
            Run::from(folder.command("mpirun", &options).env("TMPDIR", folder.path("")).output().unwrap());
        run.ok().err.contains("--bind-to none")
    };
    let mask = |process: &str| folder.shell(&format!("grep Cpus_allowed: /proc/{process}/status")).out;
    let (has_several, has_all) =
        (std::thread::available_parallelism().unwrap().get() > 1, mask("self") == mask("1"));
    assert!(warns("--bind-to hwthread") || !has_several);
    assert!(!warns("--bind-to none --use-hwthread-cpus") || !has_all);
}
