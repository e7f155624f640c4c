//! Makes two profiles fair to compare by ear, and safe to play on the present loudspeakers.

use lineal_profile::{Graph, Profile, Protection, Rig, Role};
use lineal_realtime::{Format, Processor};
use lineal_signal::Result;

/// What plays in place of the profile during a comparison. It is never saved.
#[derive(Clone, Debug)]
pub struct Audition {
    graph: Graph,
    /// Whose protection it has.
    rig: Rig,
}

impl Audition {
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Whether it was made for this format, and for the protection that this rig has.
    pub(crate) fn suits(&self, rig: &Rig, format: Format) -> bool {
        let mut outputs = self.rig.outputs.iter().zip(&rig.outputs);
        (self.graph.rate_hz, self.graph.channels()) == (format.rate_hz, format.channels)
            && (self.rig.inputs, self.rig.outputs.len()) == (rig.inputs, rig.outputs.len())
            && outputs.all(|(then, now)| then.protection == now.protection)
    }
}

/// All of `needed`, and what `own` has beyond that.
fn stricter(needed: &Protection, own: &Protection) -> Protection {
    let further = own.bands.iter().filter(|band| !needed.bands.contains(band));
    Protection {
        bands: needed.bands.iter().chain(further).copied().collect(),
        fir: needed.fir.clone().or_else(|| own.fir.clone()),
        trim_db: needed.trim_db.min(own.trim_db),
        ceiling_dbfs: needed.ceiling_dbfs.min(own.ceiling_dbfs),
    }
}

fn behind_protection(profile: &Profile, present: &Profile, format: Format) -> Result<Graph> {
    let [mut profile, mut present] = [profile, present].map(Profile::clone);
    let passed = format.channels.inputs.min(format.channels.outputs);
    present.cover_channels(passed);
    profile.cover_channels(passed.max(present.rig.outputs.len()));
    for (channel, needed) in present.rig.outputs.iter().enumerate() {
        if channel == profile.rig.outputs.len() {
            profile.rig.add("", Role::Main);
        }
        // The roles say which outputs' limiters are linked.
        let own = &mut profile.rig.outputs[channel];
        (own.protection, own.role) = (stricter(&needed.protection, &own.protection), needed.role);
    }
    // Another set-up would only change the level, unless headphones play its loudspeakers.
    if profile.setup().simulated.is_none() {
        (profile.setups, profile.active_setup) = (vec![profile.setup().clone()], 0);
    }
    profile.graph(format.rate_hz, format.channels)
}

/// The louder is turned down to the other, and the quicker delayed to the other, so that switching
/// gives nothing away and asks nothing of the host. Neither is louder than the present set-up's level.
pub(crate) fn matched_pair(
    profiles: [&Profile; 2],
    present: &Profile,
    format: Format,
) -> Result<[Audition; 2]> {
    let playing = present.graph(format.rate_hz, format.channels)?;
    let describe = |profile: &Profile| -> Result<_> {
        let mut graph = behind_protection(profile, present, format)?;
        graph.level_db = playing.level_db;
        graph.raise_latency(playing.correction_latency_frames);
        Ok((graph.loudness_db(), Processor::new(&graph)?.latency_frames(), graph))
    };
    let sides = [describe(profiles[0])?, describe(profiles[1])?];
    let (quieter_db, slower_frames) = (sides[0].0.min(sides[1].0), sides[0].1.max(sides[1].1));
    Ok(sides.map(|(loudness_db, latency_frames, mut graph)| {
        graph.level_db += quieter_db - loudness_db;
        graph.raise_latency(graph.correction_latency_frames + slower_frames - latency_frames);
        Audition { graph, rig: present.rig.clone() }
    }))
}
