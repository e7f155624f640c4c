//! How even and how tight a group of subwoofers is, by itself and with the mains.

use crate::bass::{self, BassFigures, Method, Request, Subwoofer};
use crate::evidence::{Evidence, feed_spectrum};
use crate::junction::{product, sum};
use crate::subwoofers::{
    FEWEST_OCTAVES, Findings, LeftOut, POSSIBLE, USUAL_TOP_HZ, played_range, request,
};
use lineal_profile::graph::Filter;
use lineal_profile::{Graph, Profile};
use lineal_signal::{BandKind, Complex, Curve, Progress, Range, Result};
use lineal_tune::Source;
use serde::Serialize;

/// The loss may pass its limit by this without remark.
const REMARKABLE_DB: f64 = 0.1;

/// A group of subwoofers as one source, without the crossover.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BassReport {
    pub names: Vec<String>,
    pub range: Range,
    pub method: Method,
    /// All playing alike.
    pub before: BassFigures,
    pub after: BassFigures,
    #[serde(skip)]
    pub seats: Vec<SeatReport>,
    /// The share of the energy that is still to come, as (ms from the peak, dB).
    #[serde(skip)]
    pub decay_before: Vec<(f64, f64)>,
    #[serde(skip)]
    pub decay_after: Vec<(f64, f64)>,
    /// Each seat's tone error, before and after.
    pub seat_errors_db: Vec<[f64; 2]>,
    /// These two are known only to the design itself.
    pub max_loss_db: Option<f64>,
    pub left_out: Option<LeftOut>,
    /// For the left and right inputs, where mains play them too.
    pub heard: Vec<HeardBass>,
}

/// Twelfth-octave levels, each state against its mean over the seats.
#[derive(Clone, Debug, PartialEq)]
pub struct SeatReport {
    pub name: String,
    pub before: Curve,
    pub after: Curve,
}

/// One input as it is heard: mains, subwoofers, crossover and tuning. No output is given up in it.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HeardBass {
    pub input: String,
    pub bypassed: BassFigures,
    pub corrected: BassFigures,
}

impl HeardBass {
    fn of(profile: &Profile, evidence: &Evidence, input: usize, range: Range) -> Result<Self> {
        let (corrected, players) =
            (evidence.graph(profile)?, Source::Input(input).outputs(profile));
        let (graphs, top_hz) = ([corrected.bypassed(), corrected], 3.0 * range.high_hz);
        let mut sums = [(); 2].map(|()| vec![Vec::new(); evidence.seat_count(&players)]);
        for channel in players {
            let feed = |graph: &Graph| feed_spectrum(graph, input, channel);
            let feeds = graphs.each_ref().map(feed);
            for seat in 0..sums[0].len() {
                let bare = evidence.bare(channel, seat)?.spectrum(top_hz);
                for (seats, feed) in sums.iter_mut().zip(&feeds) {
                    seats[seat].resize(bare.len(), Complex::ZERO);
                    seats[seat] = sum(&seats[seat], &product(&bare, feed));
                }
            }
        }
        let [bypassed, corrected] = sums.map(|seats| {
            let whole = vec![Subwoofer { seats, arrival_ms: 0.0, passband: range }];
            let request = Request::new(whole, range, &profile.setup().settings);
            bass::assess(&request, |_, grid_hz| vec![Complex::ONE; grid_hz.len()]).figures
        });
        Ok(Self { input: profile.rig.inputs.name(input), bypassed, corrected })
    }
}

impl BassReport {
    pub(crate) fn of(profile: &Profile, evidence: &Evidence, group: &[usize]) -> Result<Self> {
        let corrections: Vec<_> =
            group.iter().filter_map(|&n| Some(&profile.feed(n)?.correction)).collect();
        let range = match corrections[0].tuned_range.and_then(|own| own.overlap(POSSIBLE)) {
            Some(range) if range.octaves() >= FEWEST_OCTAVES => range,
            _ => played_range(profile, evidence, group, USUAL_TOP_HZ)?,
        };
        let request =
            request(profile, evidence, group, range, |_| Filter::default(), &Progress::default())?;
        let graph = evidence.graph(profile)?;
        let played = |index: usize, grid_hz: &[f64]| {
            let mut path = graph.outputs[group[index]].clone();
            path.alignment.bands.retain(|band| band.kind == BandKind::AllPass);
            let at = |&hz: &f64| {
                path.correction.response(hz, graph.rate_hz)
                    * path.alignment.response(hz, graph.rate_hz)
            };
            grid_hz.iter().map(at).collect()
        };
        let before = bass::assess(&request, |_, grid_hz| vec![Complex::ONE; grid_hz.len()]);
        let after = bass::assess(&request, played);
        let seat = |(seat, (before, after))| SeatReport {
            name: evidence.seat_name(group, seat),
            before,
            after,
        };
        let seats: Vec<_> =
            before.seats.into_iter().zip(after.seats).enumerate().map(seat).collect();
        let mut inputs = Source::Output(group[0]).inputs(profile);
        inputs.retain(|&input| {
            let players = Source::Input(input).outputs(profile);
            input < 2 && players.len() > group.len() && evidence.seat_count(&players) > 0
        });
        let heard = inputs.into_iter().map(|input| HeardBass::of(profile, evidence, input, range));
        let error_db =
            |level: &Curve| level.map(|hz, db| db - request.target.at(hz)).deviation_db(range);
        let method = match corrections[0] {
            first if first.fir.as_ref().is_some_and(|fir| !fir.minimum_phase) => Method::Fir,
            _ if corrections.iter().all(|own| own.is_empty()) => Method::Timing,
            first if corrections.iter().all(|own| own.eq == first.eq) => Method::Shared,
            _ => Method::Bands,
        };
        Ok(Self {
            names: group.iter().map(|&n| profile.rig.outputs[n].name.clone()).collect(),
            range,
            method,
            before: before.figures,
            after: after.figures,
            seat_errors_db: seats
                .iter()
                .map(|own| [&own.before, &own.after].map(error_db))
                .collect(),
            seats,
            decay_before: before.decay,
            decay_after: after.decay,
            max_loss_db: None,
            left_out: None,
            heard: heard.collect::<Result<_>>()?,
        })
    }

    /// Returns a note if the limit on the loss could not be kept.
    pub(crate) fn add(
        &mut self,
        Findings { method, max_loss_db, left_out }: Findings,
    ) -> Option<String> {
        (self.method, self.max_loss_db, self.left_out) = (method, max_loss_db, left_out);
        let limit_db = max_loss_db.filter(|db| self.after.loss_db > db + REMARKABLE_DB)?;
        Some(format!(
            "The subwoofers cannot be in phase at every seat: they give up {:.1} dB of output, \
             although the limit is {limit_db} dB.",
            self.after.loss_db
        ))
    }
}
