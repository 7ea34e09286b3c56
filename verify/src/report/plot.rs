//! Figures: a grid of panels, each with curves and their bands.

use std::path::Path;

use plotters::prelude::*;
use statrs::statistics::{Data, OrderStatistics};

use crate::Result;
use crate::check::short;

pub(super) const BLUE: RGBColor = RGBColor(0, 114, 178);
pub(super) const ORANGE: RGBColor = RGBColor(213, 94, 0);
pub(super) const PURPLE: RGBColor = RGBColor(204, 121, 167);
pub(super) const GREY: RGBColor = RGBColor(110, 110, 110);

/// The 20%, 50% and 80% quantiles.
pub(super) fn quantiles(samples: Vec<f64>) -> [f64; 3] {
    let mut data = Data::new(samples);
    [0.2, 0.5, 0.8].map(|share| data.quantile(share))
}

pub(super) struct Curve {
    pub(super) label: &'static str,
    pub(super) colour: RGBColor,
    /// x, and the low end of the band, the line and the high end.
    pub(super) points: Vec<(f64, [f64; 3])>,
}

pub(super) struct Panel {
    pub(super) title: String,
    pub(super) axes: [&'static str; 2],
    pub(super) is_logarithmic: bool,
    pub(super) curves: Vec<Curve>,
}

pub(super) fn draw(path: &Path, panels: &[Panel], columns: usize) -> Result<()> {
    let rows = panels.len().div_ceil(columns);
    let root = SVGBackend::new(path, (370 * columns as u32, 290 * rows as u32)).into_drawing_area();
    root.fill(&WHITE)?;
    for (area, panel) in root.split_evenly((rows, columns)).iter().zip(panels) {
        let height = |y: f64| if panel.is_logarithmic { y.log10() } else { y };
        let points = || panel.curves.iter().flat_map(|curve| &curve.points);
        let span = |values: Vec<f64>| {
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)))
        };
        let (left, right) = span(points().map(|point| point.0).collect());
        let (low, high) = span(points().flat_map(|point| point.1.map(height)).collect());
        let heights = if panel.is_logarithmic {
            low.floor()..(high + 0.1 * (high - low)).ceil()
        } else {
            0.0..1.4 * high
        };
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, ("sans-serif", 17))
            .margin(12)
            .x_label_area_size(38)
            .y_label_area_size(56)
            .build_cartesian_2d(left..right.max(left + 1.0), heights)?;
        let tick = |y: &f64| match panel.is_logarithmic {
            false => short(*y),
            true if y.fract() == 0.0 => format!("1e{y}"),
            true => String::new(),
        };
        let font = ("sans-serif", 14);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(panel.axes[0])
            .y_desc(panel.axes[1])
            .x_labels(7)
            .y_labels(8)
            .label_style(font)
            .axis_desc_style(font);
        mesh.x_label_formatter(&|x| short(*x)).y_label_formatter(&tick).max_light_lines(0).draw()?;
        for &Curve { label, colour, ref points } in &panel.curves {
            let edge = |side: usize| points.iter().map(move |(x, band)| (*x, height(band[side])));
            chart.draw_series([Polygon::new(
                edge(0).chain(edge(2).rev()).collect::<Vec<_>>(),
                colour.mix(0.25),
            )])?;
            let line = chart.draw_series(LineSeries::new(edge(1), colour.stroke_width(2)))?;
            line.label(label)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(2)));
        }
        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperRight)
            .background_style(WHITE.mix(0.85))
            .label_font(font)
            .margin(4)
            .draw()?;
    }
    Ok(root.present()?)
}
