//! `colouring`.

use super::report;
use crate::backend::gpu::built_in_as_file;
use crate::io::{STANDARD_OUTPUT, write_atomically};
use crate::shading::ColouringRef;
use crate::{Error, Result, Scene};
use clap::Args;
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "Examples:
  mandelscope colouring stripes -o mine.wgsl
  mandelscope explore seahorses --colouring mine.wgsl
  mandelscope colouring stained-glass
  mandelscope colouring picture.png";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Colouring {
    /// A name from `list colourings` or `list examples`, or a scene or a picture whose colouring is wanted
    colouring: String,
    /// Write it to a new file instead
    #[arg(short, long, value_name = "FILE.wgsl")]
    output: Option<PathBuf>,
}

impl Colouring {
    fn text(&self) -> Result<String> {
        let scene = match Scene::default().with("colouring", &self.colouring) {
            Err(_) if Path::new(&self.colouring).extension().is_some() => Scene::open(&self.colouring)?,
            Err(Error::Invalid { reason, .. }) => return Err(Error::invalid("COLOURING", reason)),
            outcome => outcome?,
        };
        match scene.style.colouring {
            ColouringRef::BuiltIn(colouring) => built_in_as_file(colouring).map_err(Error::Colouring),
            ColouringRef::Custom(custom) => Ok(format!("{}\n", custom.text)),
        }
    }

    pub fn run(self) -> Result<()> {
        let text = self.text()?;
        match self.output.filter(|path| path != STANDARD_OUTPUT) {
            // It may hold hours of someone's work.
            Some(path) if path.is_file() => Err(Error::file(&path, "it exists already; give a new name, or remove it")),
            Some(path) => write_atomically(&path, |out| out.write_all(text.as_bytes())),
            None => report::print(text.trim_end()),
        }
    }
}
