//! How loud a graph plays pink noise, by the weighting of ITU-R BS.1770: for Bypass and for
//! switching between set-ups without a jump.

use super::Graph;
use crate::{Measurement, Profile, Setup};
use lineal_signal::units::{db_from_power, gain_from_db, power_from_db};
use lineal_signal::{Band, BandKind, Range, energy};
use std::sync::Arc;

const WEIGHTING: [Band; 2] = [
    Band::new(BandKind::HighShelf, 1500.0, 4.0, 0.707),
    Band::new(BandKind::HighPass, 38.0, 0.0, 0.5),
];
/// A set-up that is quieter still is not one to match, but one that hardly plays.
const MOST_MATCHING_DB: f64 = 24.0;

/// The factors on each input's way round the correction.
#[derive(Clone, Debug, PartialEq)]
pub struct BypassGains {
    /// With only the headroom that the routes and the alignment need.
    pub plain: f64,
    /// As loud as the correction, where that is no more than `plain`.
    pub matched: Vec<f64>,
    /// The same with the taste left in, for a correction at less than its full strength.
    pub matched_with_taste: Vec<f64>,
}

/// An output's first seat, and whether that was measured through the protection it has now.
type Seat<'a> = (&'a Measurement, bool);

impl Graph {
    fn loudness_grid_hz(&self) -> Vec<f64> {
        Range::new(20.0, (0.5 * self.rate_hz).min(20_000.0)).log_grid(24.0)
    }

    /// For each input, the weighted power at all outputs or, given their seats, at the microphone.
    fn powers(&self, seats: Option<&[Option<Seat>]>) -> Vec<f64> {
        let grid_hz = self.loudness_grid_hz();
        let inputs = self.input_gains(&grid_hz);
        let mut powers = vec![0.0; inputs.len()];
        for (index, output) in self.outputs.iter().enumerate() {
            let seat = seats.and_then(|seats| seats[index]);
            let mut own = self.flat_gains(&grid_hz).with_bands(&WEIGHTING);
            own = own.with(&output.correction).with(&output.alignment);
            if !seat.is_some_and(|(_, protected)| protected) {
                own = own.with(&output.protection);
            }
            let mut weights: Vec<f64> = own.on(&grid_hz).iter().map(|gain| gain * gain).collect();
            if let Some((seat, _)) = seat {
                let room = seat.response.smoothed(&grid_hz, |_| 1.0 / 6.0);
                weights
                    .iter_mut()
                    .zip(room.levels_db())
                    .for_each(|(w, db)| *w *= power_from_db(*db));
            }
            for link in self.links_to(index) {
                let gains = inputs[link.input].clone().with(&link.filter).on(&grid_hz);
                powers[link.input] +=
                    gains.iter().zip(&weights).map(|(g, w)| g * g * w).sum::<f64>();
            }
        }
        powers
    }

    fn total_db(&self, seats: Option<&[Option<Seat>]>) -> f64 {
        db_from_power(self.powers(seats).iter().sum()) + self.headroom_db + self.level_db
    }

    /// What a front input gives at a seat, against the input itself. The seats are by output, and
    /// through its present protection.
    pub(super) fn heard_db(&self, seats: &[Option<Arc<Measurement>>]) -> f64 {
        let seats: Vec<_> = seats.iter().map(|seat| Some((seat.as_deref()?, true))).collect();
        let (mut powers, grid_hz) = (self.powers(Some(&seats)), self.loudness_grid_hz());
        powers.truncate(2);
        let weights = self.flat_gains(&grid_hz).with_bands(&WEIGHTING).on(&grid_hz);
        let bare = powers.len() as f64 * energy(&weights);
        db_from_power(powers.iter().sum::<f64>() / bare) + self.headroom_db + self.level_db
    }

    /// Against the same routes and alignment with no correction, taste, headroom or level.
    pub fn loudness_db(&self) -> f64 {
        self.total_db(None) - self.bypassed().total_db(None)
    }

    pub fn bypass_gains(&self) -> BypassGains {
        let corrected = self.powers(None);
        let matched = |bare: &Self| {
            let most = gain_from_db(bare.needed_headroom_db(0.0) + self.level_db);
            // An input with no route gives NaN, which `min` passes over.
            let gain = |(own, bare): (&f64, f64)| ((own / bare).sqrt() * self.gain()).min(most);
            (most, corrected.iter().zip(bare.powers(None)).map(gain).collect::<Vec<f64>>())
        };
        let (plain, matched_bare) = matched(&self.bypassed());
        let with_taste = Self { taste: self.taste.clone(), ..self.bypassed() };
        let matched_with_taste =
            if self.taste.is_empty() { matched_bare.clone() } else { matched(&with_taste).1 };
        BypassGains { plain, matched: matched_bare, matched_with_taste }
    }
}

/// At the first seat, if Lineal itself measured every output that plays: files have no common scale.
fn measured_db(profile: &Profile, graph: &Graph) -> Option<f64> {
    let seat = |output: usize| {
        if graph.links_to(output).next().is_none() {
            return Some(None);
        }
        let seat = profile.seats(output).first().filter(|seat| seat.level_dbfs.is_some())?;
        Some(Some((&**seat, seat.protection.filters_like(&profile.rig.outputs[output].protection))))
    };
    let seats: Vec<Option<Seat>> = (0..graph.outputs.len()).map(seat).collect::<Option<_>>()?;
    Some(graph.total_db(Some(&seats)))
}

/// Zero or less: makes a set-up no louder than the quietest. One that has not been
/// measured counts as being as sensitive as the least sensitive that has. One with a reference
/// level keeps it, and counts for the others as it is then heard.
pub(super) fn matching_db(profile: &Profile, graphs: &[Graph], setup: usize) -> f64 {
    if graphs.len() < 2 || profile.setups[setup].reference_db_spl.is_some() {
        return 0.0;
    }
    let figures = |(graph, setup): (&Graph, &Setup)| {
        let measured_db = if setup.headphones { None } else { measured_db(profile, graph) };
        let level_db = setup.reference_db_spl.map_or(0.0, |_| setup.level_db);
        let figures = || (graph.loudness_db() + level_db, measured_db.map(|db| db + level_db));
        (!graph.links.is_empty()).then(figures)
    };
    let figures: Vec<_> = graphs.iter().zip(&profile.setups).map(figures).collect();
    let sensitivities = figures.iter().flatten().filter_map(|&(own, heard)| Some(heard? - own));
    let least_sensitivity_db = sensitivities.fold(f64::INFINITY, f64::min);
    let loudness_db = |&(own_db, heard_db): &(f64, Option<f64>)| {
        heard_db.map_or(own_db, |heard_db| heard_db - least_sensitivity_db)
    };
    let Some(own_db) = figures[setup].as_ref().map(loudness_db) else { return 0.0 };
    let gaps_db = figures.iter().flatten().map(|other| loudness_db(other) - own_db);
    gaps_db.filter(|&gap_db| gap_db > -MOST_MATCHING_DB).fold(0.0, f64::min)
}
