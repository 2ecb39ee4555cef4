//! Just enough of WGSL's lexis to rename a user's declarations and to measure them before naga does.

use super::Mistake;

/// A word, a number, a single sign, or a line comment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub text: &'a str,
    /// Its first byte in the file.
    pub at: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.at + self.text.len()
    }

    pub fn is_word(&self) -> bool {
        self.text.starts_with(|first: char| is_in_word(first) && !first.is_ascii_digit())
    }

    pub fn mistake(&self, reason: impl Into<String>) -> Mistake {
        Mistake { at: Some(self.at), reason: reason.into() }
    }
}

/// A file's code, and apart from that its line comments.
pub(super) struct Tokens<'a> {
    pub code: Vec<Token<'a>>,
    pub comments: Vec<Token<'a>>,
}

/// naga refuses what is not ASCII and yet no letter.
fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_' || !character.is_ascii()
}

/// WGSL takes some of these for blanks or for ends of lines, and a terminal obeys others.
fn is_invisible(character: char) -> bool {
    let is_control = character.is_control() && !['\n', '\t'].contains(&character);
    is_control || ['\u{200e}', '\u{200f}', '\u{2028}', '\u{2029}'].contains(&character)
}

/// The length of the block comment that `text` starts with. They nest.
fn block_comment_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    let mut at = 0;
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" if depth == 1 => return Some(at + 2),
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

impl<'a> Tokens<'a> {
    pub fn of(text: &'a str) -> Result<Self, Mistake> {
        if let Some((at, character)) = text.char_indices().find(|(_, character)| is_invisible(*character)) {
            let reason = format!("the invisible character U+{:04X} is not allowed", u32::from(character));
            return Err(Mistake { at: Some(at), reason });
        }
        let mut tokens = Self { code: Vec::new(), comments: Vec::new() };
        let mut at = 0;
        while let Some(first) = text[at..].chars().next() {
            let rest = &text[at..];
            let run = |belongs: fn(char) -> bool| rest.find(|next| !belongs(next)).unwrap_or(rest.len());
            let (length, list) = match first {
                ' ' | '\t' | '\n' => (1, None),
                '/' if rest.starts_with("//") => (run(|next| next != '\n'), Some(&mut tokens.comments)),
                '/' if rest.starts_with("/*") => {
                    let unclosed = Mistake { at: Some(at), reason: "this comment is never closed".into() };
                    (block_comment_length(rest).ok_or(unclosed)?, None)
                }
                '0'..='9' => (run(|next| next.is_ascii_alphanumeric() || next == '.'), Some(&mut tokens.code)),
                _ if is_in_word(first) => (run(is_in_word), Some(&mut tokens.code)),
                _ => (1, Some(&mut tokens.code)),
            };
            if let Some(list) = list {
                list.push(Token { text: &rest[..length], at });
            }
            at += length;
        }
        Ok(tokens)
    }
}

/// The text of the token at `index`, or nothing past either end.
pub(super) fn text_at<'a>(code: &[Token<'a>], index: usize) -> &'a str {
    code.get(index).map_or("", |token| token.text)
}

/// The index of the first token from `start` on that is `wanted`, or else the length.
pub(super) fn find(code: &[Token<'_>], start: usize, wanted: &str) -> usize {
    (start..code.len()).find(|index| code[*index].text == wanted).unwrap_or(code.len())
}

/// A declaration at module scope.
pub(super) struct Declaration<'a> {
    /// The index of its keyword.
    pub start: usize,
    pub keyword: &'a str,
    pub name: Token<'a>,
}

pub(super) fn declarations<'a>(code: &[Token<'a>]) -> Vec<Declaration<'a>> {
    let mut found = Vec::new();
    let mut depth = 0_usize;
    for (start, token) in code.iter().enumerate() {
        match token.text {
            "{" => depth += 1,
            "}" => depth = depth.saturating_sub(1),
            keyword @ ("fn" | "const" | "struct" | "alias" | "override" | "var") if depth == 0 => {
                let before_name = if text_at(code, start + 1) == "<" { find(code, start, ">") } else { start };
                let name = code.get(before_name + 1).filter(|name| name.is_word());
                found.extend(name.map(|name| Declaration { start, keyword, name: *name }));
            }
            _ => {}
        }
    }
    found
}

/// The value of an integer literal.
pub(super) fn integer(text: &str) -> Option<u64> {
    let digits = text.strip_suffix(['u', 'i']).unwrap_or(text);
    match digits.strip_prefix("0x") {
        Some(hexadecimal) => u64::from_str_radix(hexadecimal, 16).ok(),
        None => digits.parse().ok(),
    }
}
