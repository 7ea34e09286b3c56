use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use pastur::parallel::kernel::Seed;
use serde_json::Value;

pub const PASTUR: &str = env!("CARGO_BIN_EXE_pastur");
pub const METHODS: [&str; 3] = ["auto", "exact", "preconditioned"];

/// A temporary folder in which the command runs.
pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Run {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, Some(0), "{self:?}");
        self
    }

    #[track_caller]
    pub fn fails(&self, status: i32, message: &str) {
        assert!(self.status == Some(status) && self.err.contains(message), "wanted {message:?}: {self:?}");
    }

    #[track_caller]
    pub fn says(self, message: &str) -> Self {
        assert!(self.err.contains(message), "wanted {message:?}: {self:?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }

    pub fn numbers(&self) -> Vec<f64> {
        self.out.lines().map(|line| line.parse().unwrap()).collect()
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With one file, named `data`.
    pub fn with(contents: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write("data", contents);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(PASTUR, arguments).output().unwrap().into()
    }

    /// Runs a line of shell, in which `$0` is the command.
    pub fn shell(&self, line: &str) -> Run {
        self.command("sh", "-c").args([line, PASTUR]).output().unwrap().into()
    }

    /// Fits `data` into `model`, and returns the model.
    #[track_caller]
    pub fn fit(&self, options: &str) -> Value {
        self.run(&format!("fit data -o model {options}")).ok();
        self.json("model")
    }

    /// Predicts for these rows with `model`.
    pub fn predict(&self, rows: &str, options: &str) -> Run {
        self.write("new", rows).run(&format!("predict model new {options}"))
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The first output's weights, and then its intercept.
pub fn coefficients(model: &Value) -> Vec<f64> {
    model["weights"][0].as_array().unwrap().iter().chain([&model["intercepts"][0]]).map(number).collect()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near, "found {found:?}, expected {expected:?}");
}

pub fn corpus(name: &str) -> PathBuf {
    let root = PathBuf::from(
        std::env::var_os("PASTUR_CORPUS").expect("set PASTUR_CORPUS to the folder of test data"),
    );
    // A relative path is meant from the workspace, and cargo runs tests in the crate.
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("..").join(root).join(name)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn npy(descr: &str, by_columns: bool, shape: &str, entries: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let order = if by_columns { "True" } else { "False" };
    let header = format!(
        "{:<117}\n",
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}")
    );
    [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes()].concat().into_iter().chain(entries).collect()
}

/// Rows of multiples of 1/8, with a noisy class from 0 to `classes` − 1 for each.
pub fn sample(rows: usize, columns: usize, classes: usize) -> (Vec<Vec<f64>>, Vec<f64>) {
    let draw = |row: usize, column: usize| {
        (Seed::new(row as u64).child(column as u64).value() % 17) as f64 / 8.0 - 1.0
    };
    let x: Vec<Vec<f64>> =
        (0..rows).map(|row| (0..columns).map(|column| draw(row, column)).collect()).collect();
    let class =
        |row: usize| ((x[row][0] + x[row][1] + draw(row, columns) + 3.0) / 6.01 * classes as f64).floor();
    let y = (0..rows).map(class).collect();
    (x, y)
}

pub fn libsvm((x, y): &(Vec<Vec<f64>>, Vec<f64>)) -> String {
    let pairs =
        |row: &Vec<f64>| row.iter().zip(1..).map(|(x, index)| format!(" {index}:{x}")).collect::<String>();
    x.iter().zip(y).map(|(row, y)| format!("{y}{}\n", pairs(row))).collect()
}

/// Waits for something that another process is about to do.
pub fn wait_until(holds: impl Fn() -> bool) {
    let happens = (0..60_000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(2));
        holds()
    });
    assert!(happens, "it never happened");
}

/// The rows of a table of numbers.
pub fn cells(text: &str) -> Vec<Vec<f64>> {
    text.lines().map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

/// A table with the columns `a`, `b`, `c`, and then these.
pub fn table(x: &[Vec<f64>], more: &str, of_row: impl Fn(usize) -> String) -> String {
    let line = |(row, x): (usize, &Vec<f64>)| format!("{},{},{},{}\n", x[0], x[1], x[2], of_row(row));
    format!("a,b,c,{more}\n{}", x.iter().enumerate().map(line).collect::<String>())
}

/// Every method reaches one objective, and a fit that was cut short resumes to it.
#[track_caller]
pub fn assert_whole(folder: &Folder, options: &str) {
    for features in ["", "--no-intercept --standardize", "--rbf 0.1 --components 24"] {
        let fit = |more: &str| folder.run(&format!("fit data --json {options} {features} {more}"));
        let objective = number(&fit("").ok().json()["objective"]);
        for method in
            ["exact", "preconditioned", "averaged", "averaged --estimator nystrom --line-search exact"]
        {
            let more = format!("--method {method} --checkpoint saved");
            let _ = std::fs::remove_file(folder.path("saved"));
            fit(&format!("{more} --max-iter 1 --tol 0")).fails(3, "not converged");
            let resumed = fit(&format!("{more} -o model")).ok().says("output 1 resumes at step 1").json();
            assert_near(&[number(&resumed["objective"]) / objective], &[1.0], 1e-8);
            // `predict` finds the score that the fit reported.
            let (name, scale) = if resumed["rmse"].is_null() { ("accuracy", 100.0) } else { ("rmse", 1.0) };
            let told = folder.run("predict model data").ok().err;
            let told: f64 = told.split_whitespace().last().unwrap().trim_end_matches('%').parse().unwrap();
            if !options.contains("weight") {
                assert_near(&[told / (scale * number(&resumed[name]))], &[1.0], 2e-4);
            }
        }
    }
}

/// As many rows as columns. Each row has two neighbours, so that no columns can be eliminated as a category's levels.
pub fn chain(rows: usize) -> String {
    (1..=rows).map(|row| format!("{} {row}:1 {}:1\n", row % 2, row % rows + 1)).collect()
}
