//! Line plots as inline SVG.

use crate::html::{Page, escaped};
use lineal_signal::{Curve, Range};

const WIDTH: f64 = 900.0;
const LEFT: f64 = 58.0;
const RIGHT: f64 = 30.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = 24.0;
const MOST_TICKS: f64 = 8.0;

/// From Okabe and Ito's set, which people with any colour vision can tell apart.
pub(crate) const BEFORE: &str = "#e69f00";
pub(crate) const AFTER: &str = "#0072b2";
pub(crate) const VERIFIED: &str = "#009e73";
pub(crate) const CORRECTION: &str = "#cc79a7";
pub(crate) const REFERENCE: &str = "#333333";
pub(crate) const SERIES: [&str; 5] = [REFERENCE, AFTER, VERIFIED, BEFORE, CORRECTION];

#[derive(Clone, Copy)]
pub(crate) enum Pen {
    Solid,
    Dashed,
    Faint,
}

pub(crate) struct Axis {
    low: f64,
    high: f64,
    unit: &'static str,
    is_logarithmic: bool,
}

impl Axis {
    pub fn new(low: f64, high: f64, unit: &'static str) -> Self {
        Self { low, high, unit, is_logarithmic: unit == "Hz" }
    }

    pub fn logarithmic(self) -> Self {
        Self { is_logarithmic: true, ..self }
    }

    pub fn frequency(range: Range) -> Self {
        Self::new(range.low_hz, range.high_hz, "Hz")
    }

    /// Holds all the values, with a little room.
    pub fn fitted(values: impl Iterator<Item = f64>, unit: &'static str) -> Self {
        let (low, high) = values
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let room = (0.05 * (high - low)).max(0.5);
        if low <= high {
            Self::new(low - room, high + room, unit)
        } else {
            Self::new(0.0, 1.0, unit)
        }
    }

    fn share(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.is_logarithmic { value.ln() } else { value };
        (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        let round_numbers =
            (-2..7).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
        let values: Vec<f64> = if self.unit == "Hz" {
            round_numbers.collect()
        } else if self.is_logarithmic {
            round_numbers.step_by(3).collect()
        } else {
            let step = round_numbers
                .into_iter()
                .find(|step| step * MOST_TICKS >= self.high - self.low)
                .unwrap_or(f64::MAX);
            (0..=MOST_TICKS as usize)
                .map(|index| ((self.low / step).ceil() + index as f64) * step)
                .collect()
        };
        let label = |value: f64| match self.unit {
            "Hz" if value >= 1000.0 => format!("{} kHz", value / 1000.0),
            unit => format!("{} {unit}", (100.0 * value).round() / 100.0 + 0.0),
        };
        let shown = values.into_iter().filter(|value| (self.low..=self.high).contains(value));
        shown.map(|value| (self.share(value), label(value))).collect()
    }
}

pub(crate) struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    height: f64,
    legend: String,
    paths: String,
}

impl Chart {
    pub fn new(title: &str, x: Axis, y: Axis, height: f64) -> Self {
        Self { title: escaped(title), x, y, height, legend: String::new(), paths: String::new() }
    }

    fn inner(&self) -> (f64, f64) {
        (WIDTH - LEFT - RIGHT, self.height - TOP - BOTTOM)
    }

    pub fn curve(&mut self, name: &str, colour: &str, pen: Pen, curve: &Curve) {
        self.line(name, colour, pen, curve.points());
    }

    /// A line with no name is not in the legend.
    pub fn line(
        &mut self,
        name: &str,
        colour: &str,
        pen: Pen,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        let stroke = match pen {
            Pen::Solid => format!(r#"stroke="{colour}" stroke-width="2""#),
            Pen::Dashed => {
                format!(r#"stroke="{colour}" stroke-width="1.4" stroke-dasharray="6 4""#)
            }
            Pen::Faint => format!(r#"stroke="{colour}" stroke-opacity="0.35""#),
        };
        let (width, height) = self.inner();
        let shares = points.into_iter().map(|(x, y)| (self.x.share(x), self.y.share(y)));
        let steps: Vec<String> = shares
            .filter(|(x, y)| (-0.02..=1.02).contains(x) && y.is_finite())
            .map(|(x, y)| format!("{:.1},{:.1}", width * x, height * (1.0 - y.clamp(-1.0, 2.0))))
            .collect();
        if steps.is_empty() {
            return;
        }
        self.paths += &format!("<path {stroke} d=\"M{}\"/>\n", steps.join(" "));
        if !name.is_empty() {
            self.legend += &format!(
                r#"<span><svg viewBox="0 0 24 8"><path {stroke} d="M0,4 24,4"/></svg>{}</span>"#,
                escaped(name)
            );
        }
    }

    pub fn figure(&self) -> String {
        let Self { title, legend, paths, height: outer, .. } = self;
        let (width, height) = self.inner();
        let mut axes = String::new();
        for (share, label) in self.x.ticks() {
            let (x, y) = (LEFT + width * share, outer - 6.0);
            axes += &format!(
                r#"<path class="grid" d="M{x:.1},{TOP}v{height}"/><text x="{x:.1}" y="{y}" text-anchor="middle">{label}</text>"#
            );
        }
        for (share, label) in self.y.ticks() {
            let (x, y) = (LEFT - 6.0, TOP + height * (1.0 - share));
            axes += &format!(
                r#"<path class="grid" d="M{LEFT},{y:.1}h{width}"/><text x="{x}" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"#
            );
        }
        // The inner SVG clips the lines to the plot.
        format!(
            "<figure><figcaption><b>{title}</b>{legend}</figcaption>\n\
             <svg viewBox=\"0 0 {WIDTH} {outer}\" role=\"img\" aria-label=\"{title}\">{axes}\n\
             <svg x=\"{LEFT}\" y=\"{TOP}\" width=\"{width}\" height=\"{height}\">\n{paths}</svg></svg></figure>\n"
        )
    }
}

impl Page {
    pub fn chart(&mut self, chart: &Chart) {
        self.markup(&chart.figure());
    }
}
