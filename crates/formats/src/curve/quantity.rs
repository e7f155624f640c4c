//! What a column holds, by its name.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Frequency,
    Level,
    Pascals,
    Phase,
    Real,
    Imaginary,
    /// What it is, with its article.
    NoLevel(&'static str),
    Unknown,
}

const FREQUENCY_PARTS: [&str; 3] = ["freq", "fréq", "hz"];
const LEVEL_PARTS: [&str; 8] = ["spl", "db", "mag", "level", "gain", "ampl", "response", "pegel"];
const PHASE_PARTS: [&str; 3] = ["phas", "deg", "°"];
/// These are no level of the sound even in dB.
const OTHER_MEASURES: [(&[&str], &str); 3] = [
    (&["thd", "thdn", "distortion", "h2", "h3", "d2", "d3"], "distortion"),
    (&["coherence", "coh"], "a coherence"),
    (&["c50", "c80", "snr"], "a ratio"),
];
const OTHER_UNITS: [(&[&str], &str); 5] = [
    (&["ohm", "ohms", "ω", "impedance"], "an impedance"),
    (&["ms", "msec", "sec", "seconds", "delay", "time", "rt60", "t20", "t30", "edt"], "a time"),
    (&["%", "percent"], "a percentage"),
    (&["mm", "excursion"], "an excursion"),
    (&["lin", "linear", "mv", "mpa", "volt", "volts", "vrms"], "a linear amplitude"),
];

pub(super) fn has_word(name: &str, words: &[&str]) -> bool {
    name.split(|c: char| !c.is_alphanumeric() && c != '%').any(|word| words.contains(&word))
}

impl Quantity {
    /// `name` is in lower case.
    pub fn of(name: &str) -> Self {
        let has_part = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        let among = |known: &[(&[&str], &'static str)]| {
            known.iter().find(|one| has_word(name, one.0)).map(|one| Self::NoLevel(one.1))
        };
        let in_db = name.contains("db");
        let has_unit =
            |unit| name.contains(&format!("({unit})")) || name.contains(&format!("[{unit}]"));
        let bare = name.split(['(', '[', ' ']).next().unwrap_or_default();
        if let Some(other) = among(&OTHER_MEASURES) {
            other
        } else if has_part(&FREQUENCY_PARTS) && !in_db {
            Self::Frequency
        } else if in_db {
            Self::Level
        } else if let Some(other) = among(&OTHER_UNITS) {
            other
        } else if has_unit("s") {
            Self::NoLevel("a time")
        } else if has_unit("v") {
            Self::NoLevel("a linear amplitude")
        } else if matches!(bare, "re" | "real") {
            Self::Real
        } else if matches!(bare, "im" | "imag" | "imaginary") {
            Self::Imaginary
        } else if has_word(name, &["pa", "pascal", "pascals"]) {
            Self::Pascals
        } else if has_part(&PHASE_PARTS) || has_word(name, &["rad", "radians"]) {
            Self::Phase
        } else if has_part(&LEVEL_PARTS) || matches!(bare, "raw" | "fundamental") {
            Self::Level
        } else {
            Self::Unknown
        }
    }
}
