//! Plots of curves, as SVG files.
#![allow(dead_code, reason = "each example uses a part of this")]

use std::ops::Range;
use std::path::Path;

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use crate::support::Outcome;

const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(150, 80, 170),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(204, 121, 167),
    RGBColor(60, 60, 60),
];

/// Where the legend starts, to the right of the axes.
const LEGEND: i32 = 600;

/// Curves with the same label share a colour.
pub(crate) struct Curve {
    pub label: String,
    pub points: Vec<(f64, f64)>,
}

pub(crate) fn log_log(path: &Path, names: [&str; 2], curves: &[Curve]) -> Outcome<()> {
    // Whole decades give every axis labels.
    let [x, y] =
        spans(curves).map(|span| 10f64.powf(span.start.log10().floor())..10f64.powf(span.end.log10().ceil()));
    draw(path, names, curves, (x.log_scale(), y.log_scale()), |value| format!("{value:.0e}"))
}

pub(crate) fn linear(path: &Path, names: [&str; 2], curves: &[Curve]) -> Outcome<()> {
    let [x, y] = spans(curves);
    draw(path, names, curves, (x, y), |value| format!("{value:.2}"))
}

/// From the least to the greatest of each coordinate.
fn spans(curves: &[Curve]) -> [Range<f64>; 2] {
    let span = |of: fn(&(f64, f64)) -> f64| {
        let values = || curves.iter().flat_map(|curve| &curve.points).map(of);
        values().fold(f64::MAX, f64::min)..values().fold(f64::MIN, f64::max)
    };
    [span(|point| point.0), span(|point| point.1)]
}

fn draw<Axis: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>>(
    path: &Path,
    [x_name, y_name]: [&str; 2],
    curves: &[Curve],
    (x, y): (Axis, Axis),
    short: fn(&f64) -> String,
) -> Outcome<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let canvas = SVGBackend::new(path, (LEGEND as u32 + 160, 440)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&canvas)
        .margin(20)
        .margin_right(180)
        .x_label_area_size(48)
        .y_label_area_size(76)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(("sans-serif", 16))
        .x_desc(x_name)
        .y_desc(y_name)
        .x_label_formatter(&short)
        .y_label_formatter(&short)
        .draw()?;

    let mut labels: Vec<&str> = Vec::new();
    for curve in curves {
        let known = labels.iter().position(|&label| label == curve.label);
        let style = COLOURS[known.unwrap_or(labels.len()) % COLOURS.len()].stroke_width(2);
        chart.draw_series(LineSeries::new(curve.points.iter().copied(), style))?;
        if known.is_none() {
            let y = 30 + 24 * labels.len() as i32;
            canvas.draw(&PathElement::new([(LEGEND, y), (LEGEND + 20, y)], style))?;
            canvas.draw(&Text::new(curve.label.as_str(), (LEGEND + 28, y - 7), ("sans-serif", 16)))?;
            labels.push(&curve.label);
        }
    }
    Ok(canvas.present()?)
}
