//! A file whose text has been read and whose format is known, and its conversion to a scene.

use super::format::Format;
use super::{OpenOptions, Opened, embedded, f3, fct, json, kfr, link, par, pasted, rust_fractal, unread, upr, xpf};
use crate::error::{quoted, unknown};
use crate::io::entries::{Entry, entries};
use crate::io::field::{ParseError, Parsed};
use crate::io::import::Import;
use crate::io::palettes::{ggr, gpl, kfp, map, ugr};
use crate::io::text;
use crate::{Error, Result, Scene};
use std::fs::File;
use std::io::{BufRead, BufReader, Seek};
use std::path::{Path, PathBuf};

pub(super) struct Source {
    path: PathBuf,
    /// The NAME of `FILE:NAME`.
    entry: Option<String>,
    text: String,
    pub format: Format,
    /// Whether only its colours are wanted, as they are of any palette.
    is_palette: bool,
}

/// The file that `path` names, and the entry if it is `FILE:NAME`. `None` if there is no such file.
pub(super) fn locate(path: &Path) -> Option<(&Path, Option<&str>)> {
    let text = path.to_str().unwrap_or_default();
    // A name has few colons, but a mistyped list of colours comes here too.
    let mut splits = text.match_indices(':').take(8).map(|(at, _)| (Path::new(&text[..at]), Some(&text[at + 1..])));
    match path.metadata() {
        Ok(found) => (!found.is_dir()).then_some((path, None)),
        Err(error) if error.kind() == std::io::ErrorKind::PermissionDenied => Some((path, None)),
        Err(_) => splits.find(|(file, _)| Format::named(file).is_some_and(Format::has_entries) && file.is_file()),
    }
}

/// The text of a file, or the text that a picture carries, with its format.
fn text_and_format(path: &Path, mut file: impl BufRead + Seek) -> Parsed<(String, Format)> {
    if let Some(text) = embedded::read(&mut file)? {
        let no_scene = "this picture holds no mandelscope scene, nor a location; image editors often strip it";
        let format = match Format::recognised(&text).ok_or(no_scene)? {
            // Lines like these in a picture are Kalles Fraktaler's.
            Format::Pasted if text.contains("Zoom:") && text.contains("Im:") => Format::Kfr,
            format => format,
        };
        return Ok((text, format));
    }
    if let Some(what) = unread::by_content(file.fill_buf()?) {
        return Err(what.into());
    }
    let text = text::read(file).map_err(|error| unread::by_name(path).map_or(error, ParseError::from))?;
    if text.trim().is_empty() {
        return Err("it is empty".into());
    }
    let is_named_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let format = match (Format::headed(&text), Format::named(path)) {
        (Some(format), _) => format,
        // Three programs write TOML, and the text says more than the name.
        (_, Some(Format::F3)) => Format::recognised(&text).filter(|format| format.is_toml()).unwrap_or(Format::F3),
        (_, Some(Format::Par | Format::Ugr)) if Format::recognised(&text) == Some(Format::Upr) => Format::Upr,
        (_, Some(format)) => format,
        _ if is_named_toml => Format::of_toml(&text),
        _ => match (Format::recognised(&text), unread::by_name(path)) {
            (Some(format @ (Format::Ours | Format::Upr | Format::Kfr)), _) | (Some(format), None) => format,
            (_, what) => return Err(what.unwrap_or_else(unread::unknown).into()),
        },
    };
    Ok((text, format))
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        let missing = || Error::file(path, if path.is_dir() { "a folder, not a file" } else { "no such file" });
        let (path, entry) = locate(path).ok_or_else(missing)?;
        let file = BufReader::new(File::open(path).map_err(|error| Error::file(path, ParseError::from(error)))?);
        let (text, format) = text_and_format(path, file).map_err(|error| Error::file(path, error))?;
        Ok(Self { entry: entry.map(str::to_owned), ..Self::new(path, text, format) })
    }

    #[cfg(web)]
    pub fn from_bytes(name: &Path, bytes: &[u8]) -> Result<Self> {
        let (text, format) =
            text_and_format(name, std::io::Cursor::new(bytes)).map_err(|error| Error::file(name, error))?;
        Ok(Self::new(name, text, format))
    }

    /// `None` if the text is in no known format.
    pub fn from_text(text: &str) -> Option<Self> {
        let text = text::decode(text.as_bytes()).ok()?;
        let format = Format::recognised(&text)?;
        let name = if format == Format::Link { "the link" } else { "the pasted text" };
        Some(Self::new(Path::new(name), text, format))
    }

    fn new(path: &Path, text: String, format: Format) -> Self {
        let text = if format.is_toml() { text::plain_toml(text) } else { text };
        Self { path: path.to_owned(), entry: None, text, format, is_palette: format.is_palette() }
    }

    /// The same file, for its colours alone.
    pub fn into_palette(self) -> Result<Self> {
        match self.format {
            Format::Kfr | Format::Upr | Format::Fct | Format::RustFractal => Ok(Self { is_palette: true, ..self }),
            _ if self.is_palette => Ok(self),
            _ => Err(self.error("not a palette, but a location; give it as FILE, not after --palette")),
        }
    }

    fn error(&self, error: impl Into<ParseError>) -> Error {
        Error::file(&self.path, error.into())
    }

    /// Empty for a format that has none.
    pub fn entries(&self) -> Result<Vec<Entry<'_>>> {
        if self.format.has_entries() { entries(&self.text).map_err(|error| self.error(error)) } else { Ok(Vec::new()) }
    }

    /// Only in a file of its own does a missing limit mean Kalles Fraktaler's default.
    fn read_kfr(&self, import: &mut Import<'_>) -> Parsed<()> {
        kfr::read(&self.text, import)?;
        if Format::named(&self.path).is_none() && !kfr::has_limit(&self.text) {
            import.set("iterations", "auto")?;
        }
        Ok(())
    }

    /// Reads the whole file, or one of its entries. A palette is laid over `base`.
    pub fn import(&self, entry: Option<&Entry<'_>>, base: &Scene, options: &OpenOptions) -> Parsed<Opened> {
        let start = if self.is_palette { base.clone() } else { Scene::default() };
        let text = self.text.as_str();
        let mut import = Import::new(start, options);
        match (self.format, entry) {
            (Format::Par, Some(entry)) => par::read(entry, self.path.parent().unwrap_or(&self.path), &mut import),
            (Format::Upr, Some(entry)) if self.is_palette => upr::read_palette(entry, &mut import),
            (Format::Upr, Some(entry)) => upr::read(entry, &mut import),
            (_, Some(entry)) => ugr::read(entry, &mut import),
            (Format::Kfr | Format::Kfp, _) if self.is_palette => kfp::read(text, &mut import),
            (Format::Kfr, _) => self.read_kfr(&mut import),
            (Format::F3, _) => f3::read(text, &mut import),
            (Format::RustFractal | Format::RustFractalPalette, _) if self.is_palette => {
                rust_fractal::read_palette(text, &mut import)
            }
            (Format::RustFractal, _) => rust_fractal::read(text, &mut import),
            (Format::Fct, _) if self.is_palette => fct::read_palette(text, &mut import),
            (Format::Fct, _) => fct::read(text, &mut import),
            (Format::Xpf, _) => xpf::read(text, &mut import),
            (Format::Json, _) => json::read(text, &mut import),
            (Format::Link, _) => link::read(text, &mut import),
            (Format::Pasted, _) => pasted::read(text, &mut import),
            (Format::Map, _) => map::read(text, &mut import),
            (Format::Ggr, _) => ggr::read(text, &mut import),
            (Format::Gpl, _) => gpl::read(text, &mut import),
            _ => return Opened::from_toml(text, &self.path).map_err(|error| error.to_string().into()),
        }?;
        let (scene, warnings) = import.finish();
        Ok(Opened {
            scene,
            warnings: warnings.iter().map(|warning| self.error(warning.as_str()).to_string()).collect(),
        })
    }

    /// Opens the entry that was asked for, or else the first that can be used, or the whole of a file without entries.
    pub fn open(&self, base: &Scene, options: &OpenOptions) -> Result<Opened> {
        let entries = self.entries()?;
        let file = self.path.display();
        let listing = format!("`mandelscope info {file} --entries` lists them");
        let open = |entry: &Entry<'_>| {
            self.import(Some(entry), base, options)
                .map_err(|error| format!("{error} (in the entry {})", quoted(&entry.name)))
        };
        match (self.entry.as_ref().or(options.entry.as_ref()), &entries[..]) {
            (None, []) => self.import(None, base, options).map_err(|error| self.error(error)),
            (Some(_), []) => {
                Err(Error::invalid("entry", format!("{file} has no entries; .par, .upr and .ugr files do")))
            }
            (Some(name), _) => {
                let exact = entries.iter().find(|entry| entry.name == *name);
                let alike = || entries.iter().find(|entry| entry.name.to_lowercase() == name.trim().to_lowercase());
                let names = entries.iter().map(|entry| entry.name.as_str());
                let entry = exact.or_else(alike).ok_or_else(|| self.error(unknown("entry", name, names, &listing)))?;
                open(entry).map_err(|cause| self.error(cause))
            }
            (None, [only]) => open(only).map_err(|cause| self.error(cause)),
            (None, [first, ..]) => {
                let count = entries.len();
                let first_usable = entries.iter().find_map(|entry| Some((entry, open(entry).ok()?)));
                let Some((entry, mut opened)) = first_usable else {
                    return open(first)
                        .map_err(|cause| self.error(format!("{cause}; none of the {count} entries can be used")));
                };
                let which = if entry.line == first.line { "the first" } else { "the first that can be used" };
                let name = quoted(&entry.name);
                opened.warnings.insert(
                    0,
                    format!(
                        "{file}: took {name}, {which} of {count} entries; choose with --entry or FILE:NAME; {listing}"
                    ),
                );
                Ok(opened)
            }
        }
    }
}
