//! Follows the spectrum's peaks, names the howls among them, and sees whether a cut has helped.

use super::dip::{DIP_DB, Dip};
use super::probe::{Answer, Probe};
use super::spectrum::{MOST_PEAKS, Peak, Spectrum};
use super::track::{LEAST_SHARE, Track};
use lineal_signal::units::db_from_power;

/// A cut shows only after half a window and a round of the loop.
const REVIEW_HOPS: usize = 24;
const FALLING_DB: f64 = 0.5;
/// A tone that so many cuts in a row leave standing does not go round a loop.
const MOST_CUTS: usize = 4;
const HOPS_BETWEEN_PROBES: usize = 384;
/// For so long after a sure howl, about two minutes, weaker signs count too.
const ALERT_HOPS: usize = 11_000;
/// By how much such a tone must stand above the rest of the programme.
const ALERT_EXCESS_DB: f64 = 4.0;
/// For each hop. Together they follow the level that the programme passes a fifth of the time.
const PROGRAMME_STEPS_DB: (f64, f64) = (0.04, -0.01);
/// About 25 dB/s. A lone tone that rises faster or is louder leaves no time for a dip's answer.
const URGENT_DB_PER_HOP: f64 = 0.27;
const URGENT_DBFS: f64 = -12.0;

pub(super) enum Finding {
    Howl(Peak),
    /// The last cut was not deep enough.
    Persists(Peak),
    /// It was no howl, and its notch can go.
    Mistaken(Peak),
}

#[derive(Clone, Copy, Default)]
struct Treatment {
    /// How many cuts it has had since it last fell.
    cuts: usize,
    /// The track's age at the last of them.
    cut_at_hop: usize,
    next_probe_hop: usize,
}

pub(super) struct Detector {
    tracks: Vec<(Track, Treatment)>,
    /// With the index of its track.
    probe: Option<(usize, Probe)>,
    dip: Option<(usize, Dip)>,
    alert_hops_left: usize,
    /// Of the time after the guard is switched on, in which a howl may seem to start in one step.
    blind_hops_left: usize,
    /// Without its strongest peak and those that ring.
    programme_dbfs: f64,
}

impl Detector {
    pub fn new() -> Self {
        let tracks = (0..2 * MOST_PEAKS).map(|_| (Track::new(), Treatment::default())).collect();
        Self {
            tracks,
            probe: None,
            dip: None,
            alert_hops_left: 0,
            blind_hops_left: 0,
            programme_dbfs: -40.0,
        }
    }

    pub fn reset(&mut self) {
        self.tracks.iter_mut().for_each(|(track, _)| track.hops = 0);
        (self.probe, self.dip, self.alert_hops_left) = (None, None, 0);
    }

    /// Sound has passed unheard.
    pub fn miss(&mut self) {
        self.blind_hops_left = 2 * REVIEW_HOPS;
    }

    /// How far the output is to dip.
    pub fn dip_db(&self) -> f64 {
        if self.dip.is_some() { DIP_DB } else { 0.0 }
    }

    pub fn probe(&self) -> Option<&Probe> {
        self.probe.as_ref().map(|(_, probe)| probe)
    }

    /// Once for each hop.
    pub fn examine(&mut self, spectrum: &Spectrum, mut report: impl FnMut(Finding)) {
        self.follow_peaks(spectrum);
        self.follow_programme();
        self.alert_hops_left = self.alert_hops_left.saturating_sub(1);
        self.blind_hops_left = self.blind_hops_left.saturating_sub(1);
        let answered = [self.listen_to_probe(), self.listen_to_dip()];
        let lone = self
            .tracks
            .iter()
            .map(|(track, _)| track)
            .filter(|it| it.is_strong(true) && it.is_lone());
        let rising = lone.filter(|track| track.straight_rise(track.hops).is_some());
        let is_swarm = rising.map(|track| track.now.share).sum::<f64>() >= 0.5 * LEAST_SHARE;
        for (index, (track, treatment)) in self.tracks.iter_mut().enumerate() {
            let has_answered = answered.contains(&Some(index));
            let is_alert = self.alert_hops_left > 0;
            if !(track.is_strong(is_swarm || is_alert) || has_answered)
                || treatment.cuts > MOST_CUTS
            {
                continue;
            }
            let since_cut = track.hops - treatment.cut_at_hop;
            let rise = track.straight_rise(since_cut);
            let is_loud = track.now.dbfs > URGENT_DBFS;
            // Two howls can lie in a note's ratio by chance, so partials alone clear no tone.
            let (is_urgent, is_suspect) = match rise {
                Some(rise) if track.is_lone() => {
                    (is_alert || is_loud || rise > URGENT_DB_PER_HOP, true)
                }
                Some(_) => (is_alert && is_loud, is_alert || is_loud),
                None => (false, false),
            };
            let is_note =
                track.is_clearly_a_note() || self.blind_hops_left == 0 && track.was_switched_on();
            let overloads = since_cut >= REVIEW_HOPS.min(track.hops)
                && (is_alert || !is_note)
                && track.overloads(spectrum);
            let finding = if treatment.cuts > 0 {
                if since_cut < REVIEW_HOPS {
                    continue;
                }
                if track.mean(0..4)[1] < track.mean(8..12)[1] - FALLING_DB {
                    (treatment.cuts, treatment.cut_at_hop) = (0, track.hops);
                    continue;
                }
                if treatment.cuts < MOST_CUTS {
                    Finding::Persists
                } else {
                    // A false alarm shows no loop, and must not put the notes after it at risk.
                    self.alert_hops_left = 0;
                    Finding::Mistaken
                }
            } else if has_answered || overloads || is_urgent {
                self.alert_hops_left = ALERT_HOPS;
                Finding::Howl
            } else if is_alert
                && track.lingers_above(self.programme_dbfs + ALERT_EXCESS_DB, since_cut)
            {
                Finding::Howl
            } else {
                if self.dip.is_none() && is_suspect {
                    self.dip = rise.map(|rise| (index, Dip::of(track, rise)));
                }
                if self.probe.is_none() && track.hops >= treatment.next_probe_hop {
                    self.probe = Probe::of(track, spectrum).map(|probe| (index, probe));
                }
                continue;
            };
            (treatment.cuts, treatment.cut_at_hop) = (treatment.cuts + 1, track.hops);
            (self.probe, self.dip) = (None, None);
            report(finding(track.now));
        }
    }

    fn follow_peaks(&mut self, spectrum: &Spectrum) {
        let mut extended = [false; 2 * MOST_PEAKS];
        for peak in spectrum.peaks() {
            let find = |wanted: &dyn Fn(&Track) -> bool| {
                (0..extended.len()).find(|&n| !extended[n] && wanted(&self.tracks[n].0))
            };
            let index = find(&|track| track.is_at(peak.hz)).or_else(|| find(&|it| it.hops == 0));
            if let Some(index) = index {
                self.tracks[index].0.extend(peak, spectrum);
                extended[index] = true;
            }
        }
        for ((track, treatment), extended) in self.tracks.iter_mut().zip(extended) {
            track.hops *= usize::from(extended);
            if track.hops <= 1 {
                *treatment = Treatment::default();
            }
        }
    }

    fn follow_programme(&mut self) {
        let tracks = || self.tracks.iter().map(|(track, _)| track).filter(|track| track.hops > 0);
        let Some(top) = tracks().max_by(|a, b| a.now.share.total_cmp(&b.now.share)) else { return };
        let left_out = tracks().filter(|track| track.is_ringing() || std::ptr::eq(*track, top));
        let rest_share = 1.0 - left_out.map(|track| track.now.share).sum::<f64>();
        let rest_dbfs = top.now.dbfs + db_from_power(rest_share.max(0.0) / top.now.share);
        let (up_db, down_db) = PROGRAMME_STEPS_DB;
        let step_db = if rest_dbfs > self.programme_dbfs { up_db } else { down_db };
        self.programme_dbfs = (self.programme_dbfs + step_db).max(-70.0);
    }

    fn listen_to_dip(&mut self) -> Option<usize> {
        let (index, mut dip) = self.dip.take()?;
        let track = Some(&self.tracks[index].0).filter(|track| track.hops > 0)?;
        match dip.listen(track) {
            Answer::Pending => self.dip = Some((index, dip)),
            // The other notes of its chord have been through the same dip.
            Answer::Note => {
                let untreated = self.tracks.iter_mut().filter(|(_, treatment)| treatment.cuts == 0);
                untreated.for_each(|(track, treatment)| treatment.cut_at_hop = track.hops);
            }
            Answer::Howl => return Some(index),
        }
        None
    }

    /// The track that has just proved to be a howl.
    fn listen_to_probe(&mut self) -> Option<usize> {
        let (index, mut probe) = self.probe.take()?;
        let (track, treatment) = &mut self.tracks[index];
        if track.hops == 0 {
            return None;
        }
        match probe.listen(track) {
            Answer::Pending => self.probe = Some((index, probe)),
            Answer::Note => treatment.next_probe_hop = track.hops + HOPS_BETWEEN_PROBES,
            Answer::Howl => return Some(index),
        }
        None
    }
}
