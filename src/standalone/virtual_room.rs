//! The engine playing into a simulated room, at the pace of a sound card.

use crate::choice::Choice;
use crate::player::{Player, Running, Wiring};
use lineal_profile::{Profile, Role};
use lineal_signal::{Error, Result};
use lineal_sim::room::{System, VirtualRoom};
use lineal_worker::{Command, Session, Status};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const RATE_HZ: f64 = 48_000.0;
const BLOCK_FRAMES: usize = 1024;
const ROOM_SEED: u64 = 1;

pub struct Simulation {
    stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Running for Simulation {
    fn tend(&mut self) -> Option<Error> {
        None
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        self.stopped.store(true, Relaxed);
        drop(self.thread.take().map(JoinHandle::join));
    }
}

/// As the guide asks: somewhere new for each measurement, and otherwise at the first seat.
fn seat(status: &Status) -> usize {
    let activity = status.activity.as_ref();
    let measuring = activity.is_some_and(|job| matches!(*job.command, Command::Measure { .. }));
    let played = status.profile.played_channels().into_iter();
    let measured = played.map(|channel| status.profile.seats(channel).len()).max();
    measured.filter(|_| measuring).unwrap_or(0)
}

/// The system with subwoofers that the rig describes, if it describes one.
fn system(profile: &Profile) -> Option<System> {
    use Role::{Main, Subwoofer};
    match profile.rig.outputs.iter().map(|output| output.role).collect::<Vec<_>>()[..] {
        [Main, Main, Subwoofer, Subwoofer, ..] => Some(System::TwoTwo),
        [Main, Main, Subwoofer, ..] => Some(System::TwoOne),
        _ => None,
    }
}

fn play(mut player: Player, outputs: usize, session: &Session, stopped: &AtomicBool) {
    let (mut furnished, mut due) = (None, Instant::now());
    while !stopped.load(Relaxed) {
        let status = session.status();
        let wanted = (system(&status.profile), seat(&status));
        furnished.take_if(|(_, own)| *own != wanted);
        let (room, _) = furnished.get_or_insert_with(|| {
            let mut room = match wanted.0 {
                Some(system) => VirtualRoom::of(RATE_HZ, system, ROOM_SEED),
                None => VirtualRoom::new(RATE_HZ, outputs, ROOM_SEED).with_woofers(),
            };
            room.set_position(wanted.1);
            (room, wanted)
        });
        let mut heard = [0.0; BLOCK_FRAMES];
        room.process(
            &player.process(BLOCK_FRAMES).iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &mut heard,
        );
        let [music, microphones] = player.inputs();
        music.iter_mut().for_each(|channel| channel.fill(0.0));
        microphones[0].copy_from_slice(&heard);
        due = (due + Duration::from_secs_f64(BLOCK_FRAMES as f64 / RATE_HZ)).max(Instant::now());
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
    }
}

pub fn start(choice: &Choice, wiring: &Wiring) -> Result<Simulation> {
    let player =
        Player::new(wiring, &Choice { microphones: 1, ..choice.clone() }, RATE_HZ, BLOCK_FRAMES)?;
    let (stopped, outputs) = (Arc::new(AtomicBool::new(false)), wiring.channels.outputs);
    let (session, flag) = (wiring.session.clone(), stopped.clone());
    let thread = std::thread::spawn(move || play(player, outputs, &session, &flag));
    Ok(Simulation { stopped, thread: Some(thread) })
}
