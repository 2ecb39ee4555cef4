//! Names for files that the window makes by itself.

use crate::number::Decimal;
use crate::{Error, Result, Scene};
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// Two coordinates of this length leave a name well within the 255 bytes that file systems allow.
const MAX_COORDINATE_CHARACTERS: usize = 40;
const MAX_BOOKMARK_CHARACTERS: usize = 60;

/// A number cut to about `length` characters. Its exponent stays.
pub(super) fn shortened(number: &Decimal, length: usize) -> String {
    let text = number.to_string();
    let (digits, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    // Digits before the point are never cut.
    let whole_length = digits.find('.').unwrap_or(digits.len());
    let kept = &digits[..length.clamp(whole_length, digits.len())];
    format!("{}{exponent}", kept.trim_end_matches('.'))
}

/// A file name without its extension, which gives the scene's centre, zoom and iteration limit.
pub(super) fn stem_for(scene: &Scene) -> String {
    let view = scene.view();
    let [re, im] = [&view.centre.re, &view.centre.im].map(|part| shortened(part, MAX_COORDINATE_CHARACTERS));
    let set = if scene.formula.julia.is_some() { "julia" } else { "mandelbrot" };
    let limit = scene.iterations.map(|limit| format!("_n{limit}")).unwrap_or_default();
    format!("{set}_re{re}_im{im}_zoom{}{limit}", shortened(&view.zoom, 6))
}

/// A bookmark's name, as every system's files allow. Without one, it is named after its zoom.
pub(super) fn bookmark_stem(name: &str, scene: &Scene) -> String {
    if name.trim().is_empty() {
        return format!("zoom {}", shortened(&scene.view().zoom, 4));
    }
    let legal = |letter: char| if letter.is_control() || r#"/\:*?"<>|"#.contains(letter) { '-' } else { letter };
    let stem = String::from_iter(name.trim().chars().take(MAX_BOOKMARK_CHARACTERS).map(legal));
    if is_windows_device(&stem) { format!("-{stem}") } else { stem }
}

/// Windows takes these names for devices, whatever follows a dot.
fn is_windows_device(stem: &str) -> bool {
    let name = stem.split('.').next().unwrap_or(stem).trim_end().to_ascii_uppercase();
    matches!(
        name.as_bytes(),
        b"CON" | b"PRN" | b"AUX" | b"NUL" | [b'C', b'O', b'M', b'0'..=b'9'] | [b'L', b'P', b'T', b'0'..=b'9']
    )
}

/// The names to try for a new file: `stem`, then `stem-2` and so on.
pub(super) fn numbered(stem: &str, extension: &str) -> impl Iterator<Item = String> {
    let later = (2u64..).map(move |number| format!("{stem}-{number}.{extension}"));
    std::iter::once(format!("{stem}.{extension}")).chain(later)
}

/// Writes a file under the first [`numbered`] name that is unused.
pub(super) fn write_new(
    folder: &Path,
    stem: &str,
    extension: &str,
    write: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let mut path = PathBuf::new();
    for name in numbered(stem, extension) {
        path = folder.join(name);
        // Creating the file claims the name, even against another process.
        match File::create_new(&path) {
            Ok(_) => break,
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            Err(error) => return Err(Error::file(&path, error)),
        }
    }
    write(&path).inspect_err(|_| _ = std::fs::remove_file(&path))?;
    Ok(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_the_place_and_stays_legal_at_any_depth() {
        let home = Scene::default().with("iterations", "500").unwrap();
        assert_eq!(stem_for(&home), "mandelbrot_re-0.75_im0_zoom1.5_n500");
        let deep = stem_for(&Scene::open("deep-1e1086").unwrap());
        assert!(deep.len() < 160 && deep.contains("_zoom1e1086"), "{deep}");
    }

    #[test]
    fn a_bookmark_is_never_named_as_a_device_of_windows() {
        let stems = ["con", "Com1.old", "cone", "a:b"].map(|name| bookmark_stem(name, &Scene::default()));
        assert_eq!(stems, ["-con", "-Com1.old", "cone", "a-b"]);
    }

    #[test]
    fn nothing_is_overwritten_and_a_failure_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let write = |text| {
            write_new(folder.path(), "a", "txt", |path| std::fs::write(path, text).map_err(|_| Error::Cancelled))
        };
        let paths = ["first", "second"].map(|text| write(text).unwrap());
        assert_eq!(paths.map(|path| std::fs::read_to_string(path).unwrap()), ["first", "second"]);
        assert!(write_new(folder.path(), "a", "txt", |_| Err(Error::Cancelled)).is_err());
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    }
}
