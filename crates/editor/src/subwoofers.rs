//! The settings of bass management, which the guide and the System tab share.

use crate::context::Context;
use crate::widgets::{self, Quantity};
use egui::Ui;
use lineal_profile::Role;
use lineal_profile::settings::system::{BassRouting, Slope, SystemSettings};

const SLOPES: [(Slope, &str, &str); 4] = [
    (Slope::Db12, "12 dB/oct", "Linkwitz-Riley, second order"),
    (Slope::Db24, "24 dB/oct", "Linkwitz-Riley, fourth order"),
    (Slope::Db48, "48 dB/oct", "Linkwitz-Riley, eighth order"),
    (
        Slope::Unchanged,
        "As it is",
        "The filters stay as they are, or the loudspeakers have their own",
    ),
];
const ROUTINGS: [(BassRouting, &str, &str); 2] = [
    (
        BassRouting::Mono,
        "All together",
        "Every subwoofer plays all the bass, which makes the seats most alike",
    ),
    (
        BassRouting::BySide,
        "Left and right",
        "The subwoofers play the left and the right side's bass in turn",
    ),
];

/// How many of the set-up's outputs have this role.
pub fn count(cx: &Context, role: Role) -> usize {
    let played = cx.profile().played_channels().into_iter();
    played.filter(|&channel| cx.profile().rig.outputs[channel].role == role).count()
}

fn edit(cx: &mut Context, widgets: impl FnOnce(&mut SystemSettings)) {
    cx.edit_part(
        "Change the bass management",
        |profile| &mut profile.setup_mut().settings.system,
        widgets,
    );
}

/// The one control of several subwoofers. It shows nothing for fewer.
pub fn evenness(ui: &mut Ui, cx: &mut Context) {
    if count(cx, Role::Subwoofer) > 1 {
        edit(cx, |settings| {
            let tip = "How much of the subwoofers' output may be given up to make the seats alike. \
                       More is more even, and less is louder";
            let loss = Quantity::new("dB", 0.0..=12.0, 1);
            widgets::optional_number(
                ui,
                "Bass to give up",
                tip,
                &mut settings.max_loss_db,
                3.0,
                loss,
            );
        });
    }
}

pub fn settings(ui: &mut Ui, cx: &mut Context) {
    let (subwoofers, delays) =
        (count(cx, Role::Subwoofer), count(cx, Role::Delay) + count(cx, Role::Fill));
    edit(cx, |settings| {
        if subwoofers > 0 {
            let tip = "Where the subwoofers hand over to the mains. Auto finds the best sum";
            let frequency = Quantity::new("Hz", 30.0..=500.0, 0).logarithmic();
            widgets::optional_number(
                ui,
                "Crossover",
                tip,
                &mut settings.crossover_hz,
                80.0,
                frequency,
            );
            widgets::choice(
                ui,
                "Slope",
                "How steep the crossover's filters are",
                &mut settings.slope,
                &SLOPES,
            );
        }
        if subwoofers > 1 {
            widgets::choice(
                ui,
                "Subwoofers",
                "Which of them play an input's bass",
                &mut settings.bass_routing,
                &ROUTINGS,
            );
        }
        if delays > 0 {
            let tip = "How much later than the mains a delay speaker is heard, so that the sound stays on the stage";
            widgets::number(
                ui,
                "Precedence",
                tip,
                &mut settings.precedence_ms,
                Quantity::new("ms", 0.0..=30.0, 1),
            );
        }
    });
    evenness(ui, cx);
}
