//! What only a job of the test's own can show.

use crate::context::JobContext;
use crate::queue::Job;
use crate::{Command, Outcome, Rehearsal, Session, SessionOptions};
use lineal_profile::Profile;
use lineal_realtime::Format;
use lineal_signal::{Cue, ErrorKind, Progress, Result};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn host() -> Rehearsal<()> {
    let session = Session::new(SessionOptions { shares_machine: true, recovery_folder: None });
    session.edit("Add", |profile| profile.cover_channels(1)).unwrap();
    Rehearsal::new(session, Format::square(48_000.0, 1), (), |_, _, _| ()).unwrap()
}

fn run(
    host: &mut Rehearsal<()>,
    work: impl FnOnce(&JobContext) -> Result<()> + Send + 'static,
) -> Result<Outcome> {
    let work = Box::new(|job: &JobContext| work(job).map(|()| Outcome::Done));
    host.session.service().start(Job::new(Command::Tune), work)?;
    host.finish_jobs(&Progress::default());
    host.session.status().notice.unwrap().outcome
}

#[test]
fn a_panic_in_a_job_stops_its_sound_and_nothing_else() {
    let mut host = host();
    let fault = run(&mut host, |job| {
        let cues = vec![Cue::new(0, 0, &vec![0.1; 480_000])];
        job.play_watching(cues, 0, job.progress(), |_| panic!("on purpose")).map(drop)
    });
    let fault = fault.unwrap_err();
    assert!(fault.kind == ErrorKind::Internal && fault.cause.contains("on purpose"), "{fault}");
    assert!(host.session.status().readings.processed_frames < 96_000);
    host.play(&[&[0.5; 5120]]);
    assert_eq!(host.session.status().readings.output_peak, 0.5);
    assert!(run(&mut host, |_| Ok(())).is_ok());
}

#[test]
fn a_fit_keeps_the_users_edit_and_restarts_only_for_what_it_read() {
    type Edit = fn(&mut Profile);
    let edits: [(Edit, &str); 2] = [
        (|profile| profile.name = "Studio".into(), "fit 1 to 6 dB"),
        (|profile| profile.setup_mut().settings.tune.max_boost_db = 2.0, "fit 2 to 2 dB"),
    ];
    for (edit, notes) in edits {
        let mut host = host();
        let (user, fits) = (host.session.clone(), AtomicUsize::new(0));
        let mut wanted = Profile { notes: notes.into(), ..Profile::clone(&user.profile()) };
        edit(&mut wanted);
        let fit = move |profile: &Profile| {
            let number = fits.fetch_add(1, Relaxed) + 1;
            user.edit("Meanwhile", edit)?;
            Ok(format!("fit {number} to {} dB", profile.setup().settings.tune.max_boost_db))
        };
        let apply = |notes: &String, profile: &mut Profile| {
            profile.notes = notes.clone();
            Ok(())
        };
        run(&mut host, move |job| {
            job.fit("Fit", Profile::tuning_fingerprint, fit, apply).map(drop)
        })
        .unwrap();
        assert_eq!(*host.session.profile(), wanted);
    }
}

#[test]
fn no_job_can_change_protection() {
    let mut host = host();
    host.session.edit("Protect", |p| p.rig.outputs[0].protection.trim_db = -20.0).unwrap();
    let wipe = |profile: &mut Profile| {
        *profile = Profile::default();
        Ok(())
    };
    assert_eq!(
        run(&mut host, move |job| job.commit("Wipe", wipe)).unwrap_err().kind,
        ErrorKind::Unsafe
    );
}

#[test]
fn undo_cancels_a_retune_that_is_under_way() {
    let session = Session::new(SessionOptions::default());
    let job = Job { automatic: true, ..Job::new(Command::Retune) };
    let progress = job.progress.clone();
    let (_running, done) = std::sync::mpsc::channel::<()>();
    let work = move |_: &JobContext| {
        _ = done.recv();
        Ok(Outcome::Done)
    };
    session.service().start(job, Box::new(work)).unwrap();
    session.service().send(Job::new(Command::Undo)).unwrap();
    assert!(progress.is_cancelled());
}
