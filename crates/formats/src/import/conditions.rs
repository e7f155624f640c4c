//! Equalizer APO's `If:` blocks, as far as they ask about the sample rate.

use crate::text::{decimal, excerpt};
use lineal_signal::{Error, Result};

struct Branch {
    running: bool,
    taken: bool,
}

#[derive(Default)]
pub(super) struct Conditions(Vec<Branch>);

fn holds(condition: &str, rate_hz: f64) -> Result<bool> {
    let compact = condition.to_lowercase().replace([' ', '\t', '(', ')'], "");
    let wanted_hz = compact.strip_prefix("samplerate==").and_then(decimal).ok_or_else(|| {
        Error::invalid(format!("The condition {} cannot be worked out.", excerpt(condition)))
            .remedy("Only sampleRate == RATE can. Keep the lines that apply, and remove the rest.")
    })?;
    Ok(wanted_hz == rate_hz)
}

impl Conditions {
    pub fn running(&self) -> bool {
        self.0.iter().all(|branch| branch.running)
    }

    /// `command` is `if`, `elseif`, `else` or `endif`.
    pub fn step(&mut self, command: &str, condition: &str, rate_hz: f64) -> Result<()> {
        let taken = match command {
            "if" => !self.running(),
            _ => self.0.pop().ok_or_else(|| Error::invalid("No If comes before it."))?.taken,
        };
        if command != "endif" {
            let running = !taken && (command == "else" || holds(condition, rate_hz)?);
            self.0.push(Branch { running, taken: taken || running });
        }
        Ok(())
    }
}
