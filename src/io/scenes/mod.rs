//! Opening and saving scenes, in our format and in other programs'.

mod embedded;
mod f3;
mod fct;
mod format;
mod json;
mod keys;
mod kfr;
mod link;
mod par;
mod pasted;
mod recurrence;
mod rust_fractal;
mod save;
mod source;
mod stretch;
mod terms;
mod toml_fields;
mod unread;
mod upr;
mod xpf;

pub(crate) use keys::set_key;

use crate::error::unknown;
use crate::io::{is_colouring_file, read_colouring};
use crate::names::is_spelling_of;
use crate::scene::locations;
use crate::shading::Custom;
use crate::{Error, Result, Scene};
use source::{Source, locate};
use std::path::Path;

/// How a file is opened.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// One of the file's [entries](entry_names). Without it, the first that can be used is taken.
    pub entry: Option<String>,
    /// The picture's width and height, in place of the file's. Some programs' framing depends on its shape.
    pub size: Option<(u32, u32)>,
    /// Another colouring will be set, which should keep its own outline and light.
    pub(crate) is_recoloured: bool,
}

/// A scene from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Opened {
    /// What the file shows.
    pub scene: Scene,
    /// What was skipped, lowered or chosen, as sentences that name the file.
    pub warnings: Vec<String>,
}

/// The names of the entries in a Fractint `.par` or an Ultra Fractal `.upr` or `.ugr` file. Other files have none.
pub fn entry_names(path: impl AsRef<Path>) -> Result<Vec<String>> {
    Ok(Source::read(path.as_ref())?.entries()?.into_iter().map(|entry| entry.name).collect())
}

/// Hands `describe` the name of each entry of a file, with its scene or the reason why it is refused.
pub(crate) fn open_each<T>(
    path: &Path,
    options: &OpenOptions,
    describe: impl Fn((String, std::result::Result<Scene, String>)) -> T,
) -> Result<Vec<T>> {
    let source = Source::read(path)?;
    if !source.format.has_entries() {
        return Err(Error::file(path, "it has no entries; .par, .upr and .ugr files do"));
    }
    let outcomes = source.entries()?.into_iter().map(|entry| {
        let opened = source.import(Some(&entry), &Scene::default(), options);
        (entry.name, opened.map(|opened| opened.scene).map_err(|error| error.to_string()))
    });
    Ok(outcomes.map(describe).collect())
}

fn built_in(path: &Path) -> Result<Opened> {
    let all = locations();
    match all.iter().find(|location| is_spelling_of(&path.to_string_lossy(), &location.name)) {
        Some(location) => Ok(Opened { scene: location.scene.clone(), warnings: Vec::new() }),
        None if path.is_dir() => Err(Error::file(path, "a folder, not a scene file")),
        None => {
            let names = all.iter().map(|location| location.name.as_str());
            let unknown = unknown("location", &path.to_string_lossy(), names, "see `mandelscope list locations`");
            Err(Error::file(path, format!("no such file, and an {unknown}")))
        }
    }
}

impl Opened {
    /// Opens any file. If it is a palette or a colouring, it is laid over `base`.
    pub(crate) fn over(base: &Scene, path: &Path, options: &OpenOptions) -> Result<Self> {
        let link = path.to_str().filter(|text| link::fragment_of(text).is_some()).and_then(Source::from_text);
        let mut opened = match (locate(path), link) {
            (None, Some(link)) => link.open(base, options)?,
            _ if is_colouring_file(path) => Self::coloured_by(base, read_colouring(path)?),
            (None, None) if options.entry.is_none() => built_in(path)?,
            _ => Source::read(path)?.open(base, options)?,
        };
        if let Some((width, height)) = options.size {
            opened.scene.set("size", &format!("{width}x{height}"))?;
        }
        Ok(opened)
    }

    fn coloured_by(base: &Scene, custom: Custom) -> Self {
        let mut scene = base.clone();
        scene.set_custom(custom);
        Self { scene, warnings: Vec::new() }
    }

    /// Opens a file that a browser has read.
    #[cfg(web)]
    pub(crate) fn from_bytes(base: &Scene, name: &Path, bytes: &[u8], options: &OpenOptions) -> Result<Self> {
        if !is_colouring_file(name) {
            return Source::from_bytes(name, bytes)?.open(base, options);
        }
        let mut custom = super::colouring::decode_colouring(name, bytes)?;
        // There is no file to watch.
        custom.path = None;
        Ok(Self::coloured_by(base, custom))
    }

    /// Opens the text of a file, or a link. `None` if it is in no known format.
    pub(crate) fn from_text(base: &Scene, text: &str, options: &OpenOptions) -> Option<Result<Self>> {
        Some(Source::from_text(text)?.open(base, options))
    }
}

impl Scene {
    /// Opens a scene file, a picture that carries one, or another program's location. A palette or a
    /// `.wgsl` file gives the whole set in its colours. If there is no such file, `path` may name a built-in
    /// location, or be a link to the explorer's page, such as `index.html#re=-0.75&im=0.1&zoom=50`.
    ///
    /// [`open_with`](Self::open_with) also tells what was left out.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &OpenOptions::default()).map(|opened| opened.scene)
    }

    /// [`open`](Self::open), with a choice of entry and with the warnings.
    ///
    /// ```
    /// use mandelscope::{OpenOptions, Scene};
    ///
    /// # fn main() -> mandelscope::Result<()> {
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("places.par");
    /// # std::fs::write(&path, "valley { type=mandel center-mag=-0.75/0.1/50 potential=255/300 }").unwrap();
    /// let mut options = OpenOptions::default();
    /// options.entry = mandelscope::entry_names(&path)?.pop();
    /// let opened = Scene::open_with(&path, &options)?;
    /// assert_eq!(opened.scene.get("zoom").as_deref(), Some("100"));
    /// assert!(opened.warnings[0].ends_with("skipped: potential"));
    /// # Ok(())
    /// # }
    /// ```
    pub fn open_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Opened> {
        Opened::over(&Self::default(), path.as_ref(), options)
    }

    /// This scene in the colours of another program's palette or location, cycling as they
    /// do in its program. The colours are copied, so the scene does not need the file again.
    pub fn with_palette_file(&self, path: impl AsRef<Path>, options: &OpenOptions) -> Result<Opened> {
        Source::read(path.as_ref())?.into_palette()?.open(self, options)
    }
}
