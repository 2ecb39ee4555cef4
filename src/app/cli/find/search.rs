//! The searches that `find` offers, and their arguments.

use crate::analysis::Fraction;
use crate::app::cli::angles::{AddressArgument, AngleArgument};
use crate::scene::{SceneFlags, all_keys};
use clap::{Arg, Args, Subcommand};
use std::path::{Path, PathBuf};

/// The scene keys that affect a search. Help hides the others, though they still reach a scene that is written.
const SHOWN_KEYS: [&str; 10] =
    ["re", "im", "zoom", "transform", "let", "formula", "power", "start", "iterations", "size"];
const ANGLES_HELP: &str = "Also find its external angles and its address";
const OPTIONAL_PERIOD_HELP: &str = "The period; without it, the lowest in the view";

#[derive(Subcommand)]
pub(super) enum Search {
    /// The lowest period in the view
    Period {
        #[command(flatten)]
        view: View,
    },
    /// A component's nucleus, size and shape
    Nucleus {
        #[arg(long, value_name = "P", allow_hyphen_values = true, help = OPTIONAL_PERIOD_HELP)]
        period: Option<u32>,
        #[arg(long, help = ANGLES_HELP)]
        angles: bool,
        #[command(flatten)]
        flags: ViewAndOutput,
    },
    /// The component that holds the centre, or one close to it
    Component {
        #[arg(long, help = ANGLES_HELP)]
        angles: bool,
        #[command(flatten)]
        flags: ViewAndOutput,
    },
    /// The minibrot of lowest period that is small in the view
    Minibrot {
        #[arg(long, help = ANGLES_HELP)]
        angles: bool,
        #[command(flatten)]
        flags: ViewAndOutput,
    },
    /// A point of the cycle that attracts the centre's orbit
    Attractor {
        /// The period
        #[arg(long, value_name = "P", allow_hyphen_values = true)]
        period: u32,
        #[command(flatten)]
        view: View,
    },
    /// The parameter with a given multiplier: a bond, a root
    Interior {
        #[arg(long, value_name = "P", allow_hyphen_values = true, help = OPTIONAL_PERIOD_HELP)]
        period: Option<u32>,
        /// The multiplier's modulus, from 0 to 1
        #[arg(long, value_name = "R", allow_hyphen_values = true, value_parser = Fraction::parse, default_value = "1")]
        radius: Fraction,
        /// Its angle, as 1/3 or 0.25; at radius 1, 0 is the root
        #[arg(long, allow_hyphen_values = true, value_parser = Fraction::parse, default_value = "0")]
        turn: Fraction,
        #[command(flatten)]
        view: View,
    },
    /// A preperiodic point
    Misiurewicz {
        /// The first Q with z_Q on the cycle, where z_0 = 0
        #[arg(long, value_name = "Q", allow_hyphen_values = true)]
        preperiod: u32,
        /// The period
        #[arg(long, value_name = "P", allow_hyphen_values = true)]
        period: u32,
        #[command(flatten)]
        flags: ViewAndOutput,
    },
    /// An external ray, and where it lands
    Ray {
        #[command(flatten)]
        external: AngleArgument,
        #[command(flatten)]
        flags: ViewAndOutput,
    },
    /// An angle's parameter, by the spider algorithm
    Spider {
        #[command(flatten)]
        external: AngleArgument,
        #[command(flatten)]
        flags: ViewAndOutput,
    },
    /// The component with an angled internal address
    // The address takes any number of words, so FILE cannot follow it and becomes a flag.
    #[command(mut_arg("file", |file| file.long("file").display_order(1)))]
    Address {
        #[command(flatten)]
        address: AddressArgument,
        #[command(flatten)]
        flags: ViewAndOutput,
    },
    /// The external angle of the centre, which is outside the set
    Angle {
        #[command(flatten)]
        view: View,
    },
    /// The parts of an equipotential that are in view
    Equipotential {
        /// The potential is 2^-L
        #[arg(long, value_name = "L", allow_hyphen_values = true)]
        level: f64,
        #[command(flatten)]
        view: View,
    },
    /// Julia morphing: go part of the way to a minibrot
    Morph {
        /// How many times the pattern doubles
        #[arg(long, value_name = "K", allow_hyphen_values = true, default_value_t = 1)]
        times: u32,
        /// Each time, take a minibrot this many half-heights right and up of the centre
        #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = parse_offset)]
        toward: Option<[f64; 2]>,
        #[command(flatten)]
        flags: ViewAndOutput,
    },
}

/// The scene that a search starts from.
#[derive(Args)]
#[command(mut_args = hide_unused_key)]
pub(super) struct View {
    #[command(flatten)]
    scene: SceneFlags,
}

/// The same, for a search whose result can be written as a scene.
#[derive(Args)]
pub(super) struct ViewAndOutput {
    /// Write a scene that shows the result
    #[arg(short, long, alias = "save-scene", value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    view: View,
}

fn hide_unused_key(argument: Arg) -> Arg {
    let id = argument.get_id().as_str();
    let is_unused = all_keys().any(|key| key == id) && !SHOWN_KEYS.contains(&id);
    argument.hide(is_unused)
}

fn parse_offset(text: &str) -> Result<[f64; 2], &'static str> {
    let parse = || {
        let (x, y) = text.split_once(',')?;
        Some([x.parse().ok()?, y.parse().ok()?])
    };
    parse().ok_or("not X,Y, such as 0.5,0")
}

impl Search {
    /// The flags of the scene to start from, and where to write the scene that shows the result.
    pub fn scene_and_output(&self) -> (&SceneFlags, Option<&Path>) {
        match self {
            Self::Period { view }
            | Self::Attractor { view, .. }
            | Self::Interior { view, .. }
            | Self::Angle { view }
            | Self::Equipotential { view, .. } => (&view.scene, None),
            Self::Nucleus { flags, .. }
            | Self::Component { flags, .. }
            | Self::Minibrot { flags, .. }
            | Self::Misiurewicz { flags, .. }
            | Self::Ray { flags, .. }
            | Self::Spider { flags, .. }
            | Self::Address { flags, .. }
            | Self::Morph { flags, .. } => (&flags.view.scene, flags.output.as_deref()),
        }
    }
}
