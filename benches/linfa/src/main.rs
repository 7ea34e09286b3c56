//! linfa's side of `compare.py`, which describes the protocol.
//!
//!     linfa-contestant FOLDER COLUMNS LOSS LAMBDA

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use linfa::prelude::*;
use linfa_elasticnet::ElasticNet;
use linfa_logistic::LogisticRegression;
use ndarray::{Array1, Array2};

fn load(path: &Path) -> std::io::Result<Vec<f64>> {
    Ok(bytemuck::pod_collect_to_vec(&std::fs::read(path)?))
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, folder, columns, loss, lambda] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: linfa-contestant FOLDER COLUMNS LOSS LAMBDA".into());
    };
    let (folder, columns, lambda): (_, usize, f64) = (Path::new(folder), columns.parse()?, lambda.parse()?);
    let (values, targets) = (load(&folder.join("values"))?, load(&folder.join("targets"))?);
    let rows = values.len() / columns;
    let mut x = Array2::from_shape_vec((rows, columns), values)?;
    if loss == "squared" {
        // Coordinate descent reads by columns.
        x = x.t().as_standard_layout().into_owned().reversed_axes();
    }
    println!("ready");

    for line in std::io::stdin().lines() {
        let (tolerance, clock, mut weights): (f64, _, Vec<f64>) =
            (line?.parse()?, Instant::now(), Vec::new());
        for targets in targets.chunks(rows) {
            if loss == "squared" {
                let settings =
                    ElasticNet::ridge().penalty(lambda / 2.0).with_intercept(false).tolerance(tolerance);
                let data = DatasetBase::new(x.view(), Array1::from(targets.to_vec()));
                weights.extend(settings.max_iterations(100_000).fit(&data)?.hyperplane());
            } else {
                let settings = LogisticRegression::new().alpha(lambda * rows as f64).with_intercept(false);
                let data =
                    DatasetBase::new(x.view(), targets.iter().map(|&y| y > 0.0).collect::<Array1<bool>>());
                let model = settings
                    .gradient_tolerance(tolerance * rows as f64)
                    .max_iterations(100_000)
                    .fit(&data)?;
                let sign = if model.labels().pos.class { 1.0 } else { -1.0 };
                weights.extend(model.params().iter().map(|weight| sign * weight));
            }
        }
        let seconds = clock.elapsed().as_secs_f64();
        std::fs::write(folder.join("weights"), bytemuck::cast_slice(&weights))?;
        println!("{seconds}");
    }
    Ok(())
}
