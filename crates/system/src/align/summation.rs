//! Mains and subwoofers as the set-up plays them, round their crossover.

use crate::arrival::grid_on_bins;
use crate::evidence::Evidence;
use crate::junction::{Change, Junction, Meeting, product, sum};
use crate::mean;
use lineal_profile::wiring::USUAL_CROSSOVER_HZ;
use lineal_profile::{Graph, Profile, Role, high_pass_hz};
use lineal_signal::units::db_from_gain;
use lineal_signal::{BandKind, Complex, Curve, Progress, Range, Result};
use lineal_tune::Source;
use serde::Serialize;

pub(super) const POINTS_PER_OCTAVE: f64 = 48.0;

/// Mains and subwoofers through the crossover, from half to twice its frequency.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Summation {
    pub crossover_hz: f64,
    /// The mean shortfall against a sum in phase, over every input and seat: with the subwoofers
    /// neither delayed against the mains nor inverted, and as they are.
    pub before_db: f64,
    pub after_db: f64,
    /// The mains, the subwoofers, their sum before and their sum after, for the first input at the
    /// first seat.
    #[serde(skip)]
    pub curves: [Curve; 4],
}

/// A group of subwoofers, and the mains whose bass it plays.
pub(super) struct Bass {
    pub subwoofers: Vec<usize>,
    /// Each input with its mains or ways.
    pub inputs: Vec<(usize, Vec<usize>)>,
}

impl Bass {
    pub fn all(profile: &Profile, evidence: &Evidence) -> Vec<Self> {
        let (loudspeakers, groups) =
            (evidence.loudspeakers(profile), evidence.subwoofer_groups(profile));
        let plays =
            |group: &[usize], input| Source::Output(group[0]).inputs(profile).contains(&input);
        let of = |subwoofers: &Vec<usize>| {
            // An input that several groups share, as the centre does, has no say in any.
            let is_own =
                |&input: &usize| groups.iter().all(|g| plays(g, input) == (g == subwoofers));
            let mains = |input: usize| {
                let own = loudspeakers.iter().filter(|own| own.input == input);
                (input, own.flat_map(|own| own.channels.clone()).collect::<Vec<_>>())
            };
            let inputs = profile.rig.inputs.full_range().filter(is_own).map(mains);
            Self {
                subwoofers: subwoofers.clone(),
                inputs: inputs.filter(|own| !own.1.is_empty()).collect(),
            }
        };
        groups.iter().map(of).filter(|own| !own.inputs.is_empty()).collect()
    }

    pub fn mains(&self) -> Vec<usize> {
        self.inputs.iter().flat_map(|own| own.1.clone()).collect()
    }

    pub fn seat_count(&self, evidence: &Evidence) -> usize {
        evidence.seat_count(&[self.mains(), self.subwoofers.clone()].concat())
    }

    /// What each seat hears of some outputs for one input, that input's own correction aside.
    pub fn heard(
        &self,
        listening: &Listening,
        input: usize,
        channels: &[usize],
    ) -> Result<Vec<Vec<Complex>>> {
        let Listening { evidence, graph, grid_hz, progress } = listening;
        let mut seats = vec![vec![Complex::ZERO; grid_hz.len()]; self.seat_count(evidence)];
        for &channel in channels {
            let path = &graph.outputs[channel];
            let routes =
                || graph.routes.iter().filter(|own| (own.input, own.output) == (input, channel));
            let feed = |&hz: &f64| {
                let routed: Complex =
                    routes().map(|own| own.filter.response(hz, graph.rate_hz)).sum();
                routed
                    * path.correction.response(hz, graph.rate_hz)
                    * path.alignment.response(hz, graph.rate_hz)
            };
            let feed: Vec<Complex> = grid_hz.iter().map(feed).collect();
            for (seat, total) in seats.iter_mut().enumerate() {
                progress.check()?;
                *total =
                    sum(total, &product(&evidence.bare(channel, seat)?.response(grid_hz), &feed));
            }
        }
        Ok(seats)
    }

    /// Input by input, and within each seat by seat.
    pub fn meetings(&self, profile: &Profile, listening: &Listening) -> Result<Vec<Meeting>> {
        let settings = &profile.setup().settings.system;
        // The group plays each of its own inputs alike.
        let lower = self.heard(listening, self.inputs[0].0, &self.subwoofers)?;
        let mut meetings = Vec::new();
        for (input, mains) in &self.inputs {
            for (seat, upper) in self.heard(listening, *input, mains)?.into_iter().enumerate() {
                meetings.push(Meeting {
                    upper,
                    lower: lower[seat].clone(),
                    weight: settings.seat_weight(seat),
                });
            }
        }
        Ok(meetings)
    }
}

/// Where and through what the responses are taken.
pub(super) struct Listening<'a> {
    pub evidence: &'a Evidence,
    pub graph: Graph,
    pub grid_hz: Vec<f64>,
    pub progress: &'a Progress,
}

impl<'a> Listening<'a> {
    /// Wide enough for crossovers in this range.
    pub fn new(
        profile: &Profile,
        evidence: &'a Evidence,
        crossovers: Range,
        progress: &'a Progress,
    ) -> Result<Self> {
        let range = Range::new(0.25 * crossovers.low_hz, 4.0 * crossovers.high_hz);
        let mut grid_hz = grid_on_bins(range, POINTS_PER_OCTAVE);
        grid_hz.retain(|&hz| hz < 0.45 * evidence.rate_hz);
        Ok(Self { evidence, graph: evidence.graph(profile)?, grid_hz, progress })
    }
}

/// The frequency of the filters that part mains from subwoofers now.
pub(crate) fn present_crossover_hz(profile: &Profile, evidence: &Evidence) -> f64 {
    let feeds = |role| evidence.with_role(&[role]).into_iter().filter_map(|n| profile.feed(n));
    let of_subwoofers = feeds(Role::Subwoofer).flat_map(|feed| &feed.alignment.crossover);
    let is_full_range = |input: usize| Some(input) != profile.rig.inputs.lfe();
    let routes = profile.setup().routes.iter().filter(|route| is_full_range(route.input));
    let mut low_passes = of_subwoofers.chain(routes.flat_map(|route| &route.bands));
    let of_mains = |channel: usize| {
        let protection = &profile.rig.outputs[channel].protection;
        let bands = [&protection.bands[..], &profile.feed(channel)?.alignment.crossover].concat();
        high_pass_hz(&bands, protection.fir.as_deref()).map(f64::round)
    };
    let found =
        low_passes.find(|band| band.kind == BandKind::LowPass).map(|band| band.frequency_hz);
    let found = found.or(profile.setup().settings.system.crossover_hz);
    let found = found.or_else(|| evidence.with_role(&[Role::Main]).into_iter().find_map(of_mains));
    found.unwrap_or(USUAL_CROSSOVER_HZ).clamp(30.0, 500.0)
}

impl Summation {
    /// Absent where no subwoofer plays a main's bass.
    pub(crate) fn of(profile: &Profile, evidence: &Evidence) -> Result<Option<Self>> {
        let (crossover_hz, progress) =
            (present_crossover_hz(profile, evidence), Progress::default());
        let groups = Bass::all(profile, evidence);
        if groups.is_empty() {
            return Ok(None);
        }
        let listening =
            Listening::new(profile, evidence, Range::new(crossover_hz, crossover_hz), &progress)?;
        let grid_hz = &listening.grid_hz[..];
        let (mut shortfalls_db, mut curves) = (Vec::new(), None);
        for bass in &groups {
            let junction =
                Junction { grid_hz, crossover_hz, meetings: bass.meetings(profile, &listening)? };
            let alignment = |channel: usize| {
                profile.feed(channel).map(|own| own.alignment.clone()).unwrap_or_default()
            };
            let delay_ms =
                |channels: &[usize]| mean(channels.iter().map(|&n| alignment(n).delay_ms));
            let undone = Change {
                delay_ms: delay_ms(&bass.mains()) - delay_ms(&bass.subwoofers),
                gain_db: 0.0,
                inverts: alignment(bass.subwoofers[0]).inverted,
            };
            shortfalls_db.push([undone, Change::default()].map(|own| junction.shortfall_db(own)));
            let Meeting { upper, lower, .. } = &junction.meetings[0];
            let before = sum(upper, &product(lower, &undone.response(grid_hz)));
            curves = curves.or_else(|| {
                Some([upper, lower, &before, &sum(upper, lower)].map(|own| curve(grid_hz, own)))
            });
        }
        let [before_db, after_db] = [0, 1].map(|n| mean(shortfalls_db.iter().map(|both| both[n])));
        Ok(curves.map(|curves| Self { crossover_hz, before_db, after_db, curves }))
    }
}

/// At a sixth of an octave.
pub(super) fn curve(grid_hz: &[f64], response: &[Complex]) -> Curve {
    let mut points: Vec<_> = grid_hz.iter().zip(response).collect();
    points.dedup_by_key(|point| *point.0);
    let (grid_hz, levels_db): (Vec<f64>, _) =
        points.iter().map(|(hz, bin)| (**hz, db_from_gain(bin.norm()))).unzip();
    let shown_hz =
        Range::new(grid_hz[0], grid_hz[grid_hz.len() - 1]).log_grid(0.5 * POINTS_PER_OCTAVE);
    Curve::new(&grid_hz, levels_db).smoothed(&shown_hz, |_| 1.0 / 6.0)
}
