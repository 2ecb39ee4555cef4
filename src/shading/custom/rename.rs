//! Gives a user's names a prefix, so that their code can share a module with ours.
//!
//! They may then use any name, even that of a built-in function or of a later release's interface, and
//! none of ours changes its meaning.

use super::tokens::{Token, declarations, find, text_at};
use super::{DeclaredParameter, interface};
use std::collections::HashSet;

/// The prefixes of what the user declares at module scope, and of what the interface gives them.
pub(super) const USERS: &str = "users_";
pub(super) const GIVEN: &str = "given_";

/// The user's code as naga gets it, without comments.
#[derive(Clone, Debug)]
pub(super) struct Renamed {
    pub code: String,
    /// Where each token starts in `code`, and where in the file.
    starts: Vec<(usize, usize)>,
}

impl Renamed {
    pub fn new(tokens: &[Token<'_>], parameters: &[DeclaredParameter]) -> Self {
        let own: HashSet<&str> = declarations(tokens).iter().map(|declared| declared.name.text).collect();
        let given: HashSet<&str> = interface::names().collect();
        let mut renamed = Self { code: String::new(), starts: Vec::new() };
        let mut parameters = parameters.iter();
        let mut is_in_struct = false;
        let mut index = 0;
        while let Some(token) = tokens.get(index) {
            let previous = index.checked_sub(1).map(|previous| tokens[previous]);
            if previous.is_some_and(|previous| previous.end() < token.at) {
                renamed.code.push(' ');
            }
            renamed.starts.push((renamed.code.len(), token.at));
            if let Some(parameter) = (token.text == "override").then(|| parameters.next()).flatten() {
                // As a variable, it changes without another compilation.
                renamed.code += &format!("var<private> {USERS}{}: {};", parameter.name, parameter.wgsl_type);
                index = find(tokens, index, ";") + 1;
                continue;
            }
            is_in_struct = token.text == "struct" || is_in_struct && token.text != "}";
            let is_member = previous.is_some_and(|previous| previous.text == ".")
                || is_in_struct && text_at(tokens, index + 1) == ":";
            renamed.code += match token.text {
                _ if is_member => "",
                name if own.contains(name) => USERS,
                name if given.contains(name) => GIVEN,
                _ => "",
            };
            renamed.code += token.text;
            index += 1;
        }
        renamed
    }

    /// The start, in the file, of the token at a byte of the code. `None` beyond the code.
    pub fn place_in_file(&self, byte: usize) -> Option<usize> {
        let token = self.starts.partition_point(|(start, _)| *start <= byte).checked_sub(1)?;
        (byte <= self.code.len()).then(|| self.starts[token].1)
    }
}

/// A message of naga's, with names as the user wrote them.
pub(super) fn without_prefixes(message: &str) -> String {
    message.replace(USERS, "").replace(GIVEN, "")
}
