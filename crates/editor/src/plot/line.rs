//! One curve of a plot, and how it is drawn.

use super::Canvas;
use egui::{Color32, Mesh, Painter, Pos2, Shape, Stroke, pos2};
use lineal_signal::Curve;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pattern {
    Solid,
    Dashed,
    /// A dot at each point, and no line.
    Dots,
}

/// Lines with one name share an entry in the legend. A line with no name has none.
#[derive(Clone, Debug)]
pub struct Line {
    pub(super) name: String,
    pub(super) colour: Color32,
    points: Vec<(f64, f64)>,
    width: f32,
    pattern: Pattern,
    fill_to: Option<f64>,
    pub(super) in_readout: bool,
}

impl Line {
    /// A point that is not finite breaks the line.
    pub fn new(name: &str, colour: Color32, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (name, points) = (name.into(), points.into_iter().collect());
        let pattern = Pattern::Solid;
        Self { name, colour, points, width: 2.0, pattern, fill_to: None, in_readout: true }
    }

    pub fn curve(name: &str, colour: Color32, curve: &Curve) -> Self {
        Self::new(name, colour, curve.points())
    }

    pub fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    pub fn width(self, width: f32) -> Self {
        Self { width, ..self }
    }

    /// Thin, dim and left out of the readout: context for another line.
    pub fn faint(self) -> Self {
        Self { width: 1.0, colour: self.colour.gamma_multiply(0.38), in_readout: false, ..self }
    }

    pub fn dashed(self) -> Self {
        Self { pattern: Pattern::Dashed, width: 1.4, ..self }
    }

    pub fn dots(self) -> Self {
        Self { pattern: Pattern::Dots, in_readout: false, ..self }
    }

    /// Tints the area between the line and a level, which may be infinite.
    pub fn filled_to(self, level: f64) -> Self {
        Self { fill_to: Some(level), ..self }
    }

    pub(super) fn at(&self, x: f64) -> Option<f64> {
        let pair = self.points.windows(2).find(|pair| pair[0].0 <= x && x < pair[1].0)?;
        let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
        Some(y0 + (y1 - y0) * (x - x0) / (x1 - x0)).filter(|y| y.is_finite())
    }

    pub(super) fn draw(&self, canvas: &Canvas) {
        let points: Vec<Pos2> = self.points.iter().map(|&(x, y)| canvas.at(x, y)).collect();
        for run in points.split(|point| !point.is_finite()) {
            if let Some(level) = self.fill_to {
                let base = canvas.at(canvas.x.low, level.clamp(canvas.y.low, canvas.y.high)).y;
                canvas.painter.add(area(run, base, self.colour.gamma_multiply(0.14)));
            }
            self.stroke(&canvas.painter, run);
        }
    }

    /// For the legend, where a thin line's colour would be hard to tell.
    pub(super) fn sample(&self, painter: &Painter, ends: [Pos2; 2]) {
        Self { width: self.width.max(2.0), points: Vec::new(), name: String::new(), ..*self }
            .stroke(painter, &ends);
    }

    fn stroke(&self, painter: &Painter, points: &[Pos2]) {
        let stroke = Stroke::new(self.width, self.colour);
        match self.pattern {
            Pattern::Solid => _ = painter.line(thinned(points), stroke),
            Pattern::Dashed => painter.extend(Shape::dashed_line(points, stroke, 6.0, 4.0)),
            Pattern::Dots => {
                painter.extend(points.iter().map(|&at| Shape::circle_filled(at, 3.0, self.colour)));
            }
        }
    }
}

/// Points that all but coincide would give the line's joints no direction.
fn thinned(points: &[Pos2]) -> Vec<Pos2> {
    let mut kept = points.to_vec();
    kept.dedup_by(|next, last| next.distance_sq(*last) < 0.5);
    kept
}

pub(super) fn area(points: &[Pos2], base: f32, colour: Color32) -> Mesh {
    let mut mesh = Mesh::default();
    for (index, &point) in (0..).zip(points) {
        mesh.colored_vertex(point, colour);
        mesh.colored_vertex(pos2(point.x, base), colour);
        if index > 0 {
            mesh.add_triangle(2 * index - 2, 2 * index - 1, 2 * index);
            mesh.add_triangle(2 * index - 1, 2 * index, 2 * index + 1);
        }
    }
    mesh
}
