//! What a poster's journal says of the render that began it. Only a render with the same description resumes it.
//!
//! The text is a stored format. It looks like Rust's `Debug` output because release 0.1.0 wrote
//! that, but it is spelt out here, so that no new version or renamed type can change it.

use super::Format;
use super::encoder::Layout;
use crate::io::stored_names;
use crate::{Backend, Precision, Scene};
use std::path::PathBuf;

/// Not the program's version. Change it only if rows drawn by earlier releases would no longer match today's.
const PIXELS_VERSION: &str = "0.1.0";

/// Release 0.1.0 wrote its checksum without this. That one covered the counts measured for `auto` too,
/// which no other release repeats to the bit.
const CHECKSUM_LABEL: &str = "paint=";

/// What decides a picture's pixels, besides its scene.
#[derive(Clone, Copy, Default)]
pub(super) struct Method {
    /// As asked for, so this may be `Auto`.
    pub backend: Backend,
    /// As asked for, too.
    pub precision: Precision,
    /// A CRC-32 of the palette and the texture. It counts only where the scene names an image file.
    pub paint_checksum: u32,
}

/// One line of options, and then the text of `scene`, which has the values that were chosen for `auto`.
pub(super) fn describe(scene: &Scene, layout: Layout, format: Format, quality: u8, method: Method) -> String {
    let Layout { size, sixteen_bit, has_centres } = layout;
    let [width, height] = size.to_array();
    let format = stored_names::format(format);
    let backend = stored_names::backend(method.backend);
    let precision = stored_names::precision(method.precision);
    let checksum = method.paint_checksum;
    let scene = scene.clone().with_found_as_given().to_toml();
    format!(
        "{PIXELS_VERSION} \
         Layout {{ size: UVec2({width}, {height}), sixteen_bit: {sixteen_bit}, has_centres: {has_centres} }} \
         ({format}, {quality}) {backend} {precision} {CHECKSUM_LABEL}{checksum}\n{scene}"
    )
}

/// A description's options, its checksum and its scene.
fn parts(description: &str) -> Option<[&str; 3]> {
    let (first_line, scene) = description.split_once('\n')?;
    let (options, checksum) = first_line.rsplit_once(' ')?;
    Some([options, checksum, scene])
}

pub(super) fn scene_of(description: &str) -> Option<Scene> {
    let [_, _, scene] = parts(description)?;
    Scene::from_toml(scene).ok()
}

/// Whether two descriptions are of one render.
#[derive(PartialEq)]
pub(super) enum Likeness {
    Same,
    /// The stored checksum cannot tell whether this image has changed.
    SameUnlessChanged(PathBuf),
    Different,
}

pub(super) fn likeness(stored: &str, current: &str) -> Likeness {
    let Some(([stored_options, stored_checksum, stored_scene], [options, checksum, scene])) =
        parts(stored).zip(parts(current))
    else {
        return Likeness::Different;
    };
    if stored_options != options || stored_scene != scene {
        return Likeness::Different;
    }
    // Only an image can change while a scene's text stays.
    match scene_of(current).and_then(|scene| scene.style.texture_file().map(PathBuf::from)) {
        None => Likeness::Same,
        Some(_) if stored_checksum == checksum || checksum.strip_prefix(CHECKSUM_LABEL) == Some(stored_checksum) => {
            Likeness::Same
        }
        Some(_) if stored_checksum.starts_with(CHECKSUM_LABEL) => Likeness::Different,
        Some(image) => Likeness::SameUnlessChanged(image),
    }
}
