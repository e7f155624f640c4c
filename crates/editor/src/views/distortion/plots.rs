//! The Distortion tab's pages.

use crate::plot::{Axis, Line, Plot};
use crate::{theme, units, widgets};
use egui::{Color32, ScrollArea, Ui};
use lineal_profile::SpeakerModel;
use lineal_signal::units::gain_from_db;
use lineal_signal::{Curve, Result};
use lineal_speaker::analysis::{self, Feed, Harmonics, Shape};

pub const ORDINALS: [&str; 4] = ["2nd", "3rd", "4th", "5th"];
/// THD by level is for this tone, where a model plays it, or else for the one that distorts most.
const LEVEL_TONE_HZ: f64 = 50.0;
const PLOTTED_DECADES: i32 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Page {
    #[default]
    Thd,
    Harmonics,
    Intermodulation,
    Curves,
    Fit,
}

impl Page {
    pub const ALL: [(Self, &str, &str); 5] = [
        (Self::Thd, "THD", "Total harmonic distortion by frequency and by level"),
        (Self::Harmonics, "Harmonics", "Each harmonic, without and with predistortion"),
        (Self::Intermodulation, "IMD", "Intermodulation, and the distortion referred to the input"),
        (Self::Curves, "Curves", "What the model is made of"),
        (Self::Fit, "Fit", "How well the model predicts sound that it was not fitted to"),
    ];

    pub fn has_tones(self) -> bool {
        !matches!(self, Self::Curves | Self::Fit)
    }
}

struct Prediction {
    harmonics: Harmonics,
    intermodulation: Curve,
    thd_by_level: Vec<(f64, f64)>,
}

pub struct Predictions {
    level_dbfs: f64,
    level_tone_hz: f64,
    /// Of all that is plotted.
    highest_db: f64,
    before: Prediction,
    after: Option<Prediction>,
    shapes: Vec<Shape>,
}

pub fn percent_axis(highest_db: f64) -> Axis {
    let top = (2.0 + (highest_db + 1.0) / 20.0).ceil().clamp(0.0, 6.0) as i32;
    Axis::percent((top - PLOTTED_DECADES).min(-2)..=top)
}

/// What lies beyond the scale is drawn along its edge, so that it does not seem to be missing.
pub fn percent_line(
    name: &str,
    colour: Color32,
    points_db: impl IntoIterator<Item = (f64, f64)>,
    axis: &Axis,
) -> Line {
    let percent = |db: f64| (100.0 * gain_from_db(db)).clamp(1.1 * axis.low, axis.high);
    Line::new(name, colour, points_db.into_iter().map(|(x, db)| (x, percent(db))))
}

impl Prediction {
    fn highest_db(&self) -> f64 {
        let curves = [&self.harmonics.thd, &self.harmonics.equivalent_input, &self.intermodulation];
        let by_level = self.thd_by_level.iter().map(|point| point.1);
        curves.into_iter().map(Curve::highest_db).chain(by_level).fold(f64::MIN, f64::max)
    }
}

impl Predictions {
    pub fn new(model: &SpeakerModel, level_dbfs: f64) -> Result<Self> {
        let harmonics = analysis::harmonics(model, level_dbfs, Feed::Plain)?;
        let (thd, worst_db) = (&harmonics.thd, harmonics.thd.highest_db());
        let worst = thd
            .points()
            .find(|point| point.1 == worst_db && thd.at(LEVEL_TONE_HZ) < worst_db - 30.0);
        let level_tone_hz = worst.map_or(LEVEL_TONE_HZ, |point| point.0.round());
        let predict = |harmonics: Harmonics, feed| -> Result<Prediction> {
            let intermodulation = analysis::intermodulation(model, level_dbfs, feed)?;
            Ok(Prediction {
                harmonics,
                intermodulation,
                thd_by_level: analysis::thd_by_level(model, level_tone_hz, feed)?,
            })
        };
        let after = || {
            predict(analysis::harmonics(model, level_dbfs, Feed::Predistorted)?, Feed::Predistorted)
        };
        let (before, after) =
            (predict(harmonics, Feed::Plain)?, model.is_invertible().then(after).transpose()?);
        let verified = model.verified.iter().map(|tone| tone.off_db.max(tone.on_db));
        let highest_db = after
            .iter()
            .map(Prediction::highest_db)
            .chain(verified)
            .fold(before.highest_db(), f64::max);
        Ok(Self {
            level_dbfs,
            level_tone_hz,
            highest_db,
            before,
            after,
            shapes: analysis::shapes(model),
        })
    }

    pub fn show(&self, ui: &mut Ui, page: Page, model: &SpeakerModel) {
        let height = 0.5 * (ui.available_height() - ui.spacing().item_spacing.y);
        let plots = match page {
            Page::Thd => vec![self.thd(model), self.thd_by_level()],
            Page::Harmonics => {
                let after = self
                    .after
                    .iter()
                    .map(|after| self.harmonics("With predistortion, predicted", after));
                [self.harmonics("Without predistortion", &self.before)]
                    .into_iter()
                    .chain(after)
                    .collect()
            }
            Page::Intermodulation => vec![
                self.by_frequency("Intermodulation of a voice by the bass", |p| &p.intermodulation),
                self.by_frequency("Equivalent input distortion", |p| &p.harmonics.equivalent_input),
            ],
            Page::Curves => {
                return ScrollArea::vertical()
                    .show(ui, |ui| shapes(ui, &self.shapes, height))
                    .inner;
            }
            Page::Fit => return ScrollArea::vertical().show(ui, |ui| fit(ui, model)).inner,
        };
        plots.into_iter().for_each(|plot| _ = plot.show(ui, height));
    }

    /// The same scale on every page, with room for the worst distortion.
    fn levels(&self) -> Axis {
        percent_axis(self.highest_db)
    }

    fn line(
        &self,
        name: &str,
        colour: Color32,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Line {
        percent_line(name, colour, points, &self.levels())
    }

    fn before_and_after(
        &self,
        plot: Plot,
        points: impl Fn(&Prediction) -> Vec<(f64, f64)>,
    ) -> Plot {
        let after = self
            .after
            .iter()
            .map(|after| self.line("After, predicted", theme::AFTER, points(after)).dashed());
        plot.line(self.line("Before", theme::BEFORE, points(&self.before))).lines(after)
    }

    fn by_frequency(&self, title: &str, curve: impl Fn(&Prediction) -> &Curve) -> Plot {
        let plot = Plot::new(title, Axis::frequency(curve(&self.before).range()), self.levels());
        self.before_and_after(plot, |prediction| curve(prediction).points().collect())
    }

    fn thd(&self, model: &SpeakerModel) -> Plot {
        let plot = self.by_frequency("THD", |prediction| &prediction.harmonics.thd);
        let verified = || {
            model.verified.iter().filter(|tone| {
                (tone.level_dbfs + model.drive_offset_db - self.level_dbfs).abs() < 1.5
            })
        };
        if verified().next().is_none() {
            return plot;
        }
        let off = verified().map(|tone| (tone.frequency_hz, tone.off_db));
        let on = verified().map(|tone| (tone.frequency_hz, tone.on_db));
        plot.line(self.line("Off, in the room", theme::CORRECTION, off).dots())
            .line(self.line("On, in the room", theme::VERIFIED, on).dots())
    }

    fn thd_by_level(&self) -> Plot {
        let [low, high] = [self.before.thd_by_level.first(), self.before.thd_by_level.last()]
            .map(|end| end.map_or(0.0, |end| end.0));
        let title = format!("THD by level, at {}", units::hertz(self.level_tone_hz));
        let plot = Plot::new(&title, Axis::linear(low, high, "dBFS"), self.levels());
        self.before_and_after(plot, |prediction| prediction.thd_by_level.clone())
    }

    fn harmonics(&self, title: &str, prediction: &Prediction) -> Plot {
        let Harmonics { thd, orders, .. } = &prediction.harmonics;
        let line =
            |((order, name), colour): ((&Curve, _), _)| self.line(name, colour, order.points());
        let lines = orders.iter().zip(ORDINALS).zip(theme::SERIES).map(line);
        Plot::new(title, Axis::frequency(thd.range()), self.levels()).lines(lines)
    }
}

fn shapes(ui: &mut Ui, shapes: &[Shape], height: f32) {
    for pair in shapes.chunks(2) {
        ui.columns(pair.len(), |columns| {
            for (ui, shape) in columns.iter_mut().zip(pair) {
                let [low, high] = [shape.points.first(), shape.points.last()]
                    .map(|end| end.map_or(0.0, |end| end.0));
                let values = shape.points.iter().map(|point| point.1);
                let (x, y) = if shape.is_by_frequency {
                    (
                        Axis::frequency(lineal_signal::Range::new(low, high)),
                        Axis::linear(-60.0, 5.0, "dB"),
                    )
                } else {
                    (Axis::linear(low, high, "%"), Axis::fitted(values, 20.0, "%"))
                };
                let line = Line::new("", theme::ACCENT, shape.points.iter().copied());
                let plot = Plot::new(&shape.name, x, y).line(line).show(ui, height - 14.0);
                plot.response
                    .on_hover_text(format!("Across: {}. Up: {}.", shape.x_label, shape.y_label));
            }
        });
    }
    if let Some(shape) = shapes.iter().find(|shape| !shape.is_by_frequency) {
        widgets::hint(ui, format!("Across: {}. Up: {}.", shape.x_label, shape.y_label));
    }
}

fn fit(ui: &mut Ui, model: &SpeakerModel) {
    let fit = &model.fit;
    let figures = [
        ("Linear model's error", units::decibels(fit.linear_error_db), theme::BEFORE),
        ("This model's error", units::decibels(fit.error_db), theme::AFTER),
        ("Noise floor", fit.noise_db.map_or("unknown".into(), units::decibels), theme::WEAK),
    ];
    widgets::figures(ui, "Against a part of the recording that was kept out of the fit", &figures);
    ui.label(lineal_speaker::introduce(model));
    if fit.candidates.len() > 1 {
        let row = |(name, db): (&str, f64)| vec![name.into(), units::decibels(db)];
        let rows: Vec<_> = lineal_speaker::errors(fit).into_iter().map(row).collect();
        widgets::table(ui, &["Candidate", "Error"], &rows);
    }
    let named_row = |name: String, dbfs: f64, thds_db: [f64; 2]| {
        let percents = thds_db.map(|db| units::amount(100.0 * gain_from_db(db), 2, "%"));
        [name, units::amount(dbfs, 0, "dBFS")].into_iter().chain(percents).collect()
    };
    let row = |hz: f64, dbfs, thds_db| named_row(units::hertz(hz), dbfs, thds_db);
    let music = model
        .verified_music
        .iter()
        .map(|music| named_row("Music".into(), music.level_dbfs, [music.off_db, music.on_db]));
    let tones = fit
        .tones
        .iter()
        .map(|tone| row(tone.frequency_hz, tone.level_dbfs, [tone.measured_db, tone.predicted_db]));
    let verified = model
        .verified
        .iter()
        .map(|tone| row(tone.frequency_hz, tone.level_dbfs, [tone.off_db, tone.on_db]));
    let tables: [([&str; 4], Vec<Vec<String>>); 2] = [
        (["Held-out tone", "Level", "THD measured", "THD predicted"], tones.collect()),
        (
            ["Verified", "Level", "Distortion, off", "Distortion, on"],
            verified.chain(music).collect(),
        ),
    ];
    for (headings, rows) in tables.iter().filter(|table| !table.1.is_empty()) {
        widgets::table(ui, headings, rows);
    }
}
