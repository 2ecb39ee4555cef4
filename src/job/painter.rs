//! From a resolved scene to all that decides its colours.

use super::Engine;
use crate::Result;
use crate::formula::NOMINAL_DEGREE;
use crate::sample::split_count;
use crate::scene::{Resolved, Style};
use crate::shading::{Look, Painter, Palette, Tables, Texture};
use std::sync::Arc;

/// The last texture, with the source and the palette that it was made from.
#[derive(Default)]
pub(crate) struct TextureCache(Option<(String, Palette, Arc<Texture>)>);

impl TextureCache {
    /// The texture that a style's colouring reads, if it reads one.
    pub fn get(&mut self, style: &Style) -> Result<Option<Arc<Texture>>> {
        if !style.colouring.reads_texture() {
            return Ok(None);
        }
        let (source, palette) = (style.texture(), style.palette());
        let texture = match self.0.take() {
            Some((kept_source, kept_palette, texture)) if kept_source == source && kept_palette == palette => texture,
            _ => Arc::new(Texture::load(source, &palette)?),
        };
        self.0 = Some((source.to_owned(), palette, texture.clone()));
        Ok(Some(texture))
    }

    pub fn painter(&mut self, resolved: &Resolved) -> Result<Arc<Painter>> {
        let scene = resolved.scene();
        let texture = self.get(&scene.style)?;
        let palette = scene.style.palette();
        let parameters = resolved.parameters();
        let origin = resolved.value("count-origin");
        let levels: Vec<f32> =
            resolved.histogram().iter().map(|smooth| (smooth - origin) as f32 / parameters.count_scale).collect();
        let [origin_low, origin_high] = split_count(origin as u64);
        // The smooth count and the distance go by this, which need not be the formula's p.
        let degree = scene.formula.degree(0).unwrap_or(NOMINAL_DEGREE);
        let look = Look {
            origin_low,
            origin_high,
            origin_fraction: origin.fract() as f32,
            magnification: 1.0,
            rotation: 0.0,
            turns_per_count: parameters.density * parameters.count_turns / parameters.count_scale,
            power: degree as f32,
            log_power: degree.ln() as f32,
            log_radius: scene.escape_radius().ln() as f32,
            height: scene.size.y as f32,
            ramp_end: palette.ramp_end,
            texture_size: texture.as_ref().map_or(0, |texture| texture.size),
            parameters,
        };
        let tables = Tables::new(&palette, &parameters, &levels);
        let style = &scene.style;
        let declared_values = style.declared().iter().map(|it| style.declared_value(it) as f32).collect();
        Ok(Arc::new(Painter {
            colouring: style.colouring.clone(),
            declared_values,
            interior: scene.interior(),
            look,
            tables,
            texture,
        }))
    }
}

impl Engine {
    pub fn painter(&mut self, resolved: &Resolved) -> Result<Arc<Painter>> {
        self.textures.painter(resolved)
    }
}
