//! Reads a loudspeaker and a seat from what a measurement is called, such as "FL seat 2" or "sub1_p3".

/// What a name says. Numbers count from 1, as people write them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Hints {
    /// The loudspeaker, in one spelling: "left", "left surround", "sub".
    pub loudspeaker: Option<String>,
    /// Of the subwoofer.
    pub number: Option<usize>,
    pub seat: Option<usize>,
}

const SEAT_WORDS: &[&str] = &["seat", "position", "pos", "p", "s", "mic", "m", "point", "lp"];
/// Longer dates and rates are no seats.
const LARGEST_NUMBER: usize = 32;

/// Lower-case runs of letters or of digits. "FrontLeft2" is three words.
pub(super) fn words(name: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), ' ');
    for letter in name.chars() {
        let begins = !previous.is_alphanumeric()
            || previous.is_numeric() != letter.is_numeric()
            || (previous.is_lowercase() && letter.is_uppercase());
        match words.last_mut() {
            _ if !letter.is_alphanumeric() => {}
            Some(word) if !begins => word.extend(letter.to_lowercase()),
            _ => words.push(letter.to_lowercase().collect()),
        }
        previous = letter;
    }
    words
}

/// The side and the place that a word stands for.
fn meaning(word: &str) -> (Option<&'static str>, Option<&'static str>) {
    let side = match word {
        "l" | "left" | "fl" | "lf" | "sl" | "ls" | "bl" | "lb" | "rl" | "lrs" | "sbl" => "left",
        "r" | "right" | "fr" | "rf" | "sr" | "rs" | "br" | "rb" | "rr" | "rrs" | "sbr" => "right",
        "c" | "fc" | "centre" | "center" => "centre",
        _ => "",
    };
    let place = match word {
        "sub" | "subs" | "subwoofer" | "sw" | "lfe" => "sub",
        "sl" | "ls" | "sr" | "rs" | "surround" | "side" => "surround",
        "bl" | "lb" | "rl" | "lrs" | "sbl" | "br" | "rb" | "rr" | "rrs" | "sbr" => "back",
        "back" | "rear" => "back",
        _ => "",
    };
    [side, place].map(|word| Some(word).filter(|word| !word.is_empty())).into()
}

pub(super) fn hints(name: &str) -> Hints {
    let words = words(name);
    let number_at = |index: usize| {
        words.get(index)?.parse().ok().filter(|number| (1..=LARGEST_NUMBER).contains(number))
    };
    let is_seat = |index: &usize| {
        SEAT_WORDS.contains(&words[*index].as_str()) && number_at(index + 1).is_some()
    };
    let named_seat = (0..words.len()).find(is_seat).and_then(|index| number_at(index + 1));
    // In "L seat left", only the first side is the loudspeaker's.
    let side = words.iter().find_map(|word| meaning(word).0);
    let place = words.iter().find_map(|word| meaning(word).1);
    let sub_at = words.iter().position(|word| meaning(word).1 == Some("sub"));
    let number = sub_at.and_then(|index| number_at(index + 1));
    let is_sub_number = |index: usize| number.is_some() && sub_at.map(|at| at + 1) == Some(index);
    // A number beside another is part of a date or a time.
    let is_numeric = |index: usize| words.get(index).is_some_and(|w| w.parse::<u64>().is_ok());
    let stands_alone = |index: usize| {
        let before = index.checked_sub(1).is_some_and(|at| is_numeric(at) && !is_sub_number(at));
        !is_sub_number(index) && !before && !is_numeric(index + 1)
    };
    let bare_seat = (0..words.len()).rev().filter(|&at| stands_alone(at)).find_map(number_at);
    let main_seat = words.iter().any(|word| word == "mlp").then_some(1);
    let parts: Vec<&str> = side.into_iter().chain(place).collect();
    Hints {
        loudspeaker: (!parts.is_empty()).then(|| parts.join(" ")),
        number,
        seat: named_seat.or(main_seat).or(bare_seat),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loudspeakers_and_seats_are_read_from_the_usual_names() {
        for (name, loudspeaker, number, seat) in [
            ("L", Some("left"), None, None),
            ("right_3", Some("right"), None, Some(3)),
            ("FrontLeftPos2", Some("left"), None, Some(2)),
            ("seat 4 - FR", Some("right"), None, Some(4)),
            ("SL MLP", Some("left surround"), None, Some(1)),
            ("sub2_p5", Some("sub"), Some(2), Some(5)),
            ("Sub 1 3", Some("sub"), Some(1), Some(3)),
            ("L 2024-03-12", Some("left"), None, None),
            ("Center 48000 Hz", Some("centre"), None, None),
            ("living room", None, None, None),
        ] {
            let loudspeaker = loudspeaker.map(String::from);
            assert_eq!(hints(name), Hints { loudspeaker, number, seat }, "{name}");
        }
    }
}
