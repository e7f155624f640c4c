//! What the user has done to the formants. The profile holds only the bands that result, so the
//! moves behind each step of undo are kept here, and found again by their bands.

use crate::context::Context;
use lineal_envelope::{Change, Formants, Moved, install};
use lineal_profile::Profile;
use lineal_signal::Result;
use std::sync::Arc;

const KEPT_STEPS: usize = 100;
const LABEL: &str = "Move formants";

#[derive(Clone, PartialEq)]
pub struct Asked {
    pub all: Change,
    pub each: Vec<Change>,
}

impl Asked {
    pub fn nothing(formants: &Formants) -> Self {
        Self { all: Change::default(), each: vec![Change::default(); formants.formants.len()] }
    }

    pub fn of(&self, formant: usize) -> Change {
        self.all.and(self.each[formant])
    }
}

pub struct Step {
    pub asked: Asked,
    pub moved: Moved,
    gesture: u64,
}

pub struct Moves {
    pub formants: Arc<Formants>,
    unmoved: Step,
    steps: Vec<Step>,
}

impl Moves {
    pub fn new(formants: Arc<Formants>) -> Result<Self> {
        let (asked, moved) = (Asked::nothing(&formants), formants.moved(&[], 0.0)?);
        Ok(Self { formants, unmoved: Step { asked, moved, gesture: 0 }, steps: Vec::new() })
    }

    /// The step whose bands the profile has.
    pub fn playing(&self, profile: &Profile) -> &Step {
        let bands = super::bands(profile);
        let free = || bands.iter().filter(|band| !band.locked);
        self.steps.iter().rfind(|step| free().eq(&step.moved.eq.bands)).unwrap_or(&self.unmoved)
    }

    pub fn play(&mut self, cx: &mut Context, asked: Asked) {
        if let Err(why) = self.try_to_play(cx, asked) {
            cx.messages.show(LABEL, Err(why));
        }
    }

    fn try_to_play(&mut self, cx: &mut Context, asked: Asked) -> Result<()> {
        let mut profile = Profile::clone(&cx.session.profile());
        let changes: Vec<Change> = (0..asked.each.len()).map(|index| asked.of(index)).collect();
        let moved = self.formants.moved(&changes, profile.setup().settings.tune.max_boost_db)?;
        install(&mut profile, &moved.eq)?;
        cx.edit(LABEL, |current| *current = profile);
        self.steps.pop_if(|last| last.gesture == cx.gesture);
        self.steps.drain(..self.steps.len().saturating_sub(KEPT_STEPS));
        self.steps.push(Step { asked, moved, gesture: cx.gesture });
        Ok(())
    }
}
