//! Hostile files: those past a limit, and seeded mutations of good ones.
//!
//! `FUZZ_ROUNDS=1000000 FUZZ_SEED=7 cargo test --test import mutations` fuzzes for longer.

use crate::pictures::carrying;
use crate::{FIXTURES, fixture_text, open};
use fastrand::Rng;
use mandelscope::{OpenOptions, Scene, entry_names};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::path::Path;

const MIB: isize = 1 << 20;
const AWKWARD: &str = "0|-0|-1|1e308|1e-320|1e99999|1e-9999|4294967296|99999999999999999999|nan|inf|0.5|255|256|/|,|;|\\\n|\n|\"|{|}|(|)|=|:|<255>|@|é|−|\0|[|[[formula]]\n|logmap=-2 |logmap=2 |inside=maxiter |viewwindows=1/1e-9 |ColorMethod: 3\n|FractalType: 74\n|Ratio: 1e-9\n|^| sqr mul |rot{1e9} |abs(|invert=1 |inside=bof60 |decomp=8 |(plane 4)";

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(bytes: isize) {
    HELD.with(|held| held.update(|(now, most)| (now + bytes, most.max(now + bytes))));
}

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promises are the ones that this needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The outcome of `work`, and the most bytes that it held.
fn with_peak<T>(work: impl FnOnce() -> T) -> (T, isize) {
    HELD.set((0, 0));
    (work(), HELD.get().1)
}

#[test]
fn input_past_a_limit_is_refused_in_little_memory() {
    let filled = |start: &str, piece: &str| start.to_owned() + &piece.repeat((7 << 20) / piece.len());
    let [_, bomb, ..] = carrying(&"#".repeat(9 << 20), ["mandelscope"; 2]);
    let (hybrid, doubling) = ("UseHybridFormula: 1\nHybridFormula: 0/", "1,0,0,0,2,1,0;0,1,0,0,1,1,0;0|");
    let texts = [
        ("a.kfr", "x".repeat(9 << 20), "limit of 8 MiB"),
        ("a.kfr", filled("Im: 0\nZoom: 1\nRe: 0.", "3"), "limit of 1000000 digits"),
        ("a.kfr", "Im: 0\nRe: 0\nZoom: 1e999999999999".into(), "limit of 1000000 digits"),
        ("a.kfr", filled("", "a:b\n"), "limit of 20000 values"),
        ("a.kfp", filled("Colors: ", "1,"), "limit of 1024 colours"),
        ("a.f3.toml", filled("a = [", "1,"), "limit of 250000"),
        ("a.f3.toml", format!("[{}]\na = 1", "k".repeat(1 << 20)), "limit of 200 bytes"),
        ("a.toml", format!("version = 1\npalette = '{}red'", "red,".repeat(9000)), "limit of 8192 colours"),
        ("a.par", filled("", "a{b=c}"), "limit of 10000 entries"),
        ("a.par", filled("a{", "b=c ") + "}", "limit of 20000 values"),
        ("a.toml", format!("version = 1\npalette = '{}'", "a:".repeat(200_000)), "unknown palette"),
        ("a.par", "a{corners=1e-999999/1/0/1}".into(), "limit of 10000 digits"),
        ("a.par", filled("a{center-mag=0/0/", "5") + "}", "limit of 10000 digits"),
        ("a.xpf", filled("", "(a)"), "limit of 20000 values"),
        ("a.xpf", filled("(usrform \"", "z+") + "z\")", "limit of length"),
        ("a.kfr", format!("{hybrid}4000000000|{doubling}"), "limit of length"),
        ("a.kfr", format!("{hybrid}1|{}", doubling.repeat(99)), "limit of length"),
        ("a.f3.toml", format!("[[formula]]\nopcodes = '{}add'", "store absx mul ".repeat(99)), "limit of length"),
        ("a.ggr", "GIMP Gradient\n999999999999".into(), "limit of 1024"),
    ];
    let files = texts.map(|(name, text, message)| (name, text.into_bytes(), message));
    for (name, bytes, message) in files.into_iter().chain([("a.png", bomb, "limit of 8 MiB")]) {
        let (outcome, peak) = with_peak(|| open(name, &bytes));
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(message) && error.len() < 300, "{error}");
        assert!(peak < 64 * MIB, "{error} took {} MiB", peak / MIB);
    }
}

fn mutate(bytes: &mut Vec<u8>, donor: &[u8], random: &mut Rng) {
    let start = random.usize(..=bytes.len());
    let end = (start + random.usize(..12)).min(bytes.len());
    let is_of_number = |byte: &&u8| b"0123456789.-".contains(byte);
    let word = random.choice(AWKWARD.split('|').collect::<Vec<_>>()).unwrap_or_default().as_bytes();
    let (range, new) = match random.u8(..8) {
        0 => (start..end, Vec::new()),
        1 => (start..end, (start..end).map(|_| random.u8(..)).collect()),
        2 => (start..start, bytes[start..end].repeat(random.usize(..200))),
        3 => (start..start, donor[random.usize(..donor.len())..].iter().take(random.usize(..80)).copied().collect()),
        4 => (start..start, word.to_vec()),
        // Another number keeps the syntax whole, and so gets furthest.
        _ => {
            let start = start + bytes[start..].iter().take_while(|byte| !is_of_number(byte)).count();
            (start..start + bytes[start..].iter().take_while(is_of_number).count(), word.to_vec())
        }
    };
    bytes.splice(range, new);
}

/// Opens every entry, and returns how many opened.
fn exercise(path: &Path) -> usize {
    let names = entry_names(path).unwrap_or_default();
    let opens = |entry: &Option<String>| {
        let mut options = OpenOptions::default();
        options.entry.clone_from(entry);
        match Scene::open_with(path, &options) {
            Ok(opened) => {
                assert_eq!(Scene::from_toml(&opened.scene.to_toml()).unwrap().entries(), opened.scene.entries())
            }
            Err(error) => {
                assert!(error.to_string().starts_with(path.to_str().unwrap()), "{error}");
                return false;
            }
        }
        true
    };
    names.into_iter().take(8).map(Some).chain([None]).filter(opens).count()
}

#[test]
fn mutations_open_as_valid_scenes_or_are_refused() {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let (rounds, mut random) = (setting("FUZZ_ROUNDS", 3000), Rng::with_seed(setting("FUZZ_SEED", 1)));
    let ours = Scene::open("rabbit").unwrap().with("palette", "cosine:red@0.1,blue@0.5").unwrap().to_toml();
    let mut seeds = Vec::from(FIXTURES.map(|name| (name, fixture_text(name).into_bytes())));
    seeds.extend(carrying(&ours, ["mandelscope"; 2]).map(|bytes| ("picture", bytes)));
    seeds.push(("ours.toml", ours.into_bytes()));
    // After a panic or a hang, the input is the newest file there.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap().keep();
    let mut opened = 0;
    for _ in 0..rounds {
        let [(name, seed), (_, donor)] = [(); 2].map(|()| &seeds[random.usize(..seeds.len())]);
        let (path, mut bytes) = (folder.join(name), seed.clone());
        (0..random.usize(1..4)).for_each(|_| mutate(&mut bytes, donor, &mut random));
        std::fs::write(&path, bytes).unwrap();
        let (count, peak) = with_peak(|| exercise(&path));
        assert!(peak < 32 * MIB, "{} took {} MiB", path.display(), peak / MIB);
        opened += u64::from(count > 0);
    }
    assert!((rounds / 10..rounds * 9 / 10).contains(&opened), "{opened} of {rounds} opened");
    std::fs::remove_dir_all(folder).unwrap();
}
