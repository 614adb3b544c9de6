//! The results as an SVG: a bar for each target, then a chart for each thing that grows.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::table::whole;
use super::{Point, Report, Row};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const WIDTH: u32 = 1140;
const FONT: &str = "sans-serif";
const BAR_HEIGHT: u32 = 16;
/// The title and the axis.
const BARS_FRAME: u32 = 90;
/// Longer bars are cut here. Their label has the figure.
const LONGEST_BAR: f64 = 2.0;
const CHARTS_ACROSS: usize = 3;
const CHART_HEIGHT: u32 = 270;
// Okabe and Ito's colours, which the colour-blind can tell apart.
const MET: RGBColor = RGBColor(0, 114, 178);
const MISSED: RGBColor = RGBColor(213, 94, 0);
const LINES: [RGBColor; 3] = [MET, RGBColor(230, 159, 0), RGBColor(0, 158, 115)];

struct Bar {
    label: String,
    share: f64,
}

impl Report {
    pub fn svg(&self) -> Result<String> {
        let mut bars = Vec::new();
        for group in &self.groups {
            bars.extend(group.rows.iter().filter_map(|row| {
                let label = format!("{}: {}", group.name, row.name);
                row.share_of_target().map(|share| Bar { label, share })
            }));
        }
        let points = self.rows().filter_map(point).collect();
        let charts = split(points, |point| &point.chart);
        let down = charts.len().div_ceil(CHARTS_ACROSS);
        let bars_height = BARS_FRAME + BAR_HEIGHT * bars.len() as u32;

        let mut svg = String::new();
        {
            let size = (WIDTH, bars_height + CHART_HEIGHT * down as u32);
            let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            page.fill(&WHITE)?;
            let (top, bottom) = page.split_vertically(bars_height);
            let title = format!("Each figure against its target ({})", self.machine);
            draw_bars(&top, &title, &bars)?;
            let places = bottom.split_evenly((down.max(1), CHARTS_ACROSS));
            for (place, points) in places.iter().zip(charts) {
                draw_chart(place, &self.unit, points)?;
            }
            page.present()?;
        }
        Ok(svg)
    }
}

type Points<'a> = Vec<(&'a Point, f64)>;

fn point(row: &Row) -> Option<(&Point, f64)> {
    Some((row.point.as_ref()?, row.cost))
}

/// Those with the same key go together, in the order in which the keys first appear.
fn split(points: Points, key: fn(&Point) -> &String) -> Vec<Points> {
    let mut parts: Vec<Points> = Vec::new();
    for point in points {
        match parts.iter_mut().find(|part| key(part[0].0) == key(point.0)) {
            Some(part) => part.push(point),
            None => parts.push(vec![point]),
        }
    }
    parts
}

fn draw_bars(area: &Area, title: &str, bars: &[Bar]) -> Result<()> {
    let count = bars.len().max(1) as f64;
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 20))
        .margin(10)
        .margin_left(470)
        .margin_right(60)
        .x_label_area_size(30)
        .build_cartesian_2d(0.0..LONGEST_BAR, 0.0..count)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .label_style((FONT, 14))
        .x_label_formatter(&|share| format!("{:.0}%", share * 100.0))
        .draw()?;
    let text = |side| TextStyle::from((FONT, 14)).pos(Pos::new(side, VPos::Center));
    for (index, Bar { label, share }) in bars.iter().enumerate() {
        let (y, end) = (count - index as f64 - 0.5, share.clamp(0.0, LONGEST_BAR));
        let colour = if *share <= 1.0 { MET } else { MISSED };
        let corners = [(0.0, y - 0.35), (end, y + 0.35)];
        chart.draw_series([Rectangle::new(corners, colour.filled())])?;
        // Clear of the target's line.
        let after = if (0.88..1.0).contains(&end) { 1.0 } else { end };
        let figure = format!("{:.0}%", share * 100.0);
        chart.draw_series([
            EmptyElement::at((0.0, y)) + Text::new(label.clone(), (-6, 0), text(HPos::Right)),
            EmptyElement::at((after, y)) + Text::new(figure, (4, 0), text(HPos::Left)),
        ])?;
    }
    chart.draw_series(LineSeries::new([(1.0, 0.0), (1.0, count)], BLACK))?;
    Ok(())
}

/// Counts that span orders of magnitude get a logarithmic axis.
fn draw_chart(area: &Area, unit: &str, points: Points) -> Result<()> {
    let most = points.iter().map(|(point, _)| point.x).max().unwrap_or(1);
    let logarithmic = most >= 1000;
    let place = |x: usize| match logarithmic {
        true => (x as f64).log10(),
        false => x as f64,
    };
    let count = |x: &f64| whole(if logarithmic { 10f64.powf(*x) } else { *x });
    let highest = points.iter().map(|&(_, cost)| cost).fold(1.0, f64::max);
    let mut chart = ChartBuilder::on(area)
        .caption(&points[0].0.chart, (FONT, 16))
        .margin(12)
        .margin_right(24)
        .x_label_area_size(24)
        .y_label_area_size(64)
        .build_cartesian_2d(0.0..place(most), 0.0..highest * 1.6)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style((FONT, 14))
        .x_labels(6)
        .y_labels(6)
        .y_desc(unit)
        .x_label_formatter(&count)
        .y_label_formatter(&|cost| whole(*cost))
        .draw()?;
    let lines = split(points, |point| &point.line);
    for (line, &colour) in lines.iter().zip(LINES.iter().cycle()) {
        let path = line.iter().map(|&(point, cost)| (place(point.x), cost));
        let style = colour.filled().stroke_width(2);
        chart
            .draw_series(LineSeries::new(path, style).point_size(3))?
            .label(&line[0].0.line)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .label_font((FONT, 14))
        .background_style(WHITE.mix(0.8))
        .draw()?;
    Ok(())
}
