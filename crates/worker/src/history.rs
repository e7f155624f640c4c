//! The profile, with undo and redo.

use lineal_profile::Profile;
use std::collections::VecDeque;
use std::sync::Arc;

const UNDO_STEPS: usize = 100;

struct Step {
    label: String,
    profile: Arc<Profile>,
}

#[derive(Default)]
pub(crate) struct History {
    current: Arc<Profile>,
    undo: VecDeque<Step>,
    redo: VecDeque<Step>,
    /// Changes in a row with the same gesture are one step.
    gesture: Option<u64>,
}

impl History {
    pub fn starting_at(profile: Profile) -> Self {
        Self { current: Arc::new(profile), ..Self::default() }
    }

    pub fn current(&self) -> &Arc<Profile> {
        &self.current
    }

    /// The current profile, then those that undo leads to.
    pub fn newest_first(&self) -> Vec<Arc<Profile>> {
        std::iter::once(&self.current)
            .chain(self.undo.iter().map(|step| &step.profile))
            .cloned()
            .collect()
    }

    pub fn record(&mut self, label: &str, gesture: Option<u64>, profile: Profile) {
        let before = std::mem::replace(&mut self.current, Arc::new(profile));
        if gesture.is_none() || gesture != self.gesture {
            self.undo.truncate(UNDO_STEPS - 1);
            self.undo.push_front(Step { label: label.into(), profile: before });
        }
        self.gesture = gesture;
        self.redo.clear();
    }

    pub fn undo(&mut self) {
        self.gesture = None;
        Self::travel(&mut self.current, &mut self.undo, &mut self.redo);
    }

    pub fn redo(&mut self) {
        self.gesture = None;
        Self::travel(&mut self.current, &mut self.redo, &mut self.undo);
    }

    /// For a change that is no step of undo.
    pub fn replace_current(&mut self, profile: Profile) {
        self.current = Arc::new(profile);
    }

    pub fn forget_steps(&mut self) {
        *self = Self { current: self.current.clone(), ..Self::default() };
    }

    fn travel(current: &mut Arc<Profile>, from: &mut VecDeque<Step>, to: &mut VecDeque<Step>) {
        if let Some(Step { label, mut profile }) = from.pop_front() {
            // Undo must not move the music from the headphones to the loudspeakers.
            let same_setups = profile.setups.len() == current.setups.len();
            if same_setups && profile.active_setup != current.active_setup {
                Arc::make_mut(&mut profile).active_setup = current.active_setup;
            }
            to.push_front(Step { label, profile: std::mem::replace(current, profile) });
        }
    }

    pub fn undo_label(&self) -> Option<String> {
        self.undo.front().map(|step| step.label.clone())
    }

    pub fn redo_label(&self) -> Option<String> {
        self.redo.front().map(|step| step.label.clone())
    }
}
