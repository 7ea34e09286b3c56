//! `pastur inspect`.

use pastur::text::{digits, printable};
use pastur::{Coefficients, Error, Model, Wald, plot};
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
            &json!({"loss": loss, "lambda": lambda, "features": features, "classes": model.classes(), "errors": model.kind_of_errors(), "outputs": outputs}),
        )
    } else {
        let kind = model.kind_of_errors();
        let of_output = |output| if kind.is_some() { tests(output, model.ratio()) } else { table(output) };
        let lines: Vec<String> = outputs.iter().flat_map(of_output).collect();
        let errors = kind.map_or(String::new(), |kind| format!(", {kind} standard errors"));
        format!(
            "{loss} loss, lambda {}, {features} features{errors}\n{}\n",
            digits(lambda, 3),
            lines.join("\n")
        )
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

/// The table of a model with standard errors.
fn tests(output: &Coefficients, ratio: Option<&str>) -> Vec<String> {
    let title = format!("for {}", printable(&output.output));
    let head = [&title, "estimate", "error", "z", "p", "95% from", "to"];
    let mut rows = vec![Vec::from_iter(head.into_iter().chain(ratio).map(String::from))];
    let mut add = |name: &str, estimate: f64, test: Option<Wald>, ratio: Option<f64>| {
        let figures = test.into_iter().flat_map(|Wald { standard_error, z, p, lower, upper, .. }| {
            [(Some(standard_error), 4), (z, 3), (p, 3), (Some(lower), 4), (Some(upper), 4)]
        });
        let figures = [(Some(estimate), 6)].into_iter().chain(figures).chain(ratio.map(|own| (Some(own), 4)));
        let cells = figures.map(|(value, count)| value.map_or(String::new(), |value| digits(value, count)));
        rows.push([format!("  {}", printable(name))].into_iter().chain(cells).collect());
    };
    output.weights.iter().for_each(|own| add(&own.name(), own.weight, own.test, own.ratio));
    add("(intercept)", output.intercept, output.intercept_test, None);
    let held = output.references.iter().map(|name| format!("  reference, held at zero: {}", printable(name)));
    [String::new()].into_iter().chain(aligned(&rows)).chain(held).collect()
}
