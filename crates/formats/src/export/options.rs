//! What can be exported, and how.

use super::{DeskStrip, MiniDsp};
use crate::DEFAULT_RATE_HZ;
use lineal_profile::{MAX_BANDS, MAX_CHANNELS, MAX_FIR_TAPS};
use lineal_signal::{Error, Result, check_rate};

const MAX_RATES: usize = 16;
const USUAL_MINIDSP_SECTIONS: usize = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ExportFormat {
    #[default]
    Apo,
    CamillaDsp,
    PipeWire,
    MiniDsp,
    Wav,
    Rew,
    Table,
    X32,
    Graphic,
}

impl ExportFormat {
    pub const ALL: [Self; 9] = [
        Self::Apo,
        Self::CamillaDsp,
        Self::PipeWire,
        Self::MiniDsp,
        Self::Wav,
        Self::Rew,
        Self::Table,
        Self::X32,
        Self::Graphic,
    ];

    /// As the command spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Apo => "apo",
            Self::CamillaDsp => "camilladsp",
            Self::PipeWire => "pipewire",
            Self::MiniDsp => "minidsp",
            Self::Wav => "wav",
            Self::Rew => "rew",
            Self::Table => "table",
            Self::X32 => "x32",
            Self::Graphic => "graphic",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Apo => "Equalizer APO",
            Self::CamillaDsp => "CamillaDSP",
            Self::PipeWire => "PipeWire filter-chain",
            Self::MiniDsp => "miniDSP biquads",
            Self::Wav => "FIR filter (WAV)",
            Self::Rew => "Response for REW",
            Self::Table => "Band table for a console",
            Self::X32 => "X32 or M32 snippet",
            Self::Graphic => "31-band graphic equaliser",
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::CamillaDsp => "yml",
            Self::PipeWire => "conf",
            Self::Wav => "wav",
            Self::X32 => "snp",
            Self::Apo | Self::MiniDsp | Self::Rew | Self::Table | Self::Graphic => "txt",
        }
    }

    /// A format that does not gets the best fit with bands alone, and has no mixer either.
    pub fn carries_fir(self) -> bool {
        !matches!(self, Self::MiniDsp | Self::Table | Self::X32 | Self::Graphic)
    }
}

/// What `ExportFormat::Rew` writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ExportedResponse {
    /// Level and phase, with headroom.
    #[default]
    Correction,
    /// The mean power over the positions.
    Measured,
    /// The measured response through the correction.
    Predicted,
}

/// The default suits any profile.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExportOptions {
    pub format: ExportFormat,
    /// Files are written for each. Empty for `DEFAULT_RATE_HZ`.
    pub rates_hz: Vec<f64>,
    /// The best fit with bands alone in place of FIR filters, even where the format has them.
    pub bands_only: bool,
    /// The most bands for a channel, crossover included. It implies `bands_only`.
    pub bands: Option<usize>,
    /// The device's channels, for CamillaDSP and PipeWire. By default the profile's, or two.
    pub channels: Option<usize>,
    /// The length of a WAV filter. By default, until it has rung out.
    pub taps: Option<usize>,
    /// In the table, a peak's width in octaves in place of its Q.
    pub bandwidth: bool,
    pub response: ExportedResponse,
    /// For miniDSP: sets the rate, and the limits on sections and delay.
    pub device: Option<MiniDsp>,
    /// For CamillaDSP 3, in place of 4 and later.
    pub camilladsp_3: bool,
    /// For the X32: the strip of each output that plays. By default the mains and the mono bus.
    pub desk_strips: Vec<DeskStrip>,
    /// The user will set the routes, and a console's crossovers, that the files cannot carry.
    pub routes_by_hand: bool,
    /// The user will set the limiters, and a console's protection, that the files cannot carry.
    pub protection_by_hand: bool,
}

impl ExportOptions {
    /// The most bands for a channel, if the export is of bands alone. A console's are fitted apart.
    pub(super) fn band_limit(&self) -> Option<usize> {
        if matches!(self.format, ExportFormat::X32 | ExportFormat::Graphic) {
            return None;
        }
        self.bands.or(match self.format {
            ExportFormat::MiniDsp => {
                Some(self.device.map_or(USUAL_MINIDSP_SECTIONS, |d| d.sections))
            }
            format if self.bands_only || !format.carries_fir() => Some(usize::MAX),
            _ => None,
        })
    }

    /// Rising, and at least one.
    pub(super) fn all_rates_hz(&self) -> Vec<f64> {
        let mut rates_hz = self.rates_hz.clone();
        rates_hz.sort_by(f64::total_cmp);
        rates_hz.dedup();
        match self.device.filter(|_| self.format == ExportFormat::MiniDsp) {
            Some(device) => vec![device.rate_hz],
            None if rates_hz.is_empty() => vec![DEFAULT_RATE_HZ],
            None => rates_hz,
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let check = |what, count: Option<usize>, least: usize, most: usize| {
            Error::check_within(what, count.unwrap_or(least) as f64, least as f64, most as f64, "")
        };
        check("The number of rates", Some(self.rates_hz.len()), 0, MAX_RATES)?;
        check("The number of bands", self.bands, 1, MAX_BANDS)?;
        check("The number of channels", self.channels, 1, MAX_CHANNELS)?;
        check("The number of taps", self.taps, 16, MAX_FIR_TAPS)?;
        if let Some(device) = self.device.filter(|_| self.format == ExportFormat::MiniDsp) {
            check("The number of sections", self.bands, 1, device.sections)?;
        }
        for &rate_hz in &self.rates_hz {
            check_rate(rate_hz)?;
            if rate_hz.fract() != 0.0 {
                let cause = format!("The sample rate is {rate_hz} Hz; it must be a whole number.");
                return Err(Error::invalid(cause));
            }
        }
        Ok(())
    }
}
