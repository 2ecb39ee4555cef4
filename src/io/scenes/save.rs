//! Saving a scene in the format that its file's name asks for.

use super::format::Format;
use super::{f3, kfr};
use crate::io::{check_extension, check_writable, write_atomically};
use crate::scene::Projection;
use crate::{Backend, Error, Options, Renderer, Result, Scene};
use std::path::Path;

/// Writes a location, given its iteration limit. The error is what the format cannot hold.
type Writer = fn(&Scene, u64) -> std::result::Result<String, String>;

impl Scene {
    /// The writer of the other program's format that `path` asks for, if that can hold this scene.
    fn foreign_writer(&self, path: &Path) -> Result<Option<Writer>> {
        let (program, writer): (_, Writer) = match Format::named(path) {
            None if path.extension().is_some() && crate::Format::of(path).is_ok() => {
                return Err(Error::file(path, "a picture's name, which `render` writes; end a scene's in .toml"));
            }
            None => return check_extension(path, &["toml"]).map(|()| None).map_err(|reason| Error::file(path, reason)),
            Some(Format::Json) => return Ok(None),
            Some(Format::Kfr) => ("Kalles Fraktaler", kfr::write),
            Some(Format::F3) => ("Fraktaler 3", f3::write),
            Some(format) if format.is_palette() => {
                return Err(Error::file(
                    path,
                    "a palette's name, which `mandelscope palette` writes; end a scene's in .toml",
                ));
            }
            Some(_) => {
                return Err(Error::file(path, "this format is only read; end the name in .toml, .kfr or .f3.toml"));
            }
        };
        let unsupported = if self.formula.julia.is_some() {
            "a Julia set".to_owned()
        } else if self.formula.is_multibrot() && self.formula.power.fract() != 0.0 {
            format!("the power {}, which is not whole", self.formula.power)
        } else if self.projection != Projection::Flat {
            format!("the {} projection", self.projection.name())
        } else if let Err(unsupported) = writer(self, 1) {
            unsupported
        } else {
            return Ok(Some(writer));
        };
        Err(Error::file(path, format!("a {program} location cannot hold {unsupported}; end the name in plain .toml")))
    }

    /// Fails now if [`save`](Self::save) would, for any reason that can be known beforehand.
    pub(crate) fn check_savable(&self, path: &Path) -> Result<()> {
        self.foreign_writer(path).and_then(|_| check_writable(path))
    }

    /// The scene with values for what is on `auto`, as a render would choose them.
    fn with_auto_resolved(&self) -> Result<Self> {
        let mut renderer = Renderer::new(Options { backend: Backend::Cpu, ..Options::default() })?;
        Ok(renderer.prepare(self, &())?.scene().clone())
    }

    /// Writes a scene file, whole or not at all. A name that ends in `.kfr` or `.f3.toml` gets a
    /// location for Kalles Fraktaler or Fraktaler 3 instead. They hold no Julia sets and only some
    /// formulas, and need numbers for the iteration limit and the transform, so `auto` runs the pre-pass first.
    /// One that ends in `.json` gets the [`entries`](Self::entries), and any other format's extension is refused.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let text = match self.foreign_writer(path)? {
            None if Format::named(path) == Some(Format::Json) => format!("{}\n", self.to_json()),
            None => self.to_toml(),
            Some(write) => {
                let is_on_auto = ["iterations", "transform"].iter().any(|key| self.get(key).as_deref() == Some("auto"));
                let scene = if is_on_auto { &self.with_auto_resolved()? } else { self };
                write(scene, scene.iterations.unwrap_or_default()).map_err(|cause| Error::file(path, cause))?
            }
        };
        write_atomically(path, |out| out.write_all(text.as_bytes()))
    }
}
