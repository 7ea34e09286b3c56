//! The largest weights, as bars.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Area, BLUE, Drawn, FONT, ORANGE, TITLE, picture};
use crate::text::{digits, printable};
use crate::{Coefficients, Error, Weight};

/// The most outputs, bars of one, and letters of a name.
const MOST: [usize; 3] = [24, 30, 36];
const WIDTH: u32 = 720;
/// The heights of a title and of a bar's line.
const HEAD: i32 = 48;
const LINE: i32 = 20;
/// Where the names end, and the room of the bars after them.
const NAMES: i32 = 290;
const BARS: f64 = 320.0;

/// A panel for each of the first 24 outputs, with at most 30 bars. Whiskers show any 95% intervals.
///
/// # Errors
/// If the plot cannot be laid out.
pub fn weights(outputs: &[Coefficients]) -> Result<String, Error> {
    let outputs = &outputs[..outputs.len().min(MOST[0])];
    let bars = outputs.iter().map(|output| output.weights.len().min(MOST[1])).max().unwrap_or(0);
    let (height, panels) = ((HEAD + LINE * (bars as i32 + 1)) as u32, outputs.len().max(1));
    picture((WIDTH, height * panels as u32), |area| {
        area.split_evenly((panels, 1)).iter().zip(outputs).try_for_each(|(area, output)| panel(area, output))
    })
}

fn shortened(name: &str) -> String {
    let name = printable(name);
    name.char_indices().nth(MOST[2]).map_or_else(|| name.to_string(), |(end, _)| format!("{}…", &name[..end]))
}

fn panel(area: &Area, output: &Coefficients) -> Drawn {
    let style =
        |font: (&'static str, u32), side: HPos| TextStyle::from(font).pos(Pos::new(side, VPos::Center));
    let kind =
        if output.weights.iter().any(|weight| weight.standardized.is_some()) { "standardized " } else { "" };
    let title = format!("Largest {kind}weights for {}", shortened(&output.output));
    area.draw_text(&title, &style(TITLE, HPos::Center), (WIDTH as i32 / 2, HEAD / 2))?;
    let weights = &output.weights[..output.weights.len().min(MOST[1])];
    let size = |weight: &Weight| weight.standardized.unwrap_or(weight.weight);
    let ends = |weight: &Weight| {
        weight.test.map_or([size(weight); 2], |test| {
            [test.lower, test.upper].map(|end| end * (size(weight) / weight.weight))
        })
    };
    let largest = weights.iter().flat_map(ends).fold(f64::MIN_POSITIVE, |most, end| most.max(end.abs()));
    let reached = || weights.iter().flat_map(ends).map(|end| end / largest);
    let shares = || weights.iter().map(|weight| size(weight) / largest);
    let (low, high) = (reached().fold(0.0, f64::min), reached().fold(0.0, f64::max));
    let place = |share: f64| NAMES + 10 + (BARS * (share - low) / (high - low)) as i32;
    for ((weight, share), y) in weights.iter().zip(shares()).zip((HEAD + LINE / 2..).step_by(LINE as usize)) {
        let colour = if share > 0.0 { BLUE } else { ORANGE };
        area.draw_text(&shortened(&weight.name()), &style(FONT, HPos::Right), (NAMES, y))?;
        area.draw(&Rectangle::new(
            [(place(share.min(0.0)), y - 7), (place(share.max(0.0)) + 1, y + 7)],
            colour.filled(),
        ))?;
        if weight.test.is_some() {
            let [left, right] = ends(weight).map(|end| place(end / largest));
            let whisker =
                [(left, y - 4), (left, y + 4), (left, y), (right, y), (right, y - 4), (right, y + 4)];
            area.draw(&PathElement::new(whisker, BLACK))?;
        }
        area.draw_text(&digits(size(weight), 3), &style(FONT, HPos::Right), (WIDTH as i32 - 16, y))?;
    }
    Ok(())
}
