//! The held-out loss against λ, and the gap against the step.

use std::ops::{ControlFlow, Range};

use pastur_parallel::{Observer, Path, PathPoint, Progress};
use plotters::prelude::*;

use super::canvas::{BLUE, FONT, ORANGE, TITLE, picture};
use crate::Error;
use crate::text::digits;

const SIZE: (u32, u32) = (640, 380);

/// The least and the largest.
pub(super) fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
}

/// Whole decades around these logarithms.
fn decades(logarithms: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = span(logarithms);
    (low - 0.05).floor()..(high + 0.05).ceil()
}

pub(super) fn power_of_ten(logarithm: &f64) -> String {
    if (logarithm - logarithm.round()).abs() < 1e-6 {
        format!("1e{}", logarithm.round() + 0.0)
    } else {
        String::new()
    }
}

/// The held-out loss against λ, with the choice marked.
///
/// # Errors
/// If the plot cannot be laid out.
pub fn path(path: &Path) -> Result<String, Error> {
    let (best, constant) = (path.best(), path.constant().loss());
    // A loss that has run away is drawn at the top, so that it does not flatten the rest.
    let top = (2.0 * constant.max(best.held_out().loss())).min(1e300);
    let place = |point: &PathPoint| (point.lambda().log10(), point.held_out().loss().min(top));
    let points: Vec<(f64, f64)> = path.points().iter().map(place).collect();
    let (low, high) = span(points.iter().map(|point| point.1));
    let margin = (0.1 * (high - low)).max(1e-3 * high).max(1e-300);
    let heights = (low - margin).max(0.0)..high + 2.0 * margin;
    picture(SIZE, |area| {
        let mut builder = ChartBuilder::on(area);
        let title = if best.nonzeros().is_some() {
            "Held-out loss, and the number of nonzeros"
        } else {
            "Held-out loss"
        };
        builder.caption(title, TITLE).margin(18).x_label_area_size(44).y_label_area_size(70);
        let mut chart =
            builder.build_cartesian_2d(decades(points.iter().map(|point| point.0)), heights.clone())?;
        let count = 2 + (high / margin).log10().max(0.0) as usize;
        let tick = |loss: &f64| digits(*loss, count);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc("λ").y_labels(6).label_style(FONT).axis_desc_style(FONT).max_light_lines(0);
        mesh.bold_line_style(BLACK.mix(0.08))
            .x_label_formatter(&power_of_ten)
            .y_label_formatter(&tick)
            .draw()?;
        chart.draw_series(
            LineSeries::new(points.iter().copied(), BLUE.filled().stroke_width(2)).point_size(3),
        )?;
        let every = path.points().len().div_ceil(7);
        let count = |point: &PathPoint| {
            Some(Text::new(
                point.nonzeros()?.to_string(),
                (place(point).0, heights.start + 0.7 * margin),
                FONT,
            ))
        };
        chart.draw_series(path.points().iter().step_by(every).filter_map(count))?;
        let (x, y) = place(&best);
        chart.draw_series([PathElement::new([(x, heights.start), (x, y)], ORANGE)])?;
        let label = format!("chosen: λ = {}, loss {}", digits(best.lambda(), 3), digits(y, 4));
        chart
            .draw_series([Circle::new((x, y), 6, ORANGE.filled())])?
            .label(label)
            .legend(|(x, y)| Circle::new((x + 10, y), 6, ORANGE.filled()));
        let mut legend = chart.configure_series_labels();
        Ok(legend
            .position(SeriesLabelPosition::UpperMiddle)
            .label_font(FONT)
            .background_style(WHITE.mix(0.85))
            .draw()?)
    })
}

/// As a solver's [`Observer`], it keeps each step's gap.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// For each output, the step and the logarithm of its relative gap bound.
    outputs: Vec<Vec<(f64, f64)>>,
}

impl Observer for Trace {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.outputs.resize(self.outputs.len().max(progress.output() + 1), Vec::new());
        let gap = progress.gap_bound() / progress.objective().abs().max(f64::MIN_POSITIVE);
        self.outputs[progress.output()].push((progress.iteration() as f64, gap.clamp(1e-30, 1e30).log10()));
        ControlFlow::Continue(())
    }
}

impl Trace {
    /// The relative gap bound against the step, with a line for each output.
    ///
    /// # Errors
    /// If the plot cannot be laid out.
    pub fn to_svg(&self) -> Result<String, Error> {
        let points = || self.outputs.iter().flatten().copied().chain([(1.0, -1.0)]);
        let whole = |step: &f64| if step.fract() == 0.0 { step.to_string() } else { String::new() };
        picture(SIZE, |area| {
            let mut builder = ChartBuilder::on(area);
            builder
                .caption("Bound on the relative gap", TITLE)
                .margin(18)
                .x_label_area_size(44)
                .y_label_area_size(60);
            let mut chart = builder.build_cartesian_2d(
                0.0..span(points().map(|point| point.0)).1,
                decades(points().map(|point| point.1)),
            )?;
            let mut mesh = chart.configure_mesh();
            mesh.x_desc("Newton step").label_style(FONT).axis_desc_style(FONT).max_light_lines(0);
            mesh.bold_line_style(BLACK.mix(0.08))
                .x_label_formatter(&whole)
                .y_label_formatter(&power_of_ten)
                .draw()?;
            for output in &self.outputs {
                chart.draw_series(
                    LineSeries::new(output.iter().copied(), BLUE.filled().stroke_width(2)).point_size(3),
                )?;
            }
            Ok(())
        })
    }
}
