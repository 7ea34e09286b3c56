//! `pastur inspect`.

use pastur::text::{digits, printable};
use pastur::{Coefficients, Error, Model, plot};
use serde_json::json;

use super::arguments::Inspect;
use super::scores::aligned;
use super::{check_output, terminal};

/// The weights that a person is shown for each output.
const SHOWN: usize = 20;

pub fn run(arguments: &Inspect) -> Result<(), Error> {
    check_output(arguments.plot.as_deref(), &[&arguments.model])?;
    let model = Model::load(&arguments.model)?;
    let most = arguments.top.unwrap_or(if arguments.json { usize::MAX } else { SHOWN });
    let outputs = model.inspect(most).map_err(|error| error.in_file(arguments.model.display()))?;
    if let Some(path) = &arguments.plot {
        let picture = plot::weights(&outputs)?;
        terminal::write(Some(path), |out| out.write_all(picture.as_bytes()))?;
    }
    let (loss, lambda, features) = (model.loss().name(), model.lambda(), model.features());
    let text = if arguments.json {
        terminal::json(
            &json!({"loss": loss, "lambda": lambda, "features": features, "classes": model.classes(), "outputs": outputs}),
        )
    } else {
        let lines: Vec<String> = outputs.iter().flat_map(table).collect();
        format!("{loss} loss, lambda {}, {features} features\n{}\n", digits(lambda, 3), lines.join("\n"))
    };
    terminal::write(None, |out| out.write_all(text.as_bytes()))
}

fn table(output: &Coefficients) -> Vec<String> {
    let mut rows = vec![vec![format!("for {}", printable(&output.output)), "weight".into()]];
    rows[0].extend(
        output.weights.iter().any(|weight| weight.standardized.is_some()).then(|| "standardized".into()),
    );
    for weight in &output.weights {
        let numbers = [weight.weight].into_iter().chain(weight.standardized).map(|number| digits(number, 6));
        rows.push([format!("  {}", printable(&weight.name()))].into_iter().chain(numbers).collect());
    }
    rows.push(vec!["  (intercept)".into(), digits(output.intercept, 6)]);
    [vec![String::new()], aligned(&rows)].concat()
}
