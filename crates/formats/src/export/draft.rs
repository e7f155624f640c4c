//! One format's files at one rate, as they are being made.

use super::ExportOptions;
use super::plan::Plan;
use crate::audio::wav_bytes;
use crate::kind::has_extension;
use crate::positions;
use lineal_profile::graph::Filter;
use lineal_profile::{Graph, Position, Profile};
use lineal_signal::units::ms_from_frames;
use lineal_signal::{Audio, Result};
use std::fmt::Display;
use std::path::{Path, PathBuf};

const LONGEST_REMARK: usize = 200;
const MOST_NOTE_LINES: usize = 20;

pub(super) struct Draft<'a> {
    pub profile: &'a Profile,
    pub options: &'a ExportOptions,
    /// With one channel if that serves them all.
    pub plan: Plan,
    /// What the plan was made from.
    pub graph: Graph,
    pub device_channels: usize,
    pub path: PathBuf,
    pub files: Vec<(PathBuf, Vec<u8>)>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Where a filter stands in the plan.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Input(usize),
    Link(usize),
    Output(usize),
}

/// A user's words as one line that no format takes for more than a remark.
pub(super) fn one_line(text: &str) -> String {
    let harmless = |c: char| match c {
        // Equalizer APO evaluates what stands between backticks.
        '`' => '\'',
        '\u{feff}' | '\u{fffe}' | '\u{ffff}' => ' ',
        _ if c.is_control() || c.is_whitespace() => ' ',
        _ => c,
    };
    text.chars().take(LONGEST_REMARK).map(harmless).collect::<String>().trim().into()
}

/// Spells out each character that is not `kept` by its code, so that no two texts become one.
pub(super) fn escaped(text: &str, kept: impl Fn(char) -> bool, mark: char) -> String {
    let spell = |c: char| if kept(c) { c.into() } else { format!("{mark}{:02X}", u32::from(c)) };
    text.chars().map(spell).collect()
}

/// A neighbour of `path` whose name needs no escaping in any format.
pub(super) fn with_suffix(path: &Path, suffix: impl Display) -> PathBuf {
    let safe = |text: &str| escaped(text, |c| c.is_alphanumeric() || "-_. ()[]".contains(c), '~');
    let extension = path.extension().map(|e| format!(".{}", safe(&e.to_string_lossy())));
    let mut stem = safe(&crate::file::stem(path));
    if stem.starts_with(' ') {
        stem.replace_range(..1, "~20");
    }
    path.with_file_name(format!("{stem}-{suffix}{}", extension.unwrap_or_default()))
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// A gain for two decimals, rounded down so that the headroom still holds.
pub(super) fn rounded_down_db(gain_db: f64) -> f64 {
    (100.0 * gain_db + 1e-6).floor() / 100.0 + 0.0
}

impl Draft<'_> {
    pub fn rate_hz(&self) -> f64 {
        self.plan.rate_hz
    }

    /// Whether one correction serves every channel.
    pub fn is_shared(&self) -> bool {
        self.plan.outputs.len() == 1 && !self.plan.mixes()
    }

    pub fn is_protected(&self) -> bool {
        self.profile.rig.outputs.iter().any(|output| output.protection.is_set())
    }

    /// Where the outputs go on a surround device. Protection belongs to a socket, so with any
    /// the outputs keep their order unless that is the order of their places already.
    pub fn output_positions(&self) -> Option<Vec<Position>> {
        let is_in_order = |all: &[Position]| self.plan.layout.positions().starts_with(all);
        positions::of_outputs(self.profile)
            .filter(|all| all.len() == self.plan.outputs.len())
            .filter(|all| !self.is_protected() || is_in_order(all))
    }

    /// The inputs that have a filter, then the outputs that play.
    pub fn strips(&self) -> Vec<Place> {
        let inputs = self.plan.filtered_inputs().into_iter().map(Place::Input);
        inputs.chain(self.plan.played().into_iter().map(Place::Output)).collect()
    }

    pub fn filter(&self, place: Place) -> Filter {
        match place {
            Place::Input(input) => self.plan.inputs[input].clone(),
            Place::Link(link) => self.plan.links[link].filter.clone(),
            Place::Output(output) => self.plan.outputs[output].clone(),
        }
    }

    pub fn delay_ms(&self, filter: &Filter) -> f64 {
        ms_from_frames(filter.delay_frames as f64, self.rate_hz())
    }

    /// Short, and of letters and digits alone: `in1`, `1to3` or `3`.
    pub fn tag(&self, place: Place) -> String {
        match place {
            Place::Input(input) => format!("in{}", input + 1),
            Place::Output(output) => (output + 1).to_string(),
            Place::Link(index) => {
                let ends = |n: usize| (self.plan.links[n].input + 1, self.plan.links[n].output + 1);
                let (from, to) = ends(index);
                match (0..index).filter(|&n| ends(n) == (from, to)).count() {
                    0 => format!("{from}to{to}"),
                    earlier => format!("{from}to{to}no{}", earlier + 1),
                }
            }
        }
    }

    /// As a sentence about it starts.
    pub fn subject(&self, place: Place) -> String {
        match place {
            Place::Input(input) => format!("Input {}", input + 1),
            Place::Link(_) => format!("Route {}", self.tag(place)),
            Place::Output(output) => format!("Channel {}", output + 1),
        }
    }

    pub fn name(&self, place: Place) -> String {
        match place {
            Place::Input(input) => self.plan.layout.name(input),
            Place::Link(_) => self.subject(place),
            Place::Output(output) => {
                let own = self.profile.rig.outputs.get(output).map(|own| one_line(&own.name));
                own.filter(|name| !name.is_empty()).unwrap_or_else(|| self.subject(place))
            }
        }
    }

    /// A note of the device's channel that each output is on.
    pub fn note_channels(&mut self, labels: &[String]) {
        let each = |n: usize| format!("{} on {}", self.name(Place::Output(n)), labels[n]);
        let all: Vec<String> = self.plan.played().into_iter().map(each).collect();
        self.notes.push(format!("The device must have these channels: {}.", all.join(", ")));
    }

    /// Remarks that say what the file is, each behind `mark`.
    pub fn heading(&self, mark: &str) -> String {
        let mut lines = vec![
            format!("Lineal profile: {}", one_line(&self.profile.name)),
            format!("Sample rate: {} Hz", self.rate_hz()),
            format!("Headroom, included: {:.2} dB", self.plan.headroom_db),
        ];
        let own_notes = self.profile.notes.lines().map(one_line).filter(|line| !line.is_empty());
        lines.extend(own_notes.take(MOST_NOTE_LINES).map(|line| format!("Note: {line}")));
        lines.extend(
            self.warnings.iter().chain(&self.notes).map(|note| note.replace(char::is_control, " ")),
        );
        lines.iter().map(|line| format!("{mark} {}\n", line.trim_end())).collect()
    }

    /// The export's own path, or with several channels one for each.
    pub fn path_of(&self, place: Place) -> PathBuf {
        if self.is_shared() { self.path.clone() } else { with_suffix(&self.path, self.tag(place)) }
    }

    /// Puts the main file before the FIR filters that it names.
    pub fn add_main(&mut self, text: String) {
        self.files.insert(0, (self.path.clone(), text.into_bytes()));
    }

    /// The format is in the name, as each folds other things into its taps.
    pub fn add_fir(&mut self, place: Place, taps: Vec<f64>) -> Result<PathBuf> {
        let format = self.options.format;
        let tag = if self.is_shared() { String::new() } else { format!("-{}", self.tag(place)) };
        // An unusual extension stays, as it may be all that tells two exports apart.
        let is_usual = has_extension(&self.path, &[format.extension()]);
        let own = if is_usual {
            self.path.with_extension("wav")
        } else {
            self.path.with_added_extension("wav")
        };
        let path = with_suffix(&own, format!("{}{tag}", format.name()));
        self.files.push((path.clone(), wav_bytes(&Audio::mono(self.rate_hz(), taps))?));
        Ok(path)
    }
}
