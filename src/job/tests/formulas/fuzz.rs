//! Seeded nonsense for the formula's keys. `FUZZ_SEED` picks other nonsense, and `FUZZ_ROUNDS` makes more.

use super::*;
use crate::formula::NAMED;
use fastrand::Rng;

const PIECES: &str = "z c zp p i a + - * / ^ ** ( ) , ; = . e absx( absy( conj( re( im( sqrt( exp( log( sin( cos( tan( \
                      sinh( cosh( tanh( if( ² ⁹⁹ − × | é \0 \n nan inf none auto";
const NUMBERS: &str = "0 -0 1 -1 2 3 0.5 -2.5 63 64 65536 65537 -65536 1.0000000001 1e-13 1e30 1e-30 1e39 1e-46 1e309 \
                       1e1000 1e-1000 1e1001 1e99999999999 4294967296 99999999999999999999";
const FUNCTIONS: &str = "absx absy conj re im sqrt exp log sin cos tan sinh cosh tanh";

fn word<'a>(random: &mut Rng, words: &'a str) -> &'a str {
    random.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
}

/// One that follows the grammar, but may be degenerate in any way.
fn expression(random: &mut Rng, depth: u32) -> String {
    let kind = if depth == 0 { random.u8(..3) } else { random.u8(..12) };
    let mut operand = || expression(random, depth - 1);
    match kind {
        0 | 1 => word(random, "z z z c c zp p i").to_owned(),
        2 => word(random, NUMBERS).to_owned(),
        3 => format!("if({},{},{})", operand(), operand(), operand()),
        4 | 5 => format!("{1}({0})", operand(), word(random, FUNCTIONS)),
        _ => format!("({0}{2}{1})", operand(), operand(), word(random, "+ + - * * / ^")),
    }
}

fn damaged(random: &mut Rng, text: &str) -> String {
    let mut characters: Vec<char> = text.chars().collect();
    for _ in 0..random.u8(1..4) {
        let start = random.usize(..=characters.len());
        let end = (start + random.usize(..3)).min(characters.len());
        let words = if random.bool() { PIECES } else { NUMBERS };
        let repeats = if random.u8(..20) == 0 { random.usize(..9000) } else { 1 };
        characters.splice(start..end, word(random, words).repeat(repeats).chars());
    }
    String::from_iter(characters)
}

fn key_and_value(random: &mut Rng) -> (&'static str, String) {
    let (key, value) = match random.u8(..10) {
        0 => ("power", word(random, NUMBERS).to_owned()),
        1 => ("converge", word(random, "0.001 0.9 1e-13 0 none").to_owned()),
        2 => ("let", format!("a={},{}", word(random, NUMBERS), word(random, NUMBERS))),
        3 => ("start", expression(random, 2).replace("zp", "a").replace('z', "c")),
        4 => ("julia", format!("{},0.5", word(random, NUMBERS))),
        5 => ("formula", random.choice(NAMED).unwrap().text.to_owned()),
        6 => ("formula", format!("{};{}", expression(random, 2), expression(random, 2))),
        _ => ("formula", expression(random, 4)),
    };
    (key, if random.u8(..3) == 0 { damaged(random, &value) } else { value })
}

/// Sets random keys, of which the refused ones must give a reason and change nothing.
fn random_scene(random: &mut Rng) -> Scene {
    let mut scene = scene("size=3x3 iterations=30 samples=1");
    for _ in 0..4 {
        let (key, value) = key_and_value(random);
        let before = scene.clone();
        if let Err(error) = scene.set(key, &value) {
            let reason = error.to_string();
            assert!(scene == before && reason.contains(key) && reason.len() < 600, "{key}={value}: {reason}");
        }
    }
    scene
}

#[test]
fn any_text_is_refused_with_a_reason_or_is_saved_and_read_back() {
    let mut random = Rng::with_seed(setting("FUZZ_SEED", 1));
    let rounds = setting("FUZZ_ROUNDS", 1500);
    let mut derived = 0;
    for _ in 0..rounds {
        let scene = random_scene(&mut random);
        let saved = scene.to_toml();
        let reopened = Scene::from_toml(&saved).unwrap_or_else(|error| panic!("{saved}: {error}"));
        assert!(reopened.formula == scene.formula, "{saved}");
        derived += u64::from(!scene.formula.is_multibrot());
    }
    assert!(2 * derived > rounds, "only {derived} formulas were accepted");
}

#[test]
fn whatever_is_accepted_is_drawn_with_possible_samples() {
    let mut random = Rng::with_seed(setting("FUZZ_SEED", 1));
    let mut renderers = BACKENDS.map(quick_renderer);
    for round in 0..setting("FUZZ_ROUNDS", 1500) / 10 {
        let scene = random_scene(&mut random).with("zoom", word(&mut random, "1 1 1e9 1e50")).unwrap();
        // Each formula compiles a shader.
        for renderer in &mut renderers[usize::from(round % 25 != 0)..] {
            let flags = format!("{:?} {}", renderer.engine.requested, scene.to_flags());
            let picture = renderer.render(&scene, &()).unwrap_or_else(|error| panic!("{flags}: {error}"));
            for sample in picture.centres().iter().filter(|sample| sample.escaped()) {
                let values = [sample.fraction, sample.angle, sample.distance, sample.normal];
                assert!(sample.count() <= 30 && values.iter().all(|value| value.is_finite()), "{flags}: {sample:?}");
            }
        }
    }
}
