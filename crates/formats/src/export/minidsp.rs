//! miniDSP biquads: one file for each channel, with a1 and a2 negated against the textbook.

use super::draft::Draft;
use lineal_signal::{Error, Result, Section, band};

/// A model of miniDSP. Its biquads are made for its own rate, whatever the rate of the music.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MiniDsp {
    /// As the command spells it.
    pub name: &'static str,
    pub title: &'static str,
    pub rate_hz: f64,
    /// In one bank of parametric filters.
    pub sections: usize,
    pub outputs: usize,
    pub longest_delay_ms: f64,
}

impl MiniDsp {
    pub const ALL: [Self; 6] = [
        Self::new("2x4hd", "2x4 HD", 96_000.0, 10, 4, 80.0),
        Self::new("flex", "Flex", 96_000.0, 10, 4, 80.0),
        Self::new("flex-dirac", "Flex with Dirac Live", 48_000.0, 10, 4, 30.0),
        // Dirac Live halves the rate of the 2x4 HD that it is built on.
        Self::new("ddrc-24", "DDRC-24", 48_000.0, 10, 4, 30.0),
        Self::new("shd", "SHD", 96_000.0, 10, 4, 30.0),
        Self::new("2x4", "2x4", 48_000.0, 5, 4, 7.5),
    ];

    const fn new(
        name: &'static str,
        title: &'static str,
        rate_hz: f64,
        sections: usize,
        outputs: usize,
        longest_delay_ms: f64,
    ) -> Self {
        Self { name, title, rate_hz, sections, outputs, longest_delay_ms }
    }

    /// By name, however it is spaced or capitalised.
    pub fn named(name: &str) -> Result<Self> {
        let bare = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let wanted = bare(name).replace("minidsp", "");
        Self::ALL.into_iter().find(|device| bare(device.name) == wanted).ok_or_else(|| {
            let names = Self::ALL.map(|device| device.name).join(", ");
            Error::invalid(format!("The devices are {names}.")).remedy("For another, give --rate.")
        })
    }
}

fn text(sections: &[Section]) -> String {
    let biquad = |(number, section): (usize, &Section)| {
        // Adding zero turns -0.0 into 0.0.
        let [b0, b1, b2, a1, a2] =
            [section.b0, section.b1, section.b2, -section.a1, -section.a2].map(|value| value + 0.0);
        format!(
            "biquad{number},\nb0={b0:.16},\nb1={b1:.16},\nb2={b2:.16},\na1={a1:.16},\na2={a2:.16}"
        )
    };
    (1..).zip(sections).map(biquad).collect::<Vec<_>>().join(",\n") + "\n"
}

pub(super) fn write(draft: &mut Draft) -> Result<()> {
    let (count, rate_hz) = (draft.options.band_limit().unwrap_or(1), draft.rate_hz());
    let device = draft.options.device;
    for place in draft.strips() {
        let filter = draft.filter(place);
        let mut sections = band::sections(&filter.bands, rate_hz);
        // Spare sections are written too, so that they clear what the device held before.
        sections.resize(count.max(sections.len()), Section::gain(1.0));
        let Section { b0, b1, b2, .. } = &mut sections[0];
        [b0, b1, b2].into_iter().for_each(|coefficient| *coefficient *= filter.gain);
        draft.files.push((draft.path_of(place), text(&sections).into_bytes()));
        let (subject, delay_ms) = (draft.subject(place), draft.delay_ms(&filter));
        if let Some(MiniDsp { title, longest_delay_ms, .. }) = device
            && delay_ms > longest_delay_ms
        {
            draft.warnings.push(format!(
                "{subject} needs a delay of {delay_ms:.2} ms, and a {title} has {longest_delay_ms} ms. \
                 `lineal system --max-delay` limits the subwoofers' delays."
            ));
        }
        if delay_ms > 0.0 {
            draft.notes.push(format!("{subject}: set a delay of {delay_ms:.2} ms on the device."));
        }
    }
    if !draft.plan.filtered_inputs().is_empty() {
        draft
            .notes
            .push("A file whose name ends in -in and a number is for that input's PEQ.".into());
    }
    match device {
        Some(MiniDsp { title, outputs, .. }) => {
            draft.notes.push(format!("These biquads are for a miniDSP {title}, at {rate_hz} Hz."));
            let played = draft.plan.played().len();
            if played > outputs {
                draft.warnings.push(format!("There are {played} outputs, and it has {outputs}."));
            }
        }
        None if draft.options.rates_hz.is_empty() => draft.warnings.push(format!(
            "No device or rate was given, so these biquads are for {rate_hz} Hz. Most miniDSPs \
             (2x4 HD, Flex, SHD) run at 96000 Hz, where every filter would be an octave too high. \
             Give --device or --rate."
        )),
        None => draft.notes.push(format!(
            "These biquads hold only on a device that runs at {rate_hz} Hz. Check its manual."
        )),
    }
    Ok(())
}
