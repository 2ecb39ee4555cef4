//! A scene as command-line flags.

use super::{KEYS, Scene, all_keys};
use crate::shading::{Kind, PARAMETERS};
use clap::builder::Resettable;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};
use std::path::PathBuf;

/// FILE, `--entry` and a flag for every scene key. The keys come from tables, so clap cannot derive this.
#[derive(Clone)]
pub(crate) struct SceneFlags {
    pub file: Option<PathBuf>,
    pub entry: Option<String>,
    /// The keys that were given, with their text, in the order of [`all_keys`].
    values: Vec<(&'static str, String)>,
}

impl SceneFlags {
    /// The keys that were given, with their text, in the order in which to set them.
    pub fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.values.iter().map(|(key, value)| (*key, value.as_str()))
    }

    /// The text of a key's flag, if it was given.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.given().find(|(given, _)| *given == key).map(|(_, value)| value)
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// clap's definitions of them all.
    pub fn arguments() -> Vec<Arg> {
        let flag = |key: &'static str| Arg::new(key).long(key).allow_hyphen_values(true).overrides_with(key);
        let file = Arg::new("file").value_name("FILE").value_parser(value_parser!(PathBuf)).help(
            "A scene, a picture that carries one, another program's location, a link to the explorer's page, or a name \
             from `list locations`; flags override it",
        );
        let entry = flag("entry")
            .value_name("NAME")
            .help("One entry of a .par, .upr or .ugr file; `info FILE --entries` lists them");
        let keys = KEYS.iter().map(|&(key, value_name, help)| {
            let argument = flag(key).value_name(value_name).help(help).help_heading("Scene");
            match key {
                "colouring" => argument.alias("coloring"),
                "let" | "parameter" => argument.overrides_with(Resettable::Reset).action(ArgAction::Append),
                _ => argument,
            }
        });
        let parameters = PARAMETERS.iter().map(|parameter| {
            let argument = flag(parameter.key)
                .value_name("VALUE")
                .help(format!("{} [{}]", parameter.help, parameter.accepts()))
                .help_heading("Colouring parameters")
                .hide_short_help(true);
            match parameter.kind {
                Kind::Switch => argument.num_args(0..=1).require_equals(true).default_missing_value("true"),
                _ => argument,
            }
        });
        [file, entry].into_iter().chain(keys).chain(parameters).collect()
    }
}

impl Args for SceneFlags {
    fn augment_args(command: Command) -> Command {
        command.args(Self::arguments())
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for SceneFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        // `buddhabrot` lacks most keys, and its `--samples` is a number of its own, so a failed look-up is no error.
        let text_of = |key: &str| {
            let texts = matches.try_get_many::<String>(key).ok().flatten()?;
            Some(texts.map(String::as_str).collect::<Vec<_>>().join(";"))
        };
        Ok(Self {
            file: matches.get_one("file").cloned(),
            entry: text_of("entry"),
            values: all_keys().filter_map(|key| Some((key, text_of(key)?))).collect(),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

impl Scene {
    /// The flags that give this scene, quoted for a POSIX shell. An animation's record stores them so.
    pub(crate) fn to_flags(&self) -> String {
        let flag = |(key, value): (&str, String)| format!("--{key}={}", shlex::try_quote(&value).unwrap_or_default());
        self.stored_entries().into_iter().map(flag).collect::<Vec<_>>().join(" ")
    }
}
