//! The user's places. Each is an ordinary scene file, so every command can open it.

use super::file_names;
use crate::{Error, OpenOptions, Opened, Result, Scene};
use std::path::{Path, PathBuf};

pub(super) struct Bookmarks {
    folder: Option<PathBuf>,
    /// In the order of their names.
    pub files: Vec<PathBuf>,
}

impl Bookmarks {
    pub fn of_user() -> Self {
        Self::under(dirs::config_dir())
    }

    pub fn under(config: Option<PathBuf>) -> Self {
        let folder = config.map(|config| config.join("mandelscope").join("bookmarks"));
        let mut bookmarks = Self { folder, files: Vec::new() };
        bookmarks.refresh();
        bookmarks
    }

    /// Reads the list of files again. A folder that cannot be read has no bookmarks.
    fn refresh(&mut self) {
        self.files.clear();
        if let Some(folder) = &self.folder
            && let Ok(entries) = folder.read_dir()
        {
            let paths = entries.flatten().map(|entry| entry.path());
            self.files.extend(paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml")));
        }
        self.files.sort();
    }

    /// Saves a bookmark and returns its file.
    pub fn add(&mut self, name: &str, scene: &Scene) -> Result<PathBuf> {
        let no_folder = || Error::Window("this system has no configuration folder; use File > Save instead".into());
        let folder = self.folder.as_ref().ok_or_else(no_folder)?;
        std::fs::create_dir_all(folder).map_err(|error| Error::file(folder, error))?;
        let path =
            file_names::write_new(folder, &file_names::bookmark_stem(name, scene), "toml", |path| scene.save(path))?;
        self.refresh();
        Ok(path)
    }

    pub fn read(&self, path: &Path, options: &OpenOptions) -> Result<Opened> {
        Scene::open_with(path, options)
    }

    pub fn remove(&mut self, path: &Path) -> Result<()> {
        let removed = std::fs::remove_file(path).map_err(|error| Error::file(path, error));
        self.refresh();
        removed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bookmarks_outlast_the_program_under_any_name() {
        let (config, scene) = (tempfile::tempdir().unwrap(), Scene::open("deep-1e50").unwrap());
        let reopened = || Bookmarks::under(Some(config.path().to_owned()));
        for name in ["../a/b", "", ""] {
            reopened().add(name, &scene).unwrap();
        }
        let files = reopened().files;
        assert_eq!(files.len(), 3);
        assert!(files.iter().all(|path| Scene::open(path).unwrap().view() == scene.view()));
        reopened().remove(&files[0]).unwrap();
        assert_eq!(reopened().files, files[1..]);
    }
}
