//! What `auto` chooses, sampling, dither and recolouring.

use super::*;
use crate::shading::encode_srgb;
use glam::Vec3;

fn colours(picture: &Picture) -> Vec<Vec3> {
    (0..picture.height()).flat_map(|y| (0..picture.width()).map(move |x| picture.colour(x, y).into())).collect()
}

fn squared_error(a: &Picture, b: &Picture) -> f32 {
    colours(a).into_iter().zip(colours(b)).map(|(a, b)| a.distance_squared(b)).sum::<f32>()
        / (a.width() * a.height()) as f32
}

#[test]
fn the_automatic_limit_leaves_nothing_for_a_higher_one() {
    let mut renderer = renderer(Backend::Cpu, Precision::Auto);
    // In the last two, a large area stays bounded for thousands of steps and then escapes.
    for words in ["home", "seahorses", "minibrot", "deep-1e50", "julia=0.2500001,0", "re=-0.75 im=0.0003 zoom=1e8"] {
        let automatic = render(&mut renderer, &format!("{words} size=160x90"));
        let limit = automatic.scene().iterations.unwrap();
        let higher = renderer
            .render(&automatic.scene().clone().with("iterations", &(16 * limit).to_string()).unwrap(), &())
            .unwrap();
        let escaped = |picture: &Picture| picture.centres().iter().filter(|sample| sample.escaped()).count();
        assert!(
            escaped(&automatic) > 7000 && escaped(&higher).abs_diff(escaped(&automatic)) <= 160 * 90 / 500,
            "{words} at {limit}"
        );
    }
}

#[test]
fn the_automatic_limit_hardly_changes_with_a_small_pan() {
    let mut renderer = renderer(Backend::Cpu, Precision::Auto);
    for words in ["home", "seahorses", "elephants", "minibrot", "deep-1e14"] {
        let start = scene(&format!("{words} size=960x540"));
        let limits = Vec::from_iter((0..8).map(|step| {
            let mut panned = start.clone();
            panned.set_view(start.view().panned(glam::DVec2::new(1.7, 0.9) * f64::from(step)));
            renderer.prepare(&panned, &()).unwrap().resolved.limit()
        }));
        assert!(limits.windows(2).all(|pair| pair[0].max(pair[1]) < 3 * pair[0].min(pair[1])), "{words}: {limits:?}");
    }
}

#[test]
fn the_automatic_limit_stays_low_at_a_neck_where_nothing_escapes() {
    let picture = render(&mut renderer(Backend::Cpu, Precision::Auto), "re=-1.25 zoom=1e5 size=16x9");
    assert_eq!(picture.scene().iterations, Some(1024));
    assert!(picture.warnings()[0].starts_with("50% of the view neither escapes nor settles in 4194304"));
}

#[test]
fn the_automatic_limit_weighs_its_cost_at_the_feigenbaum_point() {
    for zoom in ["1e8", "1e14"] {
        let words = format!("re=-1.401155189092050600523826787893861292226308 zoom={zoom} size=32x18");
        let picture = render(&mut renderer(Backend::Cpu, Precision::Auto), &words);
        // Going on until nothing changes takes 8e9 steps at the first zoom, where 77% escape in the end.
        assert!(picture.stats().steps < 2_000_000_000, "{zoom}: {}", picture.stats().steps);
        let escaped = picture.centres().iter().filter(|sample| sample.escaped()).count();
        assert!(100 * escaped > 72 * 32 * 18, "{zoom}: {escaped}");
        assert!(picture.warnings()[0].contains("a higher --iterations"), "{zoom}");
    }
}

#[test]
fn a_limit_that_hides_everything_is_warned_of() {
    let picture = render(&mut renderer(Backend::Cpu, Precision::Auto), "deep-1e50 size=16x9 iterations=1000");
    assert!(picture.warnings()[0].contains("a higher --iterations"));
}

#[test]
fn default_colours_are_neither_flat_nor_noise_at_any_depth() {
    let mut renderer = renderer(Backend::Cpu, Precision::Auto);
    for location in crate::scene::locations() {
        let colours = colours(&render(&mut renderer, &format!("{} size=160x90 outline=0 relief=0", location.name)));
        let change = |apart: usize| {
            colours.iter().zip(&colours[apart..]).map(|(a, b)| a.distance(*b)).sum::<f32>() / colours.len() as f32
        };
        assert!(change(160 * 30 + 50) > 0.15 && change(1) < 0.5 * change(160 * 30 + 50), "{}", location.name);
    }
}

#[test]
fn the_chosen_scene_renders_to_the_same_picture() {
    for words in ["seahorses colouring=stripes", "deep-1e14 colouring=histogram", "rabbit"] {
        let first = render(&mut renderer(Backend::Gpu, Precision::Auto), &format!("{words} size=64x36 samples=auto"));
        assert!(first.scene().entries().iter().all(|(key, value)| value != "auto" || *key == "samples"));
        let reopened = Scene::from_toml(&first.scene().to_toml()).unwrap();
        assert!(
            renderer(Backend::Gpu, Precision::Auto).render(&reopened, &()).unwrap().rows().bytes == first.rows().bytes,
            "{words}"
        );
    }
}

#[test]
fn samples_are_averaged_in_linear_light() {
    for backend in BACKENDS {
        // The unit circle halves this pixel.
        let words = "julia=0,0 re=1 zoom=1000 size=1x1 samples=256 iterations=100 colouring=membership";
        let grey = render(&mut renderer(backend, Precision::Auto), words).colour(0, 0)[0];
        assert!((grey - encode_srgb(Vec3::splat(0.5)).x).abs() < 0.01, "{grey}");
    }
}

#[test]
fn adaptive_sampling_removes_most_error_with_few_samples() {
    let mut renderer = renderer(Backend::Gpu, Precision::Auto);
    let words = "island size=160x90 iterations=1000";
    let [one, adaptive, many] =
        ["1", "auto", "128"].map(|samples| render(&mut renderer, &format!("{words} samples={samples}")));
    assert!(squared_error(&adaptive, &many) * 10.0 < squared_error(&one, &many));
    assert!(adaptive.stats().samples < 8 * 160 * 90);
}

#[test]
fn gentle_gradients_are_dithered_and_flat_colour_is_not() {
    let scene = scene("re=1 im=1 zoom=9 size=512x64 iterations=50 samples=1 relief=0 palette=#404040,#484848");
    let draw = |scene: &Scene, sixteen_bit| {
        colours(
            &Renderer::new(Options { backend: Backend::Cpu, sixteen_bit, ..Options::default() })
                .unwrap()
                .render(scene, &())
                .unwrap(),
        )
    };
    let errors: Vec<f32> =
        draw(&scene, false).iter().zip(draw(&scene, true)).map(|(coarse, fine)| (coarse.x - fine.x) * 255.0).collect();
    assert!(errors.iter().all(|error| error.abs() < 1.0));
    // Rounding alone would leave whole blocks nearly half a step off.
    for block in 0..32 {
        let mean = (0..256).map(|index| errors[index / 16 * 512 + block * 16 + index % 16]).sum::<f32>() / 256.0;
        assert!(mean.abs() < 0.15, "{mean}");
    }
    let flat = draw(
        &scene.with("colouring", "membership").unwrap().with("offset", "0.13").unwrap().with("zoom", "99").unwrap(),
        false,
    );
    assert!(flat.iter().all(|colour| *colour == flat[0]));
}

#[test]
fn changing_only_the_palette_iterates_nothing() {
    for backend in [Backend::Gpu, Backend::Cpu] {
        let mut keeping = Renderer::new(Options { backend, keep_samples: true, ..Options::default() }).unwrap();
        let words = "deep-1e14 size=64x36 samples=3";
        let (first, recolouring) =
            (render(&mut keeping, words), format!("{words} palette=fire offset=0.2 density=2 reverse=true"));
        let recoloured = render(&mut keeping, &recolouring);
        assert_eq!(recoloured.stats().samples, 0);
        assert!(recoloured.rows().bytes != first.rows().bytes);
        assert!(recoloured.rows().bytes == render(&mut renderer(backend, Precision::Auto), &recolouring).rows().bytes);
        assert!(render(&mut keeping, &format!("{words} rotate=1")).stats().samples > 0);
    }
}

#[test]
fn a_destroyed_device_is_opened_again_and_its_kept_samples_are_not_used() {
    let mut renderer =
        Renderer::new(Options { backend: Backend::Gpu, keep_samples: true, ..Options::default() }).unwrap();
    let before = render(&mut renderer, "size=8x8");
    gpu(&mut renderer).device.context.device.destroy();
    let after = render(&mut renderer, "size=8x8");
    assert!(after.rows().bytes == before.rows().bytes && after.stats().backend == Backend::Gpu);
    assert!(after.warnings()[0].contains("smaller work"), "{:?}", after.warnings());
}

#[test]
fn a_picture_too_large_for_memory_is_refused_before_any_work() {
    let refusal = renderer(Backend::Cpu, Precision::Auto).render(&scene("size=65535x65535"), &()).err().unwrap();
    assert!(refusal.to_string().contains("at most 4096 MiB"), "{refusal}");
}

#[test]
fn deep_in_a_cusp_the_automatic_limit_stops_and_says_so() {
    let picture = render(&mut renderer(Backend::Cpu, Precision::Auto), "re=0.25 zoom=1e40 size=8x8");
    assert!(picture.warnings()[0].starts_with("100% of the view neither escapes nor settles in 16777216"));
}

#[test]
fn an_image_that_does_not_tile_leaves_no_seams() {
    let file = tempfile::Builder::new().suffix(".png").tempfile().unwrap();
    image::RgbImage::from_fn(64, 64, |x, y| [4 * x as u8, 4 * y as u8, 0].into()).save(file.path()).unwrap();
    let mut renderer = renderer(Backend::Gpu, Precision::Auto);
    let mut largest_jump = |blend: &str| {
        let scene =
            scene(&format!("re=1.2 im=0.9 zoom=5 size=256x256 samples=1 colouring=texture texture-blend={blend}"));
        let colours =
            colours(&renderer.render(&scene.with("texture", file.path().to_str().unwrap()).unwrap(), &()).unwrap());
        colours.iter().zip(&colours[256..]).map(|(above, below)| above.distance(*below)).fold(0.0, f32::max)
    };
    assert!(largest_jump("0") > 0.8 && largest_jump("0.25") < 0.3);
}

#[test]
fn the_shaders_settle_auto_and_choose_samples_as_their_twins_do() {
    for words in ["home", "island colouring=stripes", "deep-1e14 colouring=histogram", "projection=inverse"] {
        let [gpu, cpu] = [Backend::Gpu, Backend::Cpu].map(|backend| {
            render(&mut renderer(backend, Precision::Auto), &format!("{words} size=160x90 samples=auto"))
        });
        for ((key, on_gpu), (_, on_cpu)) in gpu.scene().entries().into_iter().zip(cpu.scene().entries()) {
            // The limit goes by the 32nd highest count. Counts that high are chaotic, so it varies by about 1/√32.
            let tolerance = if key == "iterations" { 0.18 } else { 0.02 };
            let is_near = |(one, other): (f64, f64)| (one - other).abs() <= tolerance * other.abs();
            assert!(
                on_gpu == on_cpu || on_gpu.parse().ok().zip(on_cpu.parse().ok()).is_some_and(is_near),
                "{words}: {key}"
            );
        }
        assert!(gpu.stats().samples.abs_diff(cpu.stats().samples) * 50 < cpu.stats().samples, "{words}");
    }
}

#[test]
fn rendering_from_every_thread_of_a_pool_does_not_deadlock() {
    use rayon::prelude::*;
    let folder = tempfile::tempdir().unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let save = |name: &str| {
        renderer(Backend::Cpu, Precision::Auto).render_to(&scene("deep-1e14 size=32x18"), folder.path().join(name), &())
    };
    let saved: Vec<_> = pool.install(|| ["a.png", "b.png"].into_par_iter().map(save).collect());
    assert!(saved.into_iter().all(|saved| saved.unwrap().stats.adapter == "CPU, 1 threads"));
}
