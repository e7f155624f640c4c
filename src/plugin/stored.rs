//! All that the host saves: the parameters, the session's profile and the window's size.

use super::parameters::Parameters;
use super::switch::Switch;
use crate::window_size::WindowSize;
use lineal_worker::{SavedState, Session};
use nice_plug::prelude::{ParamPtr, Params};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const WINDOW_FIELD: &str = "window";

pub struct Stored {
    pub parameters: Parameters,
    pub session: Session,
    pub measure: Switch,
    window: Mutex<WindowSize>,
    edits: Arc<AtomicU64>,
    edits_told: AtomicU64,
}

impl Stored {
    pub fn new(session: Session) -> Self {
        let edits = session.edit_count();
        Self {
            parameters: Parameters::default(),
            session,
            measure: Switch::default(),
            window: Mutex::default(),
            edits_told: edits.load(Relaxed).into(),
            edits,
        }
    }

    pub fn window(&self) -> MutexGuard<'_, WindowSize> {
        self.window.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the profile has changed since the last call. Safe on the audio thread.
    pub fn take_change(&self) -> bool {
        let edits = self.edits.load(Relaxed);
        self.edits_told.fetch_max(edits, Relaxed) < edits
    }
}

// SAFETY: the pointers lead into `parameters`, and the framework holds this in place in an `Arc`.
unsafe impl Params for Stored {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        self.parameters.param_map()
    }

    fn serialize_fields(&self) -> SavedState {
        let (mut fields, window) = (self.session.save(), *self.window());
        if window != WindowSize::default() {
            fields.extend(serde_json::to_string(&window).map(|text| (WINDOW_FIELD.into(), text)));
        }
        fields
    }

    fn deserialize_fields(&self, fields: &SavedState) {
        self.measure.end_load(self.parameters.measure.value());
        let mut fields = fields.clone();
        if let Some(text) = fields.remove(WINDOW_FIELD) {
            *self.window() = WindowSize::from_json(&text);
        }
        self.session.restore(&fields);
    }
}
