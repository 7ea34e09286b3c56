//! pastur's side of `compare.py`, which describes the protocol.
//!
//!     contestant FOLDER COLUMNS LOSS LAMBDA METHOD
//!
//! The method `pass` times one product with the data in place of a fit.

use std::error::Error;
use std::io::Read;
use std::path::Path;
use std::time::Instant;

use pastur_parallel::{Design, LinearModel, LossFunction, Method, Solver};

fn load<T: bytemuck::Pod>(path: &Path) -> std::io::Result<Vec<T>> {
    let mut values = vec![T::zeroed(); path.metadata()?.len() as usize / size_of::<T>()];
    std::fs::File::open(path)?.read_exact(bytemuck::cast_slice_mut(&mut values))?;
    Ok(values)
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, folder, columns, loss, lambda, method] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: contestant FOLDER COLUMNS LOSS LAMBDA METHOD".into());
    };
    let (folder, columns, lambda) = (Path::new(folder), columns.parse()?, lambda.parse()?);
    let loss = LossFunction::named(loss, None)?.loss();
    let is_pass = method == "pass";
    let method = match &**method {
        "exact" => Method::Exact,
        "preconditioned" => Method::Preconditioned,
        _ => Method::Auto,
    };
    let (values, targets): (Vec<f64>, Vec<f64>) =
        (load(&folder.join("values"))?, load(&folder.join("targets"))?);
    let structure = load::<usize>(&folder.join("starts")).ok().zip(load::<u32>(&folder.join("indices")).ok());
    println!("ready");

    for line in std::io::stdin().lines() {
        let (tolerance, mut clock, mut weights) = (line?.parse()?, Instant::now(), Vec::new());
        // The design is built on the clock, since it checks the data and may copy them.
        let design = match &structure {
            Some((starts, indices)) => Design::sparse(&starts[..], &indices[..], &values[..], columns)?,
            None => Design::dense(&values[..], columns)?,
        };
        let model = match targets.len() / design.rows() {
            1 => LinearModel::new(&design, &targets, loss)?,
            outputs => LinearModel::of_outputs(&design, &targets, outputs, loss)?,
        };
        if is_pass {
            let ones = vec![1.0; columns];
            clock = Instant::now();
            design.multiply(&ones)?;
        } else {
            let solver = Solver::new(lambda).method(method).tolerance(tolerance);
            for solution in solver.fit_all(&model.intercept(false))? {
                weights.extend_from_slice(solution.theta());
            }
            drop(design);
        }
        let seconds = clock.elapsed().as_secs_f64();
        std::fs::write(folder.join("weights"), bytemuck::cast_slice(&weights))?;
        println!("{seconds}");
    }
    Ok(())
}
