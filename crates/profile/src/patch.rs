//! What a fit returns. It reaches a set-up alone, so no fit can touch an output's protection.

use crate::settings::live::RingOut;
use crate::{Alignment, Correction, Fingerprint, FirPath, OutputId, Route, Setup};
use std::collections::BTreeMap;

/// Each part replaces its like; all else stays.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Patch {
    pub inputs: BTreeMap<usize, Correction>,
    pub corrections: BTreeMap<OutputId, Correction>,
    pub alignments: BTreeMap<OutputId, Alignment>,
    pub routes: Option<Vec<Route>>,
    pub matrix: Option<Vec<FirPath>>,
    /// With cuts that suit the new correction. It is dropped if the loop is another by now.
    pub ring_out: Option<RingOut>,
    /// [`Profile::tuning_fingerprint`](crate::Profile::tuning_fingerprint) of what was tuned.
    pub made_from: Option<Fingerprint>,
}

impl Patch {
    /// What differs in `after`, which a fit made from a copy of `before`.
    pub fn between(before: &Setup, after: &Setup) -> Self {
        let [old_ring_out, ring_out] = [before, after].map(|own| &own.settings.live.ring_out);
        let mut patch = Self {
            ring_out: ring_out.clone().filter(|_| ring_out != old_ring_out),
            routes: (after.routes != before.routes).then(|| after.routes.clone()),
            matrix: (after.matrix != before.matrix).then(|| after.matrix.clone()),
            made_from: after.tuned_from.filter(|_| after.tuned_from != before.tuned_from),
            ..Self::default()
        };
        for input in before.inputs.keys().chain(after.inputs.keys()) {
            if after.inputs.get(input) != before.inputs.get(input) {
                patch.inputs.insert(*input, after.inputs.get(input).cloned().unwrap_or_default());
            }
        }
        for (id, feed) in &after.feeds {
            let old = before.feeds.get(id);
            if old.is_none_or(|old| old.correction != feed.correction) {
                patch.corrections.insert(*id, feed.correction.clone());
            }
            if old.is_none_or(|old| old.alignment != feed.alignment) {
                patch.alignments.insert(*id, feed.alignment.clone());
            }
        }
        patch
    }
}

impl Setup {
    pub fn apply(&mut self, patch: Patch) {
        self.inputs.extend(patch.inputs);
        self.inputs.retain(|_, correction| *correction != Correction::default());
        for (id, correction) in patch.corrections {
            self.feeds.entry(id).or_default().correction = correction;
        }
        for (id, alignment) in patch.alignments {
            self.feeds.entry(id).or_default().alignment = alignment;
        }
        if let Some(routes) = patch.routes {
            self.routes = routes;
        }
        if let Some(matrix) = patch.matrix {
            self.matrix = matrix;
        }
        if let (Some(old), Some(new)) = (&mut self.settings.live.ring_out, patch.ring_out)
            && old.loop_gain == new.loop_gain
        {
            *old = new;
        }
        self.tuned_from = patch.made_from.or(self.tuned_from);
        self.boost_into_protection_db = 0.0;
    }
}
