//! Imports point down the list of layers, so the folders of `src/` form no circle.
//!
//! This reads every path that starts at the crate's root, in `use` items and elsewhere, outside
//! test code. It does not see calls of methods that a higher layer adds to a lower layer's type.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

/// From the top. The single files beside them, such as `error.rs`, lie below them all.
const LAYERS: [&str; 11] =
    ["app", "io", "job", "backend", "analysis", "perturb", "scene", "shading", "formula", "number", "platform"];

fn depth_of(module: &str) -> usize {
    LAYERS.iter().position(|layer| *layer == module).unwrap_or(LAYERS.len())
}

fn tokens_of(file: &Path) -> Vec<TokenTree> {
    let text = fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    text.parse::<TokenStream>().unwrap().into_iter().collect()
}

fn is_sign(token: &TokenTree, sign: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign)
}

fn inside_braces(token: &TokenTree) -> Option<Vec<TokenTree>> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group.stream().into_iter().collect()),
        _ => None,
    }
}

/// What follows `word::`, if the tokens start with that.
fn after_segment<'a>(tokens: &'a [TokenTree], word: &str) -> Option<&'a [TokenTree]> {
    match tokens {
        [TokenTree::Ident(first), colon, second_colon, rest @ ..]
            if first == word && is_sign(colon, ':') && is_sign(second_colon, ':') =>
        {
            Some(rest)
        }
        _ => None,
    }
}

/// The rest of a path that leads to the crate's root from a module that is `nesting` levels below it.
fn after_root(tokens: &[TokenTree], nesting: usize) -> Option<&[TokenTree]> {
    after_segment(tokens, "crate").or_else(|| (0..nesting).try_fold(tokens, |rest, _| after_segment(rest, "super")))
}

/// The first name of a path, or of each path in `{…}`.
fn first_names(token: &TokenTree) -> Vec<String> {
    match inside_braces(token) {
        Some(list) => list.split(|token| is_sign(token, ',')).filter_map(<[_]>::first).flat_map(first_names).collect(),
        None => vec![token.to_string()],
    }
}

/// What follows the first item, if that is only compiled for tests.
fn after_test_item(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let [hash, TokenTree::Group(attribute), item @ ..] = tokens else { return None };
    let attribute = attribute.stream().to_string().replace(' ', "");
    if !is_sign(hash, '#') || !["test", "cfg(test)"].contains(&attribute.as_str()) {
        return None;
    }
    let end = item.iter().position(|token| is_sign(token, ';') || inside_braces(token).is_some())?;
    Some(&item[end + 1..])
}

/// A name at the crate's root, and the module that uses it.
struct Import {
    module: Vec<String>,
    name: String,
}

/// Collects the imports in `tokens`, which belong to `module`, and in the modules that they declare.
fn collect_imports(source: &Path, module: &[String], mut tokens: &[TokenTree], imports: &mut Vec<Import>) {
    while let [first, rest @ ..] = tokens {
        if let Some(after) = after_test_item(tokens) {
            tokens = after;
            continue;
        }
        if let [TokenTree::Ident(keyword), TokenTree::Ident(name), body, after @ ..] = tokens
            && keyword == "mod"
        {
            let child = [module, &[name.to_string()]].concat();
            let body = inside_braces(body).unwrap_or_else(|| tokens_of(&file_of(source, &child)));
            collect_imports(source, &child, &body, imports);
            tokens = after;
            continue;
        }
        if !module.is_empty()
            && let Some([names, ..]) = after_root(tokens, module.len())
        {
            imports.extend(first_names(names).into_iter().map(|name| Import { module: module.to_vec(), name }));
        }
        if let TokenTree::Group(group) = first {
            collect_imports(source, module, &Vec::from_iter(group.stream()), imports);
        }
        tokens = rest;
    }
}

fn file_of(source: &Path, module: &[String]) -> PathBuf {
    let path = source.join(module.join("/"));
    if path.join("mod.rs").exists() { path.join("mod.rs") } else { path.with_extension("rs") }
}

/// For each name that `lib.rs` re-exports, the top-level module that it comes from.
fn homes(library: &[TokenTree]) -> HashMap<String, String> {
    let mut homes = HashMap::new();
    for item in library.split(|token| is_sign(token, ';')) {
        let mut path = item.iter().skip_while(|token| token.to_string() != "use").skip(1);
        if let (Some(home), Some(names)) = (path.next(), path.last()) {
            homes.extend(first_names(names).into_iter().map(|name| (name, home.to_string())));
        }
    }
    homes
}

/// Each import that points up the list, in words.
fn upward_imports(source: &Path) -> Vec<String> {
    let library = tokens_of(&source.join("lib.rs"));
    let homes = homes(&library);
    let mut imports = Vec::new();
    collect_imports(source, &[], &library, &mut imports);

    let mut found = Vec::new();
    for Import { module, name } in imports {
        // A glob import of the root takes every layer.
        let home = if name == "*" { LAYERS[0] } else { homes.get(&name).unwrap_or(&name) };
        if depth_of(home) < depth_of(&module[0]) {
            found.push(format!("{} imports {name} from {home}", module.join("::")));
        }
    }
    found
}

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

#[test]
fn every_folder_is_a_layer() {
    for entry in source().read_dir().unwrap().map(Result::unwrap).filter(|entry| entry.path().is_dir()) {
        assert!(LAYERS.iter().any(|layer| entry.file_name() == *layer), "add {:?} to LAYERS", entry.file_name());
    }
}

#[test]
fn imports_point_down() {
    let found = upward_imports(&source());
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn an_upward_import_is_found_however_it_is_written() {
    let copy = tempfile::tempdir().unwrap();
    copy_folder(&source(), copy.path());
    let additions = [
        ("scene/keys.rs", "use crate::job::Band;", Some("scene::keys imports job from job")),
        ("scene/keys.rs", "use crate::{number::{Big}, io::text};", Some("scene::keys imports io from io")),
        ("scene/keys.rs", "use crate::{Error, Renderer as R};", Some("scene::keys imports Renderer from job")),
        ("scene/keys.rs", "use super::super::perturb;", Some("scene::keys imports perturb from perturb")),
        ("scene/keys.rs", "use crate::*;", Some("scene::keys imports * from app")),
        ("scene/mod.rs", "mod inner { use super::super::app; }", Some("scene::inner imports app from app")),
        ("number/mod.rs", "fn f() { g(crate::Scene::default()); }", Some("number imports Scene from scene")),
        ("error.rs", "#[cfg(test)] fn f() {} use crate::number;", Some("error imports number from number")),
        ("scene/keys.rs", "use crate::number::Big; use super::job;", None),
        ("scene/keys.rs", "#[cfg(test)] mod more { use crate::job; } #[test] fn f() { crate::io::g() }", None),
        ("scene/keys.rs", "/// [`crate::Renderer`]\nconst TEXT: &str = \"crate::job\"; // crate::io", None),
    ];
    let mut expected = upward_imports(copy.path());
    for (file, code, finding) in additions {
        let path = copy.path().join(file);
        fs::write(&path, format!("{}\n{code}\n", fs::read_to_string(&path).unwrap())).unwrap();
        expected.extend(finding.map(str::to_owned));
    }
    let mut found = upward_imports(copy.path());
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
}

/// It compiles for a browser, and panics there.
#[test]
fn the_standard_clock_is_only_in_code_that_a_page_never_runs() {
    let native = ["cli", "terminal", "tests", "system_dialog.rs"];
    let mut pending = vec![source()];
    while let Some(path) = pending.pop() {
        if native.iter().any(|name| path.ends_with(name)) {
            continue;
        } else if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let text = fs::read_to_string(&path).unwrap();
        let found = text.lines().find(|line| line.contains("std::time::") && line.contains("Instant"));
        assert_eq!(found, None, "{}: use web_time::Instant", path.display());
    }
}
