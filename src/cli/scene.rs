//! The scene that a command works on.

use super::report;
use crate::{Opened, Result, Scene};
use clap::ArgMatches;

impl Scene {
    /// The scene that a command's FILE and flags describe. What its files held in vain is warned of.
    pub(super) fn from_arguments(matches: &ArgMatches) -> Result<Self> {
        let Opened { scene, warnings } = Opened::from_arguments(matches)?;
        report::warn_of(&warnings);
        Ok(scene)
    }
}
