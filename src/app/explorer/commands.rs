//! The explorer's commands. The menus, the keyboard shortcuts and the help are all built from one table.

use egui::{Key, KeyboardShortcut, Modifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    Open,
    Save,
    Copy,
    CopyLink,
    Paste,
    Export,
    Quit,
    Home,
    Back,
    Forward,
    Upright,
    Unskew,
    RemoveSkew,
    NextProjection,
    Julia,
    Autopilot,
    Stop,
    Bookmark,
    Minibrot,
    GoTo,
    Morph,
    Labels,
    Orbit,
    ClearOverlays,
    NextColouring,
    NextPalette,
    CyclePalette,
    MoreIterations,
    FewerIterations,
    Refit,
    Panel,
    JuliaPreview,
    Fullscreen,
    ReopenDevice,
    Help,
    About,
}

pub(super) struct Entry {
    pub command: Command,
    pub label: &'static str,
    pub shortcut: Option<KeyboardShortcut>,
}

const fn entry(command: Command, label: &'static str, modifiers: Modifiers, key: Key) -> Entry {
    Entry { command, label, shortcut: Some(KeyboardShortcut::new(modifiers, key)) }
}

const PLAIN: Modifiers = Modifiers::NONE;
const CTRL: Modifiers = Modifiers::COMMAND;

pub(super) static MENUS: &[(&str, &[Entry])] = &[
    (
        "File",
        &[
            entry(Command::Open, "Open…", CTRL, Key::O),
            entry(Command::Save, "Save the scene…", CTRL, Key::S),
            entry(Command::Export, "Export a PNG", PLAIN, Key::P),
            entry(Command::Copy, "Copy as a command line", CTRL, Key::C),
            entry(Command::CopyLink, "Copy as a link", CTRL, Key::L),
            entry(Command::Paste, "Paste a link or a command line", CTRL, Key::V),
            entry(Command::Quit, "Quit", CTRL, Key::Q),
        ],
    ),
    (
        "Go",
        &[
            entry(Command::Home, "Reset the view", PLAIN, Key::R),
            entry(Command::Back, "Back", Modifiers::ALT, Key::ArrowLeft),
            entry(Command::Forward, "Forward", Modifiers::ALT, Key::ArrowRight),
            entry(Command::Upright, "Turn upright", PLAIN, Key::U),
            entry(Command::Unskew, "Undo the view's skew", PLAIN, Key::K),
            entry(Command::RemoveSkew, "Show the plane unstretched", Modifiers::SHIFT, Key::K),
            entry(Command::NextProjection, "Next projection", PLAIN, Key::V),
            entry(Command::Julia, "To the Julia set, or back", PLAIN, Key::J),
            entry(Command::Autopilot, "Autopilot", PLAIN, Key::A),
            entry(Command::Stop, "Stop", PLAIN, Key::Escape),
            entry(Command::Bookmark, "Bookmark this view", PLAIN, Key::B),
        ],
    ),
    (
        "Mathematics",
        &[
            entry(Command::Minibrot, "Zoom to the nearest minibrot", PLAIN, Key::Z),
            entry(Command::GoTo, "Go to an angle or address…", PLAIN, Key::G),
            entry(Command::Morph, "Julia morph", PLAIN, Key::X),
            entry(Command::Labels, "Period labels", PLAIN, Key::L),
            entry(Command::Orbit, "Orbit of the cursor", PLAIN, Key::O),
            entry(Command::ClearOverlays, "Remove the overlays", Modifiers::SHIFT, Key::O),
        ],
    ),
    (
        "Picture",
        &[
            entry(Command::NextColouring, "Next colouring", PLAIN, Key::M),
            entry(Command::NextPalette, "Next palette", PLAIN, Key::N),
            entry(Command::CyclePalette, "Cycle the palette", PLAIN, Key::C),
            entry(Command::MoreIterations, "Double the iteration limit", PLAIN, Key::I),
            entry(Command::FewerIterations, "Halve the iteration limit", Modifiers::SHIFT, Key::I),
            entry(Command::Refit, "Fit limit and colours to the view", PLAIN, Key::F),
        ],
    ),
    (
        "Window",
        &[
            entry(Command::Panel, "Panel", PLAIN, Key::Tab),
            entry(Command::JuliaPreview, "Julia preview", Modifiers::SHIFT, Key::J),
            entry(Command::Fullscreen, "Fullscreen", PLAIN, Key::F11),
            entry(Command::ReopenDevice, "Reopen the graphics device", PLAIN, Key::F5),
        ],
    ),
    (
        "Help",
        &[
            entry(Command::Help, "Mouse and keys", PLAIN, Key::F1),
            Entry { command: Command::About, label: "About", shortcut: None },
        ],
    ),
];

pub(super) fn entries() -> impl Iterator<Item = &'static Entry> {
    MENUS.iter().flat_map(|(_, entries)| *entries).filter(|entry| entry.command.is_available())
}

impl Command {
    pub fn for_key(key: Key, modifiers: Modifiers) -> Option<Self> {
        let fits =
            |shortcut: KeyboardShortcut| shortcut.logical_key == key && modifiers.matches_exact(shortcut.modifiers);
        entries().find(|entry| entry.shortcut.is_some_and(fits)).map(|entry| entry.command)
    }

    /// A page is closed and reloaded by its browser.
    pub fn is_available(self) -> bool {
        !(cfg!(web) && matches!(self, Self::Quit | Self::ReopenDevice))
    }

    /// Whether its shortcut works even while a text field has the keyboard, which has no use for that key.
    pub fn interrupts_typing(self) -> bool {
        matches!(self, Self::Quit | Self::Fullscreen | Self::Help)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_commands_share_a_key() {
        for entry in entries() {
            let found = entry.shortcut.map(|shortcut| Command::for_key(shortcut.logical_key, shortcut.modifiers));
            assert!(found.is_none_or(|found| found == Some(entry.command)), "{}", entry.label);
        }
    }
}
