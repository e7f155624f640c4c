//! Each output's protection and predistortion. All that reaches an output comes through here.

use super::filters::Filters;
use crate::chunk::Chunk;
use crate::fade::Fade;
use crate::kernels::PartitionCache;
use crate::speaker::{SpeakerReadings, SpeakerStage};
use crate::{Listen, SpeakerControls};
use lineal_profile::Graph;
use lineal_profile::graph::OutputPath;
use lineal_signal::{Range, Result};

const SOLO_FADE_MS: f64 = 30.0;
/// New protection that lets this much less through at some frequency is not kept waiting.
const STRICTER_DB: f64 = 3.0;
const HARMLESS_DB: f64 = -80.0;

pub(crate) struct RigStage {
    protections: Filters,
    /// Each protection's level at third octaves, and then its ceiling.
    levels_db: Vec<Vec<f64>>,
    speakers: Vec<Option<SpeakerStage>>,
    /// Silences the outputs with no model while the others' distortion is heard alone.
    solo: Option<Fade>,
    /// The first chunk takes its controls without a fade.
    is_fresh: bool,
    pub latency_frames: usize,
    pub speaker_tail_frames: usize,
}

impl RigStage {
    pub fn new(graph: &Graph, cache: &mut PartitionCache) -> Result<Self> {
        let rate_hz = graph.rate_hz;
        let speaker = |output: &OutputPath| {
            output.model.as_ref().map(|model| SpeakerStage::new(model, rate_hz)).transpose()
        };
        let speakers = graph.outputs.iter().map(speaker).collect::<Result<Vec<_>>>()?;
        let longest = |frames: fn(&SpeakerStage) -> usize| {
            speakers.iter().flatten().map(frames).max().unwrap_or(0)
        };
        let speaker_latency = longest(SpeakerStage::latency_frames);
        let mut protections: Vec<_> = graph.outputs.iter().map(|o| o.protection.clone()).collect();
        for (protection, speaker) in protections.iter_mut().zip(&speakers) {
            let own_latency = speaker.as_ref().map_or(0, SpeakerStage::latency_frames);
            protection.delay_frames += speaker_latency - own_latency;
        }
        let grid_hz = Range::new(10.0, 0.45 * rate_hz).log_grid(3.0);
        let level_db = |output: &OutputPath| {
            [graph.curve(&[&output.protection], &grid_hz).levels_db(), &[output.ceiling_dbfs]]
                .concat()
        };
        Ok(Self {
            levels_db: graph.outputs.iter().map(level_db).collect(),
            protections: Filters::new(&protections, rate_hz, cache),
            solo: speakers.iter().any(Option::is_some).then(|| Fade::new(SOLO_FADE_MS, rate_hz)),
            is_fresh: true,
            latency_frames: graph.protection_latency_frames + speaker_latency,
            speaker_tail_frames: longest(SpeakerStage::tail_frames),
            speakers,
        })
    }

    pub fn is_stricter_than(&self, old: &Self, output: usize) -> bool {
        let mut levels_db = self.levels_db[output].iter().zip(&old.levels_db[output]);
        levels_db.any(|(new, old)| *old > HARMLESS_DB && *new < old - STRICTER_DB)
    }

    /// Takes over each loudspeaker's slow state.
    pub fn inherit(&mut self, old: &Self) {
        for (new, old) in self.speakers.iter_mut().zip(&old.speakers) {
            if let (Some(new), Some(old)) = (new, old) {
                new.inherit(old);
            }
        }
    }

    pub fn reset(&mut self) {
        self.is_fresh = true;
        self.protections.reset();
        self.speakers.iter_mut().flatten().for_each(SpeakerStage::reset);
    }

    pub fn process(&mut self, chunk: &mut Chunk, controls: &SpeakerControls) -> SpeakerReadings {
        let is_solo = controls.listen == Listen::Distortion;
        if std::mem::take(&mut self.is_fresh) {
            self.solo.iter_mut().for_each(|solo| solo.jump(is_solo));
        }
        self.protections.process(chunk);
        let solo = self.solo.as_mut().filter(|solo| is_solo || !solo.is_off());
        let silenced = solo.map(|solo| solo.gains(is_solo, chunk.frames()));
        let mut worst = SpeakerReadings::default();
        for (speaker, samples) in self.speakers.iter_mut().zip(chunk.channels_mut()) {
            if let Some(speaker) = speaker {
                worst = worse(worst, speaker.process(samples, controls));
            } else if let Some(silenced) = &silenced {
                samples.iter_mut().zip(silenced).for_each(|(sample, share)| *sample *= 1.0 - share);
            }
        }
        worst
    }
}

pub(crate) fn worse(a: SpeakerReadings, b: SpeakerReadings) -> SpeakerReadings {
    SpeakerReadings {
        distortion: a.distortion.max(b.distortion),
        excursion: a.excursion.max(b.excursion),
        faded: a.faded.max(b.faded),
    }
}
