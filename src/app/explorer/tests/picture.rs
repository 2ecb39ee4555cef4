//! What the canvas draws, and what is sampled for it.

use super::*;
use crate::app::explorer::camera::Camera;
use crate::app::explorer::lock;
use crate::app::explorer::meshes::{Meshes, tessellate};
use crate::app::explorer::pyramid::GridKind;
use crate::backend::Stored;
use crate::sample::Sample;

impl Rig {
    /// The last frame's tiles as the window draws them, on magenta, with four bytes a pixel.
    fn picture(&self) -> Vec<u8> {
        let (context, format) = (&self.context, wgpu::TextureFormat::Rgba8Unorm);
        let target =
            context.texture(SIZE, format, wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC);
        let size = target.size();
        let magenta = wgpu::LoadOp::Clear(wgpu::Color { r: 1.0, g: 0.0, b: 1.0, a: 1.0 });
        let attachment = wgpu::RenderPassColorAttachment {
            view: &target.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations { load: magenta, store: wgpu::StoreOp::Store },
        };
        let descriptor = wgpu::RenderPassDescriptor { color_attachments: &[Some(attachment)], ..Default::default() };
        let (mut meshes, mut encoder) = (Meshes::new(context.clone(), format), context.encoder());
        meshes.use_tiles(&self.explorer.canvas.textures);
        let primitives = tessellate(&self.egui, self.shapes.clone(), 1.0);
        meshes.draw(&mut encoder.begin_render_pass(&descriptor), &primitives, SIZE, 1.0);

        let row_bytes = (4 * SIZE.x).next_multiple_of(256);
        let buffer =
            context.buffer((row_bytes * SIZE.y).into(), wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..Default::default() };
        encoder.copy_texture_to_buffer(
            target.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
            size,
        );
        let (sender, mapped) = std::sync::mpsc::channel();
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, .., move |result| sender.send(result).unwrap());
        let submission_index = Some(context.submit(encoder).unwrap());
        context.poll(wgpu::PollType::Wait { submission_index, timeout: None }).unwrap();
        mapped.recv().unwrap().unwrap();
        let bytes = buffer.get_mapped_range(..).unwrap();
        bytes.chunks(row_bytes as usize).flat_map(|row| &row[..4 * SIZE.x as usize]).copied().collect()
    }

    /// The size and the centre samples of each tile of the finished picture.
    fn finished_tiles(&self) -> Vec<(UVec2, Stored<Sample>)> {
        let pyramid = lock(&self.explorer.pyramid);
        let level = pyramid.levels.iter().rfind(|level| level.grid.kind == GridKind::Exact).unwrap();
        level.tiles.iter().map(|tile| (tile.rect().size, tile.samples.centres.clone())).collect()
    }
}

/// The mean difference of two pictures, in levels of 255.
fn difference(one: &[u8], other: &[u8]) -> f64 {
    std::iter::zip(one, other).map(|(one, other)| f64::from(one.abs_diff(*other))).sum::<f64>() / one.len() as f64
}

fn without_panel(scene: Scene, backend: Backend) -> Rig {
    let mut rig = Rig::new(scene, backend);
    rig.press(Modifiers::NONE, Key::Tab);
    rig.settle();
    rig
}

#[test]
fn pans_colours_and_limits_keep_the_samples_that_still_hold_on_the_device() {
    let mut rig =
        without_panel(scene("home").with("iterations", "200").unwrap().with("re", "-1.9").unwrap(), Backend::Cpu);
    let mut earlier = rig.finished_tiles();
    let mut tiles_uploaded = |rig: &mut Rig| {
        rig.settle();
        let before = std::mem::replace(&mut earlier, rig.finished_tiles());
        let is_old = |samples: &Stored<Sample>| {
            let Stored::Device(buffer) = samples else { panic!("a tile is still on the host") };
            before.iter().any(|(_, old)| matches!(old, Stored::Device(old) if Arc::ptr_eq(old, buffer)))
        };
        Vec::from_iter(earlier.iter().filter(|(_, samples)| !is_old(samples)).map(|(size, _)| *size))
    };
    rig.explorer.steer(Move::Drag(DVec2::new(40.0, 0.0)));
    assert_eq!(tiles_uploaded(&mut rig), [UVec2::new(40, SIZE.y)]);
    for (key, value) in [("palette", "ice"), ("relief", "1"), ("colouring", "grid")] {
        let before = rig.picture();
        rig.explorer.edit(key, value).unwrap();
        assert_eq!(tiles_uploaded(&mut rig), []);
        assert!(difference(&before, &rig.picture()) > 0.5, "{key}");
    }
    // Only the tile in the middle holds any of the set. It comes back in pieces, cut at the window's own tiles.
    rig.explorer.edit("iterations", "400").unwrap();
    assert_eq!(tiles_uploaded(&mut rig).iter().map(|size| size.x).sum::<u32>(), 254);
}

#[test]
fn after_a_new_limit_the_anti_aliased_picture_is_renders() {
    let start = Scene::open("seahorses").unwrap().with("iterations", "60").unwrap();
    let mut rig = without_panel(start, Backend::Gpu);
    for limit in ["400", "90"] {
        rig.explorer.edit("iterations", limit).unwrap();
        rig.settle();
        let options = Options { backend: Backend::Gpu, ..Options::default() };
        let expected = Renderer::new(options).unwrap().render(&rig.explorer.scene, &()).unwrap();
        for (index, shown) in rig.picture().chunks(4).enumerate() {
            let colour = expected.colour(index as u32 % SIZE.x, index as u32 / SIZE.x);
            let is_near = |channel: usize| (colour[channel] * 255.0 - f32::from(shown[channel])).abs() < 1.5;
            assert!((0..3).all(is_near), "limit {limit}, pixel {index}: {shown:?} against {colour:?}");
        }
    }
}

#[test]
fn cycling_the_palette_changes_each_frame_and_asks_nothing_of_the_worker() {
    let mut rig = without_panel(scene("seahorses"), Backend::Cpu);
    rig.press(Modifiers::NONE, Key::C);
    for _ in 0..3 {
        let before = rig.picture();
        rig.frame([]);
        assert!(matches!(rig.explorer.painting, Painting::Finished) && difference(&before, &rig.picture()) > 0.2);
    }
}

#[test]
fn a_moving_view_is_sampled_to_every_pixel_and_shows_no_seam_or_hole() {
    let keys = [
        ("re", "-0.5622026"),
        ("im", "0.6428171"),
        ("zoom", "20"),
        ("iterations", "300"),
        ("count-origin", "0"),
        ("count-scale", "10"),
        ("count-turns", "1"),
        ("outline", "0"),
    ];
    let mut start = keys.iter().fold(scene("home"), |scene, (key, value)| scene.with(key, value).unwrap());
    // The zoom is off centre, and on a point of the boundary.
    let at = DVec2::new(100.0, 20.0);
    start.size = SIZE;
    start.set_view(start.view().panned(-at));
    let mut rig = without_panel(start, Backend::Cpu);
    let mut renderer = Renderer::new(Options { backend: Backend::Cpu, ..Options::default() }).unwrap();
    let moves = [Move::Zoom { at, octaves: 0.1 }, Move::Turn(3.0), Move::Zoom { at, octaves: -0.15 }];
    for change in moves {
        (0..25).for_each(|_| {
            rig.explorer.steer(change);
            rig.frame([]);
        });
        // It goes on moving, but so slowly that any machine can catch up.
        let began = Instant::now();
        loop {
            rig.explorer.steer(Move::Zoom { at, octaves: 1e-3 });
            rig.frame([]);
            let mut shown = rig.explorer.scene.clone().with("samples", "9").unwrap();
            shown.set_view(rig.explorer.camera.view.clone());
            let mut bytes_of = |scene: &Scene| {
                let picture = renderer.render(scene, &()).unwrap();
                let pixels = (0..SIZE.element_product()).map(|index| picture.colour(index % SIZE.x, index / SIZE.x));
                Vec::from_iter(pixels.flat_map(|[r, g, b]| [r, g, b, 1.0].map(|level| (level * 255.0).round() as u8)))
            };
            let (truth, one_sample) = (bytes_of(&shown), bytes_of(&shown.with("samples", "1").unwrap()));
            let (picture, bar) = (rig.picture(), 1.25 * difference(&one_sample, &truth));
            assert!(bar > 2.0, "the view is too plain to judge: {bar}");
            let has_hole = picture.chunks(4).any(|pixel| pixel[..3] == [255, 0, 255]);
            if !has_hole && difference(&picture, &truth) < bar {
                break;
            }
            assert!(
                began.elapsed() < PATIENCE,
                "{change:?}: {} against {bar}, hole: {has_hole}",
                difference(&picture, &truth)
            );
        }
        assert!(matches!(rig.explorer.painting, Painting::Busy), "it came to rest");
    }
}

#[test]
fn iteration_returns_to_the_gpu_after_a_loss_and_leaves_it_after_many() {
    let mut rig = without_panel(scene("home"), Backend::Gpu);
    let before = rig.picture();
    let lose_device = |rig: &mut Rig, was_asked_for| {
        rig.context.device.destroy();
        rig.context = open_device();
        rig.explorer.change_device(rig.context.clone(), was_asked_for);
        rig.frame([]);
        rig.until(|rig| rig.explorer.is_settled());
    };
    for _ in 0..3 {
        lose_device(&mut rig, false);
        assert!(rig.picture() == before);
    }
    lose_device(&mut rig, false);
    assert!(matches!(&rig.explorer.painting, Painting::Failed(error) if error.to_string().contains("F5")));
    lose_device(&mut rig, true);
    assert!(rig.picture() == before);
    assert_eq!(rig.explorer.worker.close().backend, Backend::Gpu);
}

#[test]
fn no_seam_shows_where_f32_gives_way_to_perturbation() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let mut rig =
            without_panel(scene("home").with("re", "-0.1011").unwrap().with("im", "0.9563").unwrap(), backend);
        let start = rig.explorer.scene.view();
        let mut paint = |octaves: f64, shift: f64| {
            let view = start.zoomed(DVec2::ZERO, octaves).panned(DVec2::X * shift);
            rig.explorer.camera = Camera::at(view);
            rig.settle();
            (rig.explorer.method.as_ref().unwrap().arithmetic, rig.picture())
        };
        let (mut shallow, mut deep) = (0.0, 16.0);
        while deep - shallow > 4e-6 {
            let middle = f64::midpoint(shallow, deep);
            *(if paint(middle, 0.0).0 == "f32" { &mut shallow } else { &mut deep }) = middle;
        }

        // Stepping back first makes both of them new pictures. Their edges are a thousandth of a pixel apart.
        paint(shallow - 0.01, 0.0);
        let [(from, before), (to, after)] = [shallow, deep].map(|octaves| paint(octaves, 0.0));
        assert_eq!((from, to), ("f32", "perturbation"));
        // Any arithmetic may misplace a pixel by a fiftieth of its width.
        let (crossing, promised) = (difference(&before, &after), difference(&paint(deep, 0.02).1, &after));
        assert!(crossing <= promised, "{backend:?}: {crossing} against {promised}");
    }
}

#[test]
fn many_small_pans_leave_room_for_previews() {
    let mut rig = without_panel(scene("home").with("iterations", "20").unwrap(), Backend::Cpu);
    for pixels in [9.0, -9.0].repeat(18).into_iter().chain([900.0]) {
        rig.explorer.steer(Move::Drag(DVec2::X * pixels));
        rig.settle();
    }
}

#[test]
fn a_dive_arrives_however_fast_it_is() {
    let mut rig = Rig::new(scene("deep-4e533").with("iterations", "3000").unwrap(), Backend::Cpu);
    let end = rig.explorer.scene.view();
    rig.explorer.camera = Camera::diving(&rig.explorer.scene, 0.4).unwrap();
    rig.settle();
    assert_eq!(rig.explorer.method.as_ref().unwrap().scene.view(), end);
}

#[test]
fn a_saved_colouring_is_reloaded_and_a_bad_one_leaves_the_picture() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.wgsl");
    let save = |body: &str| {
        let text = format!("override glow_size = 1.0;\nfn colour(pixel: Pixel) -> vec3f {{\n{body}\n}}");
        std::fs::write(&path, text).unwrap();
    };
    save("return vec3f(glow_size, 0.0, 0.0);");
    let mut rig = without_panel(Scene::open(&path).unwrap().with("iterations", "50").unwrap(), Backend::Cpu);
    // Messages lie at the bottom.
    let is_all = |rig: &Rig, rgb: [u8; 3]| rig.picture().chunks(4).take(50 * SIZE.x as usize).all(|it| it[..3] == rgb);
    assert!(is_all(&rig, [255, 0, 0]));
    let tiles = rig.finished_tiles();

    save("return vec3f(0.0, glow_size, 0.0) ;");
    rig.until(|rig| rig.shows("Reloaded mine.wgsl"));
    rig.settle();
    assert!(is_all(&rig, [0, 255, 0]));

    for (body, message) in [
        ("  return vec3f(gloss);", "mine.wgsl:3:16: "),
        ("while pixel.count == 5u {} return vec3f(1.0);", "mine.wgsl:3:1: this loop exceeds the budget"),
    ] {
        save(body);
        rig.until(|rig| {
            assert!(is_all(rig, [0, 255, 0]), "{body}");
            rig.shows(message) && rig.explorer.is_settled()
        });
    }

    save("return vec3f(0.0, 0.0, 1.0 - glow_size);");
    rig.until(|rig| !rig.shows("mine.wgsl:"));
    rig.explorer.edit("parameter", "glow_size=0").unwrap();
    rig.settle();
    assert!(is_all(&rig, [0, 0, 255]));
    let is_same = |((_, one), (_, other)): (&(_, Stored<Sample>), (_, Stored<Sample>))| matches!((one, &other), (Stored::Device(one), Stored::Device(other)) if Arc::ptr_eq(one, other));
    assert!(!tiles.is_empty() && tiles.iter().zip(rig.finished_tiles()).all(is_same));
}
