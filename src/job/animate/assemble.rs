//! The task that makes one frame of a zoom from the keyframe images before and after it.

use super::keyframe_images::KeyframeImages;
use crate::backend::batch::{Batch, Blend, Finished, FrameBatch};
use crate::backend::{Failure, Pending, Polled};
use crate::job::band::drop_fourth_channel;
use crate::job::{Engine, Family, Prepared, Task};
use crate::scene::View;
use crate::{Backend, Error, Stage};
use glam::DVec2;
use std::task::{Poll, ready};
use std::time::Duration;
use web_time::Instant;

/// The pixels of one batch: within every device's limits on bindings.
const MAX_PIXELS: u32 = 1 << 21;
/// The inner image fades in over this many of its texels, and fewer as it comes to fill the frame.
const FEATHER_TEXELS: f64 = 48.0;

fn blend(frame: &View, outer: &View, inner: &View, along: f64) -> Blend {
    let [[outer_step, outer_row_step, outer_corner], [inner_step, inner_row_step, inner_corner]] = [outer, inner]
        .map(|image| image.pixels_from(frame).to_cols_array_2d().map(|column| DVec2::from(column).as_vec2()));
    Blend {
        outer_corner,
        outer_step,
        outer_row_step,
        inner_corner,
        inner_step,
        inner_row_step,
        inner_size: inner.size.as_vec2(),
        // One tap already covers two texels.
        inner_reach: (inner_step + inner_row_step) * (0.5 - inner_step.length_recip()).max(0.0),
        size: frame.size,
        feather: (1.0 + FEATHER_TEXELS * (1.0 - along)) as f32,
        along: along as f32,
        ..Blend::default()
    }
}

pub(super) struct AssembleFrame<'a> {
    /// The wider keyframe and the narrower, each with its frame's number.
    keyframes: [(usize, &'a mut KeyframeImages); 2],
    blend: Blend,
    /// The frame's rows from the top down, and when they were submitted.
    batches: Option<(Vec<Pending<Finished>>, Instant)>,
    /// How each keyframe that had to be rendered was.
    pub rendered: Vec<Prepared>,
    pub assembling: Duration,
}

impl<'a> AssembleFrame<'a> {
    /// The frame is `along` of the way from the wider keyframe to the narrower.
    pub fn new(frame: &View, keyframes: [(usize, &'a mut KeyframeImages); 2], along: f64) -> Self {
        let blend = blend(frame, &keyframes[0].1.view(), &keyframes[1].1.view(), along);
        Self { keyframes, blend, batches: None, rendered: Vec::new(), assembling: Duration::ZERO }
    }

    /// Returns the back end that holds the images.
    fn render_keyframes(&mut self, engine: &mut Engine) -> Polled<Backend> {
        let mut on_gpu = true;
        for (_, images) in &mut self.keyframes {
            on_gpu &= ready!(images.prepare(engine))?;
        }
        if on_gpu {
            ready!(engine.require_self_test(Family::Frames))?;
        }
        for (_, images) in &mut self.keyframes {
            self.rendered.extend(ready!(images.render(engine, on_gpu))?);
        }
        Poll::Ready(Ok(if on_gpu { Backend::Gpu } else { engine.host_backend() }))
    }

    fn submit(&self, engine: &mut Engine, backend: Backend) -> Result<Vec<Pending<Finished>>, Failure> {
        let [(wide, outer), (narrow, inner)] = &self.keyframes;
        let (Some(outer), Some(recoloured), Some(inner)) =
            (outer.image(*wide), outer.image(*narrow), inner.image(*narrow))
        else {
            return Err(Error::NotFound("a keyframe image is missing".into()).into());
        };
        let images = [outer, recoloured, inner];
        let size = self.blend.size;
        let rows = (MAX_PIXELS / size.x).max(1);
        let submit = |first_row: u32| {
            let blend = Blend { first_row, size: size.with_y(rows.min(size.y - first_row)), ..self.blend };
            engine.submit(backend, Batch::Frame(Box::new(FrameBatch { blend, images: images.clone() })))
        };
        (0..size.y).step_by(rows as usize).map(submit).collect()
    }
}

impl Task for AssembleFrame<'_> {
    /// Its pixels in sRGB.
    type Output = Vec<u8>;

    fn advance(&mut self, engine: &mut Engine) -> Polled<Vec<u8>> {
        let (batches, submitted) = match &mut self.batches {
            Some(batches) => batches,
            None => {
                let backend = ready!(self.render_keyframes(engine))?;
                let submitted = Instant::now();
                self.batches.insert((self.submit(engine, backend)?, submitted))
            }
        };
        if !batches.iter().all(Pending::is_ready) {
            return Poll::Pending;
        }
        let mut bytes = vec![0; 3 * self.blend.size.element_product() as usize];
        let mut filled = 0;
        for batch in batches {
            for pixels in ready!(batch.poll())?.pictures {
                drop_fourth_channel::<4, 3>(&pixels, &mut bytes[filled..]);
                filled += pixels.len() / 4 * 3;
            }
        }
        self.assembling = submitted.elapsed();
        Poll::Ready(Ok(bytes))
    }

    fn restart(&mut self, leave_gpu_because: Option<&str>) {
        self.batches = None;
        for (_, images) in &mut self.keyframes {
            images.restart(leave_gpu_because);
        }
    }

    fn progress(&self) -> Option<(Stage, f64)> {
        self.keyframes.iter().find_map(|(_, images)| images.orbit_progress())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::Job;
    use crate::scene::Resolved;
    use crate::{Options, Renderer, Scene};
    use glam::UVec2;

    #[test]
    fn the_shader_assembles_as_its_twin_does() {
        let scene = Scene::open("island").unwrap().with("size", "96x64").unwrap().with("samples", "1").unwrap();
        let scene = scene.with("iterations", "40").unwrap().with("zoom", "9").unwrap();
        let assemble = |backend, along| {
            let mut renderer = Renderer::new(Options { backend, ..Options::default() }).unwrap();
            let mut cpu = Renderer::new(Options { backend: Backend::Cpu, ..Options::default() }).unwrap();
            let resolved = cpu.prepare(&scene, &()).unwrap().resolved;
            let engine = &mut renderer.engine;
            let looks = [
                resolved.clone(),
                Resolved::provisional(&resolved.scene().clone().with("offset", "0.3").unwrap(), resolved.limit()),
            ]
            .map(|look| engine.painter(&look).unwrap());
            let narrow = View { rotate: 20.0, ..scene.view().zoomed(DVec2::new(9.0, 4.0), 1.0) };
            let [mut outer, mut inner] = [scene.view(), narrow].map(|view| {
                let mut own = resolved.scene().clone();
                own.set_view(view.clone());
                let own = crate::scene::Resolved::new(own, Vec::new()).unwrap();
                KeyframeImages::new(own, looks.iter().cloned().enumerate().collect(), (view, 40))
            });
            let frame = View { size: UVec2::new(41, 29), rotate: 7.0, ..scene.view().zoomed(DVec2::ZERO, 0.4) };
            Job::new(AssembleFrame::new(&frame, [(0, &mut outer), (1, &mut inner)], along)).wait(engine, &()).unwrap()
        };
        let worst = |one: &[u8], other: &[u8]| one.iter().zip(other).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
        let on_device = assemble(Backend::Gpu, 0.4);
        // Samplers place their taps to 1/256 of a texel.
        assert!(worst(&on_device, &assemble(Backend::Cpu, 0.4)) <= 2);
        assert!(worst(&on_device, &assemble(Backend::Cpu, 0.7)) > 20);
    }
}
