//! The validator on damaged samples, and where it cannot judge or cannot finish.

use super::*;
use crate::Error;
use crate::job::validate::{BUDGET, Bias, Comparison, Failure, Method, Validation, validate};
use crate::monitor::{Monitor, Stage};
use crate::sample::{Sample, status};
use glam::UVec2;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

fn within_budget(words: &str, budget: u64, monitor: &dyn Monitor) -> crate::Result<Validation> {
    let mut renderer = renderer(Backend::Cpu, Precision::Auto);
    let picture = render(&mut renderer, words);
    Validation::new(&mut renderer, &picture, budget, monitor)
}

#[test]
fn one_damaged_sample_is_found() {
    let picture = render(&mut renderer(Backend::Cpu, Precision::Auto), "size=64x36 iterations=200");
    let outside = 64 * 4 + 20;
    let inside = 64 * 18 + 40;
    assert!(picture.centres()[outside].escaped() && !picture.centres()[inside].escaped());
    type Damage = fn(Sample) -> Sample;
    let damages: [(usize, Damage); 11] = [
        (outside, |sample| Sample { count_low: sample.count_low + 1, ..sample }),
        (outside, |sample| Sample { count_low: sample.count_low - 1, ..sample }),
        (outside, |sample| Sample { count_low: sample.count_low - 1, fraction: sample.fraction + 1.0, ..sample }),
        (outside, |sample| Sample { fraction: sample.fraction + 0.05, ..sample }),
        (outside, |sample| Sample { fraction: f32::NAN, ..sample }),
        (outside, |sample| Sample { distance: sample.distance * 1.1, ..sample }),
        (outside, |sample| Sample { distance: 0.0, ..sample }),
        (outside, |sample| Sample { angle: (sample.angle + 0.1) % 1.0, ..sample }),
        (outside, |sample| Sample { status: status::INTERIOR, ..sample }),
        (inside, |sample| Sample { status: status::ESCAPED, count_low: 200, distance: 0.0, ..sample }),
        (inside, |sample| Sample { status: status::RUNNING, ..sample }),
    ];
    let sound = Comparison::of_samples(picture.scene(), picture.centres(), picture.centres());
    for (kind, (index, damage)) in damages.into_iter().enumerate() {
        let mut damaged = picture.centres().to_vec();
        damaged[index] = damage(damaged[index]);
        let comparison = Comparison::of_samples(picture.scene(), &damaged, picture.centres());
        assert_eq!(comparison.differing(), [UVec2::new(index as u32 % 64, index as u32 / 64)], "damage {kind}");
        assert_eq!(comparison.judged(), sound.judged(), "damage {kind}");
    }
}

#[test]
fn counts_off_by_one_show_even_where_no_pixel_can_be_judged() {
    let picture = render(&mut renderer(Backend::Cpu, Precision::Auto), "deep-1e14 size=64x36 iterations=4000");
    let is_near = |sample: &Sample| sample.escaped() && sample.distance < 0.04 && sample.count() < 4000;
    let expected: Vec<Sample> = picture.centres().iter().copied().filter(is_near).collect();
    let compare = |damage: fn(&Sample) -> Sample| {
        Comparison::of_samples(picture.scene(), &expected.iter().map(damage).collect::<Vec<_>>(), &expected)
    };
    let sound = compare(|sample| *sample);
    assert_eq!((sound.judged(), sound.bias()), (0, None));

    let shifted = compare(|sample| Sample { count_low: sample.count_low + 1, ..*sample });
    assert_eq!(shifted.bias(), Some(Bias { offset: 1, pixels: expected.len() }));
    let compensated =
        compare(|sample| Sample { count_low: sample.count_low + 1, fraction: sample.fraction - 1.0, ..*sample });
    assert!(compensated.differing().len() * 100 >= expected.len() * 99);
}

#[test]
fn a_view_that_is_nearly_all_boundary_does_not_pass() {
    let options = Options { backend: Backend::Cpu, ..Options::default() };
    let (_, validation) = validate(&scene("re=-1.9 zoom=1e4 size=200x1 iterations=300"), options, &()).unwrap();
    assert_eq!(validation.failures(), [Failure::TooCloseToJudge]);
}

#[test]
fn a_small_budget_checks_a_sample_and_a_tiny_one_does_not_pass() {
    let words = "deep-1e14 size=160x90 iterations=4000";
    let [first, second] = [(); 2].map(|()| within_budget(words, 1 << 22, &()).unwrap());
    assert!(first.is_sampled() && first.spot_checks > 0 && first.failures().is_empty());
    assert!(first.comparison.image() == second.comparison.image(), "the sample must be the same each time");
    assert_eq!(within_budget(words, 1 << 14, &()).unwrap().failures(), [Failure::TooSlowToJudge]);
}

#[test]
fn the_reference_back_end_stands_in_where_orbits_are_too_long_but_not_for_itself() {
    let words = "deep-1e50 zoom=1e51 size=32x32 iterations=263010";
    let validation = within_budget(words, 1 << 24, &()).unwrap();
    assert_eq!((validation.method(), validation.failures()), (None, vec![]));

    let mut renderer = renderer(Backend::Reference, Precision::Auto);
    let picture = render(&mut renderer, words);
    let validation = Validation::new(&mut renderer, &picture, 1 << 24, &()).unwrap();
    assert_eq!(validation.failures(), [Failure::TooSlowToJudge]);
}

#[test]
fn projections_and_real_powers_pass_by_each_method() {
    for (words, method) in [
        ("projection=inverse size=48x27 iterations=200", Method::Direct),
        ("deep-1e14 projection=exponential size=24x140 iterations=2000 rotate=40", Method::Perturbation),
        ("deep-1e14 projection=cusp size=48x27 iterations=2000", Method::Perturbation),
        ("julia=0,0 power=2.5 re=0.6 im=0.8 zoom=2e10 size=12x8 iterations=60", Method::LongNumbers),
    ] {
        let validation = within_budget(words, BUDGET, &()).unwrap();
        assert_eq!(validation.method(), Some(method), "{words}");
        assert_eq!(validation.failures(), [], "{words}: {:?}", validation.comparison.faults());
    }
}

#[test]
fn it_reports_progress_and_can_be_cancelled() {
    struct Impatient(AtomicBool);
    impl Monitor for Impatient {
        fn progress(&self, stage: Stage, done: f64) {
            self.0.fetch_or(stage == Stage::Picture && 0.0 < done && done < 1.0, Relaxed);
        }

        fn cancelled(&self) -> bool {
            self.0.load(Relaxed)
        }
    }
    let outcome = within_budget("size=64x36 iterations=200", BUDGET, &Impatient(false.into()));
    assert!(matches!(outcome.err(), Some(Error::Cancelled)));
}
