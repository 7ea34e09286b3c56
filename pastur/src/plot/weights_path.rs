//! The weights against λ.

use std::collections::BTreeMap;

use plotters::prelude::*;

use super::canvas::{FONT, TITLE, picture};
use super::curves::{power_of_ten, span};
use crate::text::{digits, printable};
use crate::{Error, PathFit};

/// Okabe and Ito's, for the weights that are named.
const COLOURS: [(u8, u8, u8); 7] =
    [(0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0), (86, 180, 233), (0, 0, 0)];
/// More lines would only make the picture grey.
const MOST_LINES: usize = 200;

/// A line for each weight, with the leading ones named: those that are largest over the whole path. `name` gets an output
/// and a feature, as [`Training::weight_name`](crate::Training::weight_name) does.
///
/// # Errors
/// If the plot cannot be laid out.
pub fn weights_path(path: &[PathFit], name: impl Fn(usize, usize) -> String) -> Result<String, Error> {
    let (path, mut sizes) = (Vec::from_iter(path.iter().filter(|fit| fit.lambda > 0.0)), BTreeMap::new());
    for (output, own) in path.iter().flat_map(|fit| fit.outputs.iter().enumerate()) {
        own.indices
            .iter()
            .zip(&own.weights)
            .for_each(|(&feature, weight)| *sizes.entry((output, feature)).or_insert(0.0) += weight.abs());
    }
    let mut leading = Vec::from_iter(sizes);
    leading.sort_by(|a, b| f64::total_cmp(&b.1, &a.1));
    leading.truncate(MOST_LINES);
    let line = |(output, feature): (usize, usize)| {
        path.iter().map(move |fit| {
            let own = &fit.outputs[output];
            (fit.lambda.log10(), own.indices.binary_search(&feature).map_or(0.0, |place| own.weights[place]))
        })
    };
    let (left, right) =
        if path.is_empty() { (0.0, 0.0) } else { span(path.iter().map(|fit| fit.lambda.log10())) };
    let (low, high) = span(leading.iter().flat_map(|own| line(own.0)).map(|point| point.1).chain([0.0]));
    let margin = if high > low { 0.05 * (high - low) } else { 1.0 };
    picture((760, 440), |area| {
        let mut builder = ChartBuilder::on(area);
        builder.caption("Weights", TITLE).margin(18).x_label_area_size(44).y_label_area_size(70);
        let mut chart = builder
            .build_cartesian_2d((left - 0.01).floor()..(right + 0.01).ceil(), low - margin..high + margin)?;
        let (mut mesh, tick) = (chart.configure_mesh(), |weight: &f64| digits(*weight, 3));
        mesh.x_desc("λ").y_labels(7).label_style(FONT).axis_desc_style(FONT).max_light_lines(0);
        mesh.bold_line_style(BLACK.mix(0.08))
            .x_label_formatter(&power_of_ten)
            .y_label_formatter(&tick)
            .draw()?;
        for own in leading.iter().skip(COLOURS.len()) {
            chart.draw_series(LineSeries::new(line(own.0), BLACK.mix(0.2)))?;
        }
        for (&(own, _), (red, green, blue)) in leading.iter().zip(COLOURS) {
            let (style, label) = (
                RGBColor(red, green, blue).stroke_width(2),
                String::from_iter(name(own.0, own.1).chars().take(32)),
            );
            let series = chart.draw_series(LineSeries::new(line(own), style))?;
            series
                .label(printable(&label))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        let mut legend = chart.configure_series_labels();
        Ok(legend
            .position(SeriesLabelPosition::UpperRight)
            .label_font(FONT)
            .background_style(WHITE.mix(0.85))
            .draw()?)
    })
}
