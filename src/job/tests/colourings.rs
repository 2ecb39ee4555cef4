//! Every mode of the registry against its twin.

use super::*;
use crate::job::validate::{BUDGET, Validation};
use crate::shading::{COLOURINGS, INTERIORS, Needs};

/// Shallow, deep with a minibrot, a Julia set with an interior, and a higher power.
const VIEWS: [&str; 4] =
    ["iterations=400", "minibrot iterations=30000", "rabbit iterations=400", "power=5 iterations=400"];

/// Every mode with its defaults, then the variants that parameters select.
fn modes() -> Vec<String> {
    let variants = [
        "colouring=dwell-gradient slope-hue=true",
        "colouring=munafo colour-factor=-8",
        "colouring=munafo colour-factor=0",
        "colouring=orbit-trap trap=line trap-angle=30",
        "colouring=orbit-trap trap=circle memory=0",
        "colouring=stripes stripe-density=2 memory=0",
        "colouring=atom-domains atom-variant=modified",
        "colouring=atom-domains atom-variant=filtered",
        "colouring=atom-domains atom-variant=filtered atom-from=2 atom-modulus=3",
        "colouring=atom-domains atom-variant=gridded",
        "colouring=misiurewicz-domains misiurewicz-period=3",
        "colouring=texture texture=weave",
        "colouring=sinusoidal transfer=linear",
        "colouring=kalles-fraktaler kf-method=distance-log phase-strength=0.5",
        "colouring=kalles-fraktaler kf-method=cbrt flat-bands=true count-scale=4",
        "colouring=fractint outside=summ logmap=-3 density=5 count-shift=-1",
        "colouring=grid transfer=sqrt relief=2 outline=3 light-angle=-20 offset=-0.3 density=3 interior-colour=teal",
    ];
    let colourings = COLOURINGS.iter().map(|mode| format!("colouring={}", mode.name));
    let interiors = INTERIORS.iter().map(|mode| format!("interior={}", mode.name));
    colourings.chain(interiors).chain(variants.map(str::to_owned)).collect()
}

#[test]
fn both_twins_give_the_same_samples_the_same_colours() {
    let mut renderer = renderer(Backend::Gpu, Precision::Auto);
    let mut native = super::renderer(Backend::Cpu, Precision::Auto);
    for words in modes().iter().flat_map(|mode| VIEWS.map(|view| format!("{view} size=96x54 {mode}"))) {
        let picture = render(&mut native, &words);
        let prepared = native.prepare(picture.scene(), &()).unwrap();
        let got = colour_samples(&mut renderer, &prepared, picture.centres());
        let expected = colour_samples(&mut native, &prepared, picture.centres());
        // Half an 8-bit step. A sample that lies on an edge within rounding may fall either way.
        let apart =
            got.iter().zip(&expected).filter(|(got, expected)| (0..3).any(|at| got[at].abs_diff(expected[at]) > 128));
        assert!(apart.clone().count() <= 2, "{words}: {:?}", apart.take(3).collect::<Vec<_>>());
        let shades: std::collections::HashSet<_> = expected.iter().collect();
        assert!(shades.len() >= 2, "{words} is one colour");
    }
}

#[test]
fn statistics_and_cycles_agree_with_the_oracle() {
    let mut renderers = BACKENDS.map(|backend| renderer(backend, Precision::Auto));
    // In the last two views the oracle iterates directly while the GPU takes BLA steps.
    let views =
        VIEWS.into_iter().chain(["power=2.5 iterations=300", "seahorse-tail iterations=9000", "cubic iterations=1000"]);
    let mut faults = Vec::new();
    for words in views.flat_map(|view| modes().into_iter().map(move |mode| format!("{view} size=48x28 {mode}"))) {
        let mut scene = scene(&format!("{words} samples=1"));
        if !matches!(scene.style.colouring.needs, Needs::Statistic(_))
            && !["period", "atom-domains"].contains(&scene.style.interior.name)
        {
            continue;
        }
        for renderer in &mut renderers {
            let got = renderer.render(&scene, &()).unwrap();
            // What was on `auto` is settled once.
            scene = got.scene().clone();
            let validation = Validation::new(renderer, &got, BUDGET >> 7, &()).unwrap();
            let comparison = &validation.comparison;
            if !validation.failures().is_empty() {
                let backend = got.stats().backend;
                let worst = comparison.faults().into_iter().next();
                faults.push(format!("{words} on {backend:?}: {:?}, {worst:?}", validation.failures()));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_root_has_its_own_hue_and_slow_orbits_are_darker() {
    for backend in BACKENDS {
        let words = "formula=newton re=0 zoom=1 size=40x40 palette=red,lime,blue outline=0 relief=0";
        let picture = render(&mut renderer(backend, Precision::Auto), words);
        // The pixels next to the cube roots of 1, whose angles are at the palette's three colours.
        for (channel, (x, y)) in [(30, 20), (15, 11), (15, 28)].into_iter().enumerate() {
            assert_eq!(glam::Vec3::from(picture.colour(x, y)).max_position(), channel, "{backend:?}");
        }
        // Both lie in the basin of 1, and the second is thrown far out first.
        assert!(picture.colour(30, 20)[0] > picture.colour(22, 20)[0] + 0.1, "{backend:?}");
    }
}

#[test]
fn bands_have_a_width_whatever_the_sign_of_the_power() {
    let mut renderer = renderer(Backend::Cpu, Precision::Auto);
    for (words, degree) in [("power=-2", 2.0), ("formula=z^4+c", 4.0), ("power=2.5", 2.5)] {
        let look = renderer.prepare(&scene(&format!("{words} size=8x8 iterations=20")), &()).unwrap().painter.look;
        assert!(look.power == degree && (look.log_power - degree.ln()).abs() < 1e-6, "{words}");
    }
}
