//! The user's places. Each is the text of a scene file, in the browser's local storage.

use super::page;
use crate::app::explorer::file_names;
use crate::{Error, OpenOptions, Opened, Result, Scene};
use std::path::{Path, PathBuf};

/// Other pages of the same site share the storage.
const KEY_PREFIX: &str = "mandelscope/bookmarks/";

pub(crate) struct Bookmarks {
    /// In the order of their names.
    pub files: Vec<PathBuf>,
}

fn key_of(path: &Path) -> String {
    format!("{KEY_PREFIX}{}", path.display())
}

fn refused<E>(_: E) -> Error {
    Error::Window("this browser's storage is full or switched off; copy a link to the view instead".into())
}

impl Bookmarks {
    pub fn of_user() -> Self {
        let keys = page::stored_keys();
        let mut files = Vec::from_iter(keys.iter().filter_map(|key| key.strip_prefix(KEY_PREFIX)).map(PathBuf::from));
        files.sort();
        Self { files }
    }

    pub fn add(&mut self, name: &str, scene: &Scene) -> Result<PathBuf> {
        // Another tab may have added some.
        *self = Self::of_user();
        let stem = file_names::bookmark_stem(name, scene);
        let is_unused = |name: &String| !self.files.contains(&name.into());
        let path = PathBuf::from(file_names::numbered(&stem, "toml").find(is_unused).unwrap_or_default());
        page::store(&key_of(&path), &scene.to_toml()).map_err(refused)?;
        *self = Self::of_user();
        Ok(path)
    }

    pub fn read(&self, path: &Path, options: &OpenOptions) -> Result<Opened> {
        let text = page::stored(&key_of(path)).map_err(refused)?;
        let text = text.ok_or_else(|| Error::file(path, "it has been deleted"))?;
        Opened::from_bytes(&Scene::default(), path, text.as_bytes(), options)
    }

    pub fn remove(&mut self, path: &Path) -> Result<()> {
        page::remove_stored(&key_of(path)).map_err(refused)?;
        *self = Self::of_user();
        Ok(())
    }
}
