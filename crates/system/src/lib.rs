//! Whole systems: routes, alignment, bass management, and several subwoofers as one source.
//!
//! [`design`] is the one way in, for the plugin and the command alike.

mod align;
mod arrival;
mod bass;
mod bass_report;
mod clock;
mod describe;
mod design;
mod evidence;
mod junction;
mod report;
mod retune;
mod roles;
mod subwoofers;
mod support;

pub use align::Summation;
pub use bass::{BassFigures, FEWEST_SEATS_TO_LEAVE_ONE_OUT, Method};
pub use bass_report::{BassReport, HeardBass, SeatReport};
pub use describe::{describe, describe_rig, find_subwoofers};
pub use design::{Design, Steps, design};
pub use report::{AlignedLoudspeaker, SystemReport};
pub use retune::{Reshaped, Retuned};
pub use subwoofers::LeftOut;
pub use support::SupportReport;

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, n), x| (sum + x, n + 1.0));
    sum / f64::max(count, 1.0)
}
