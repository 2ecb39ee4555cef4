//! The `mandelscope` program.

mod angles;
mod animate;
mod answer;
mod arguments;
mod buddhabrot;
mod colouring;
mod doctor;
mod explore;
mod find;
mod info;
mod list;
mod palette;
mod render;
mod report;
mod shell;
mod spelling;
mod terminal;
mod validate;

use crate::{Error, Result};
use clap::{Parser, Subcommand};
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

const EXAMPLES: &str = "Examples:
  mandelscope
  mandelscope render seahorses -o seahorses.png
  mandelscope render --julia -0.8,0.156 --colouring stripes --size 3840x2160 -o julia.png
  mandelscope explore deep-1e1086
  mandelscope animate deep-1e14 --size 1280x720 -o zoom.mp4
  mandelscope find minibrot deep-5e113 -o minibrot.toml";

/// The exit status for wrong usage, which clap gives too.
const USAGE_ERROR: u8 = 2;

// Here and in each command's struct, clap shows the doc comments of variants and fields as the help.
#[derive(Parser)]
#[command(name = "mandelscope", version, about, after_help = EXAMPLES)]
struct Cli {
    /// Show no progress and no warnings, only results and errors
    #[arg(short, long, global = true)]
    quiet: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Open the window (the default); F1 there lists the keys
    Explore(explore::Explore),
    /// Render to a picture file, without a display
    Render(render::Render),
    /// Render a zoom, a sweep, or a file of keyframes
    Animate(Box<animate::Animate>),
    /// Explore in the terminal; piped, print one frame
    Terminal(terminal::Terminal),
    /// Render the density of orbits
    Buddhabrot(buddhabrot::Buddhabrot),
    /// Render on the GPU and on the reference, and report the pixels that differ
    Validate(validate::Validate),
    /// Test and time each adapter, and print a report for pasting into a bug report
    Doctor,
    /// Print the scene that FILE and the flags resolve to
    Info(info::Info),
    /// List what is built in
    List(list::List),
    /// Print a colouring as WGSL, to start your own from
    Colouring(colouring::Colouring),
    /// Print a palette's colours, or write it for another program
    Palette(palette::Palette),
    /// Find components, Misiurewicz points and external rays, at any depth
    Find(find::Find),
    /// Work with external angles, exactly
    Angles(angles::Angles),
    /// Print a shell's completion script
    Completions(shell::Completions),
    /// Print the man page
    Man(shell::Man),
}

impl Command {
    fn run(self) -> Result<ExitCode> {
        match self {
            Self::Explore(command) => command.run()?,
            Self::Render(command) => command.run()?,
            Self::Animate(command) => command.run()?,
            Self::Terminal(command) => command.run()?,
            Self::Buddhabrot(command) => command.run()?,
            // Only this one can fail without an error to report.
            Self::Validate(command) => return command.run(),
            Self::Doctor => doctor::run()?,
            Self::Info(command) => command.run()?,
            Self::List(command) => command.run()?,
            Self::Colouring(command) => command.run()?,
            Self::Palette(command) => command.run()?,
            Self::Find(command) => command.run()?,
            Self::Angles(command) => command.run()?,
            Self::Completions(command) => command.run()?,
            Self::Man(command) => command.run()?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// Runs the program on the process's arguments.
pub fn main() -> ExitCode {
    let cli = spelling::parse::<Cli>(with_default_command(std::env::args_os().collect()));
    report::set_quiet(cli.quiet);
    cli.command.run().unwrap_or_else(|error| {
        // A key in capitals is a positional argument, which has no dashes.
        let is_flag = matches!(&error, Error::Invalid { key, .. } if !key.starts_with(char::is_uppercase));
        let dashes = if is_flag { "--" } else { "" };
        report::say(format_args!("error: {dashes}{error}"));
        if matches!(error, Error::Invalid { .. }) { ExitCode::from(USAGE_ERROR) } else { ExitCode::FAILURE }
    })
}

/// Puts `explore` before flags or a file that come without a command.
fn with_default_command(mut words: Vec<OsString>) -> Vec<OsString> {
    let quiet_flags = words.iter().skip(1).take_while(|word| *word == "-q" || *word == "--quiet").count();
    let command_index = words.len().min(1 + quiet_flags);
    let is_for_explore = |word: &OsString| {
        let is_flag =
            word.to_str().is_some_and(|word| word.starts_with("--") && !["--help", "--version"].contains(&word));
        // No command has an extension, or a link's `#`.
        is_flag || Path::new(word).extension().is_some() || word.as_encoded_bytes().contains(&b'#')
    };
    if words.get(command_index).is_none_or(is_for_explore) {
        words.insert(command_index, "explore".into());
    }
    words
}

#[test]
fn the_commands_are_consistent() {
    <Cli as clap::CommandFactory>::command().debug_assert();
}

#[test]
fn explore_is_the_default_command() {
    for (typed, meant) in [
        ("m", "m explore"),
        ("m --zoom 2", "m explore --zoom 2"),
        ("m -q spiral.kfr", "m -q explore spiral.kfr"),
        ("m --quiet render a.png", "m --quiet render a.png"),
        ("m http://localhost/#zoom=2", "m explore http://localhost/#zoom=2"),
        ("m rendr", "m rendr"),
        ("m --help", "m --help"),
    ] {
        assert_eq!(with_default_command(typed.split(' ').map(Into::into).collect()).join(" ".as_ref()), meant);
    }
}
