//! The series, renormalisation, counts beyond 32 bits, streaming, and the memory budget.

use super::deep::assert_exact;
use super::*;
use crate::backend::batch::Finished;
use crate::backend::cpu;
use crate::backend::program::Program;
use crate::monitor::{Progress, Stage};
use crate::perturb::{MemoryBudget, Reference};
use crate::sample::{Points, status};
use std::sync::Arc;

const MINIBROT_PERIOD: u32 = 252;

fn silent() -> Progress<'static> {
    Progress::new(&(), Stage::Picture)
}

fn prepared(words: &str) -> Prepared {
    renderer(Backend::Cpu, Precision::Auto).prepare(&scene(words), &()).unwrap()
}

#[test]
fn a_minibrot_and_one_of_its_bulbs_are_exact_when_renormalised() {
    let whole = scene("minibrot zoom=5e19 size=641x361 iterations=40000");
    let minibrot = crate::analysis::Finder::new(&whole, &()).nucleus(MINIBROT_PERIOD).unwrap();
    // The view of the rabbit's bulb has a renormalised orbit of three points.
    let mut bulb = minibrot.framed(&whole).unwrap();
    let c = minibrot.size * num_complex::Complex64::new(-0.122_561, 0.744_862);
    let view = bulb.view();
    let offset = (c / view.pixel()).to_complex();
    bulb.set_view(view.panned(glam::DVec2::new(offset.re, offset.im)).zoomed(glam::DVec2::ZERO, 3.3));
    for (scene, periods) in
        [(whole, 1), (bulb.with("size", "1200x1200").unwrap().with("iterations", "100000").unwrap(), 3)]
    {
        let program = renderer(Backend::Cpu, Precision::Auto).prepare(&scene, &()).unwrap().program;
        let own = program.renormalisation().unwrap();
        assert_eq!((own.period, own.orbit.orbit.last()), (MINIBROT_PERIOD, periods));
        let found = assert_exact(&scene, 40);
        assert!((5..40).contains(&found.iter().filter(|sample| sample.escaped()).count()));
    }
}

#[test]
fn the_series_takes_most_of_the_first_pass_and_is_exact() {
    // The first has no valid BLA step, and the second starts its series from one.
    for words in
        ["deep-1e14 zoom=3e7 iterations=3000", "deep-1e14 iterations=4000", "re=0 im=1 zoom=1e90 iterations=500"]
    {
        let scene = scene(&format!("{words} size=1200x800"));
        let program = renderer(Backend::Cpu, Precision::Auto).prepare(&scene, &()).unwrap().program;
        let (index, last) = (program.series().unwrap().index, program.reference.as_ref().unwrap().steps() as u32);
        assert!(2 * index > last, "{words}: {index} of {last}");
        assert_exact(&scene, 40);
    }
}

/// No view that a test can afford counts that high, so the period is said to be longer than it is.
#[test]
fn counts_go_on_past_32_bits() {
    const LONG_PERIOD: u64 = (1 << 32) - 5;
    const PERIODS: u64 = 300;
    let limit = PERIODS * u64::from(MINIBROT_PERIOD);
    let short = prepared(&format!("minibrot zoom=5e19 size=64x36 iterations={limit}"));
    let request = short.program.request(&short.resolved, MemoryBudget::of_mebibytes(None)).unwrap();
    let mut reference = Reference::compute(request, silent()).unwrap();
    reference.renormalisation.as_mut().unwrap().period = LONG_PERIOD as u32;
    let long =
        Program { reference: Some(Arc::new(reference)), limit: PERIODS * LONG_PERIOD, ..(*short.program).clone() };

    for backend in [Backend::Gpu, Backend::Cpu] {
        let mut renderer = renderer(backend, Precision::Auto);
        let [short, long]: [Finished; 2] = [short.program.clone(), Arc::new(long.clone())].map(|program| {
            let wanted = Wanted { raw: Some(0..64 * 36), counts: true, summary: true, ..Wanted::default() };
            finish(&mut renderer, TileBatch::new(program, Tile::whole(Raster::of_view(short.scene().size)), wanted))
        });
        let escaped = Vec::from_iter(short.raw.iter().zip(&long.raw).filter(|(short, _)| short.escaped()));
        assert!(escaped.len() > 500 && long.counts.highest == u32::MAX);
        for (short, long) in escaped {
            let added = long.count() - short.count();
            assert!(added > 0 && added % (LONG_PERIOD - u64::from(MINIBROT_PERIOD)) == 0, "{backend:?}: {long:?}");
            assert_eq!(long.with_count(0), short.with_count(0));
        }
        let counts = || long.raw.iter().filter(|sample| sample.escaped()).map(Sample::smooth);
        let quantiles = &long.summary.smooth_counts;
        assert!(quantiles.is_sorted() && quantiles.last().copied() == counts().reduce(f64::max), "{backend:?}");
        let undecided = Vec::from_iter(long.raw.iter().filter(|sample| sample.status == status::UNDECIDED));
        assert!(!undecided.is_empty() && undecided.iter().all(|sample| sample.count() == PERIODS * LONG_PERIOD));
    }
}

#[test]
fn colours_follow_counts_past_32_bits() {
    // A multiple of the zebra's modulus, just below a multiple of 2³².
    const SHIFT: u64 = 7 * 613_566_756 * 1000 + 3990;
    let escaped = Sample { status: status::ESCAPED, fraction: 0.3, distance: 5.0, ..Sample::default() };
    for words in ["transfer=log", "transfer=linear", "colouring=zebra modulus=7", "colouring=level-sets"] {
        for backend in BACKENDS {
            let mut renderer = renderer(backend, Precision::Auto);
            let [low, high] = [0, SHIFT].map(|shift| {
                let scales = format!("count-origin={} count-scale=9 count-turns=0.4 outline=0", shift + 20);
                let prepared = prepared(&format!("size=8x8 iterations=10 {scales} {words}"));
                colour_samples(
                    &mut renderer,
                    &prepared,
                    &Vec::from_iter((0..64).map(|n| escaped.with_count(shift + n))),
                )
            });
            assert!(low == high && low[0] != low[33], "{words} on {backend:?}");
        }
    }
}

#[test]
fn a_small_memory_budget_changes_no_sample_and_too_small_a_one_is_an_error() {
    let scene = scene("deep-5e227 size=48x27 samples=1 iterations=1200000");
    let render = |backend, orbit_memory| {
        Renderer::new(Options { backend, raw: true, orbit_memory, ..Options::default() }).unwrap().render(&scene, &())
    };
    for backend in [Backend::Cpu, Backend::Gpu] {
        assert!(render(backend, Some(4)).unwrap().centres() == render(backend, None).unwrap().centres());
    }

    let endless = super::scene("re=-0.75 zoom=1e30 size=16x9 iterations=4e9");
    for (orbit_memory, cause) in [(1, "neither escapes nor repeats"), (100_000, "creeps towards a cycle")] {
        let options = Options { backend: Backend::Cpu, orbit_memory: Some(orbit_memory), ..Options::default() };
        let refusal = Renderer::new(options).unwrap().render(&endless, &()).err().unwrap().to_string();
        assert!(refusal.contains(cause) && refusal.contains("give --iterations below"), "{refusal}");
    }
}

#[test]
fn a_streamed_reference_gives_the_same_samples_even_from_the_smallest_cache() {
    let mut renderer = renderer(Backend::Gpu, Precision::Auto);
    renderer.effort = crate::job::Effort::preview(0);
    for words in [
        "re=-0.75 im=0.00003 zoom=1e9 iterations=200000",
        "deep-1e50 iterations=263010 colouring=stripes",
        "julia=-0.75,0.00005 re=0.1 im=0.2 zoom=1e9 iterations=200000",
        "re=-0.7501 zoom=1e9 iterations=100000 interior=coordinates",
    ] {
        gpu(&mut renderer).device.limit_pages(1024, 1);
        let whole = render(&mut renderer, &format!("{words} size=16x9"));
        let (rows, streamed) = (1..)
            .find_map(|rows| {
                gpu(&mut renderer).device.limit_pages(rows, 1);
                match renderer.render(whole.scene(), &()) {
                    Err(crate::Error::TooLarge(_)) => None,
                    streamed => Some((rows, streamed.unwrap())),
                }
            })
            .unwrap();
        let steps = whole.stats().reference_steps;
        assert!(u64::from(rows) * 4096 < steps && steps < 1 << 18, "{words}: {steps} steps in {rows} rows");
        assert!(streamed.centres() == whole.centres(), "{words}");
    }
}

#[test]
fn a_sample_on_the_cpu_does_not_depend_on_its_company() {
    for words in
        ["deep-5e113 iterations=35494", "minibrot iterations=20000 colouring=stripes", "seahorses iterations=900"]
    {
        let program = prepared(&format!("{words} size=64x36")).program;
        let grid = Tile::whole(Raster::of_view(glam::UVec2::new(64, 36))).centres();
        let (all, _) = cpu::iterate(&program, grid, silent()).unwrap();
        let some = Vec::from_iter((0..grid.len()).rev().step_by(7));
        let positions = Vec::from_iter(some.iter().map(|index| grid.get(*index)));
        let (apart, _) = cpu::iterate(&program, Points::List(&positions), silent()).unwrap();
        assert!(some.iter().map(|index| all[*index]).eq(apart), "{words}");
    }
}

#[test]
fn the_cardioid_and_the_disc_are_filled_in_up_to_their_edges() {
    // At the cusp and the neck, iteration alone would leave every sample undecided.
    for words in ["re=0.25 zoom=1e9", "re=-0.75 zoom=1e9"] {
        for backend in BACKENDS {
            let picture = render(&mut renderer(backend, Precision::Auto), &format!("{words} size=32x18 iterations=99"));
            assert!(picture.centres().iter().all(|sample| sample.status == status::INTERIOR), "{words} {backend:?}");
        }
    }
    // Across the edges of both: ¼ + i·½ is on the cardioid, and −1 + i·¼ on the disc.
    for words in ["re=0.25 im=0.5", "re=-1 im=0.25"] {
        for backend in BACKENDS {
            let words = format!("{words} zoom=1e9 size=2x18 iterations=99");
            let picture = render(&mut renderer(backend, Precision::Auto), &words);
            for (index, sample) in picture.centres().iter().enumerate() {
                let height = 8.5 - (index / 2) as f64;
                // The cardioid's edge runs at 45° there.
                let is_clear = height.abs() > 1.0;
                assert!(!is_clear || (sample.status == status::INTERIOR) == (height < 0.0), "{words} {backend:?}");
            }
        }
    }
}
