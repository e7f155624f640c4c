//! One spectral peak through time, and the signs that tell a howl from a note.
//!
//! A loop above unity gain multiplies its sound by the same factor on each round. So a howl keeps
//! its frequency, has no harmonics, and rises in a straight line in dB. A note's attack flattens.

use super::spectrum::{Peak, Spectrum};
use std::ops::Range;

/// A hop is about 11 ms, so this is 4 s.
const KEPT_HOPS: usize = 384;
/// Spans of hops, each with the least rise from the mean of its first quarter to that of its last.
/// Overlapping notes in a room can rise straight for a moment, so a short span needs more.
const SPANS: [(usize, f64); 11] = [
    (12, 17.0),
    (16, 17.0),
    (24, 16.0),
    (32, 15.0),
    (48, 13.0),
    (64, 11.0),
    (96, 10.0),
    (128, 9.0),
    (192, 9.0),
    (256, 9.0),
    (KEPT_HOPS, 9.0),
];
/// A tone with partials must rise for longer than a note's attack.
const ATTACK_HOPS: usize = 32;
/// The last step between quarters against the first. A fade of any usual shape stays below it.
const LEAST_STRAIGHTNESS: f64 = 0.75;
/// Of the signal's power: alone, and among several that rise together.
pub(super) const LEAST_SHARE: f64 = 0.25;
const LEAST_SHARE_AMONG_OTHERS: f64 = 0.04;
/// Where a note's other partials lie, if this is one of its first three.
const PARTIAL_RATIOS: [f64; 6] = [2.0, 3.0, 0.5, 1.5, 1.0 / 3.0, 2.0 / 3.0];
const FAINTEST_PARTIAL_DB: f64 = -40.0;
/// Clipping gives a howl odd harmonics, but no other partial as strong as this.
const CLEAR_PARTIAL_DB: f64 = -28.0;
/// How much of a partial's score one hop decides. Noise hits the place in a fifth of them.
const SCORE_PACE: f64 = 0.2;
const PRESENT_SCORE: f64 = 0.6;
/// Two howls closer than the spectrum resolves beat, and their peak wanders by about this much.
const BEATING_HZ: f64 = 16.0;
const LINGERING_HOPS: usize = 32;
/// No mix holds one partial so near full scale, other than in the bass.
const OVERLOAD_DBFS: f64 = -3.0;
const OVERLOAD_HOPS: usize = 16;
const FILLING_HOPS: usize = 9;
const STEADY_DB: f64 = 0.1;
pub(super) const BASS_HZ: f64 = 100.0;
/// What comes through a microphone is never as pure as this.
const GENERATED_IMPURITY: f64 = 1e-8;

pub(super) struct Track {
    pub now: Peak,
    /// The frequency and the level at each hop, in a ring.
    history: Box<[[f64; 2]]>,
    /// Since it began. Zero for a track that is free.
    pub hops: usize,
    partial_scores: [f64; PARTIAL_RATIOS.len()],
    note_score: f64,
}

impl Track {
    pub fn new() -> Self {
        Self {
            now: Peak::default(),
            history: vec![[0.0; 2]; KEPT_HOPS].into(),
            hops: 0,
            partial_scores: Default::default(),
            note_score: 0.0,
        }
    }

    pub fn is_at(&self, hz: f64) -> bool {
        self.hops > 0 && (self.now.hz - hz).abs() < BEATING_HZ + 1e-3 * hz
    }

    pub fn extend(&mut self, peak: Peak, spectrum: &Spectrum) {
        if self.hops == 0 {
            (self.partial_scores, self.note_score) = Default::default();
        }
        self.history[self.hops % KEPT_HOPS] = [peak.hz, peak.dbfs];
        (self.now, self.hops) = (peak, self.hops + 1);
        let mut is_clearly_a_note = false;
        for (score, ratio) in self.partial_scores.iter_mut().zip(PARTIAL_RATIOS) {
            let hz = ratio * peak.hz;
            let partial = spectrum.peak_near(hz).filter(|it| (it.hz - hz).abs() < 1.0 + 3e-4 * hz);
            let is_above = |db: f64| partial.is_some_and(|it| it.dbfs > peak.dbfs + db);
            *score += SCORE_PACE * (f64::from(is_above(FAINTEST_PARTIAL_DB)) - *score);
            is_clearly_a_note |= ratio != 3.0 && is_above(CLEAR_PARTIAL_DB);
        }
        self.note_score += SCORE_PACE * (f64::from(is_clearly_a_note) - self.note_score);
    }

    /// The mean frequency and level over the hops that lie so far back.
    pub fn mean(&self, ago: Range<usize>) -> [f64; 2] {
        let count = ago.len() as f64;
        ago.map(|ago| self.history[(self.hops - 1 - ago) % KEPT_HOPS])
            .fold([0.0; 2], |sum, [hz, dbfs]| [sum[0] + hz / count, sum[1] + dbfs / count])
    }

    pub fn is_clearly_a_note(&self) -> bool {
        self.note_score > PRESENT_SCORE
    }

    pub fn is_strong(&self, among_others: bool) -> bool {
        let least_share = if among_others { LEAST_SHARE_AMONG_OTHERS } else { LEAST_SHARE };
        self.hops > 0 && self.now.share >= least_share
    }

    /// Whether it may be a howl, and so says nothing of the programme's level.
    pub fn is_ringing(&self) -> bool {
        self.hops >= LINGERING_HOPS && self.is_lone() && self.now.hz >= BASS_HZ
    }

    pub fn is_lone(&self) -> bool {
        self.partial_scores.iter().all(|&score| score < PRESENT_SCORE)
    }

    /// Whether it is a test tone, straight from a generator.
    pub fn is_generated(&self, spectrum: &Spectrum) -> bool {
        spectrum.share_apart_from(self.now.hz) < GENERATED_IMPURITY
    }

    /// In dB for each hop, if it rises as a howl does. Looks back no further than `within_hops`.
    pub fn straight_rise(&self, within_hops: usize) -> Option<f64> {
        let seen = if self.is_lone() { 0 } else { ATTACK_HOPS }..=self.hops.min(within_hops);
        let mut spans = SPANS.into_iter().filter(|(span, _)| seen.contains(span));
        spans.find_map(|(span, least_db)| self.rise_over(span / 4, least_db))
    }

    fn rise_over(&self, quarter: usize, least_db: f64) -> Option<f64> {
        let quarters = [3, 2, 1, 0].map(|back| self.mean(back * quarter..(back + 1) * quarter));
        let [first, middle, last] = [0, 1, 2].map(|n| quarters[n + 1][1] - quarters[n][1]);
        let rise_db = first + middle + last;
        let is_straight = rise_db >= least_db
            && self.now.dbfs > self.mean(0..quarter)[1] + 0.25 * last
            && first.min(middle) >= 0.2 * rise_db
            && last >= LEAST_STRAIGHTNESS * first.max(middle)
            && self.holds_pitch(&quarters);
        is_straight.then_some(last / quarter as f64)
    }

    /// A weaker sign, for a loop that is known to be there: it stays above this level and grows.
    pub fn lingers_above(&self, dbfs: f64, within_hops: usize) -> bool {
        if within_hops < LINGERING_HOPS || !self.is_ringing() || !self.is_strong(false) {
            return false;
        }
        let quarter = LINGERING_HOPS / 4;
        let quarters = [3, 2, 1, 0].map(|back| self.mean(back * quarter..(back + 1) * quarter));
        let [first, second, third, last] = quarters.map(|[_, dbfs]| dbfs);
        quarters.iter().all(|[hz, _]| (hz - quarters[3][0]).abs() < 0.5 * BEATING_HZ)
            && third.min(last) > dbfs
            && last > first.max(second).max(third) - 0.1
    }

    fn holds_pitch(&self, means: &[[f64; 2]]) -> bool {
        means.iter().all(|[hz, _]| (hz - self.now.hz).abs() < 2.0 + 5e-4 * hz)
    }

    /// Whether it stood at its level as soon as it filled the window, and has not moved since.
    /// No loop gets loud in one step.
    pub fn was_switched_on(&self) -> bool {
        let since = self.hops.saturating_sub(FILLING_HOPS).min(KEPT_HOPS);
        (0..since).all(|ago| (self.mean(ago..ago + 1)[1] - self.now.dbfs).abs() < STEADY_DB)
    }

    /// A howl that rose too fast to be seen rising, and now stands at the limit.
    pub fn overloads(&self, spectrum: &Spectrum) -> bool {
        if self.hops < OVERLOAD_HOPS || self.now.hz < BASS_HZ {
            return false;
        }
        let halves = [0, OVERLOAD_HOPS / 2].map(|ago| self.mean(ago..ago + OVERLOAD_HOPS / 2));
        halves.iter().all(|[_, dbfs]| *dbfs > OVERLOAD_DBFS)
            && self.holds_pitch(&halves)
            && !self.is_generated(spectrum)
    }
}
