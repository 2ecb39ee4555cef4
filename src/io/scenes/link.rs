//! A scene as a link to the explorer's page, whose fragment holds the flags without their dashes:
//! `index.html#re=-0.75&im=0.1&zoom=50`.
//!
//! Links come from strangers, so they can name no file.

use crate::error::{quoted, unknown};
use crate::io::field::Parsed;
use crate::io::import::Import;
use crate::names::is_spelling_of;
use crate::scene::{all_keys, key_named, locations, order_of};
use crate::shading::{Kind, PARAMETERS, PATTERNS};
use crate::{Error, Result, Scene};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// Raise this, write it as the key `version`, and migrate in [`read`], when a key changes its meaning or its default.
const FORMAT_VERSION: u32 = 1;
/// All but what chat programs and shells leave alone. A `+` is a plus, as formulas need, and never a space.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b',').remove(b'+').remove(b'/').remove(b':');
/// Their defaults depend on no other key, so a link leaves them out while they have those.
const OPTIONAL_KEYS: [&str; 5] = ["rotate", "iterations", "samples", "colouring", "interior"];
/// Their flags may be given several times.
const REPEATABLE_KEYS: [&str; 2] = ["let", "parameter"];

/// What follows the `#`, if the text is a link.
pub(super) fn fragment_of(text: &str) -> Option<&str> {
    let text = text.trim().trim_start_matches('<').trim_end_matches('>');
    let (page, fragment) = text.split_once('#').filter(|_| !text.contains('\n'))?;
    let path = page.split('?').next().unwrap_or(page);
    let is_page = !page.contains(char::is_whitespace) && (page.contains("://") || path.ends_with(".html"));
    // A comment or a colour starts with `#` too.
    let starts_with_key = fragment.split_once('=').is_some_and(|(key, _)| all_keys().any(|known| known == key));
    (is_page || page.is_empty() && starts_with_key).then_some(fragment)
}

fn decoded(text: &str) -> Parsed<String> {
    let decoded = percent_decode_str(text).decode_utf8();
    Ok(decoded.map_err(|_| format!("{} is not percent-encoded UTF-8", quoted(text)))?.into_owned())
}

fn is_switch(key: &str) -> bool {
    PARAMETERS.iter().any(|parameter| parameter.key == key && matches!(parameter.kind, Kind::Switch))
}

fn check_version(text: &str) -> Parsed<()> {
    match text.parse() {
        Ok(1..=FORMAT_VERSION) => Ok(()),
        _ => Err(format!("its version is {}, and this program's is {FORMAT_VERSION}; upgrade", quoted(text)).into()),
    }
}

fn location(name: &str) -> Parsed<Scene> {
    let all = locations();
    let found = all.iter().find(|location| is_spelling_of(name, &location.name));
    let names = all.iter().map(|location| location.name.as_str());
    let remedy = "a link holds KEY=VALUE pairs with & between them";
    Ok(found.ok_or_else(|| unknown("location", name, names, remedy))?.scene.clone())
}

/// A first item without a value may name a built-in location, as a command's FILE does.
pub(super) fn read(text: &str, import: &mut Import<'_>) -> Parsed<()> {
    let mut entries: Vec<(&str, String)> = Vec::new();
    let items = fragment_of(text).unwrap_or_default().split('&').filter(|item| !item.is_empty());
    for (index, item) in items.enumerate() {
        let (name, value) = item.split_once('=').map_or((item, None), |(name, value)| (name, Some(value)));
        let name = decoded(name)?;
        let (key, value) = match (key_named(&name), value.map(decoded).transpose()?) {
            (Some(key), Some(value)) => (key, value),
            (Some(key), None) if is_switch(key) => (key, "true".to_owned()),
            (Some(key), None) => return Err(format!("{key} has no value; the link may have been cut short").into()),
            (None, Some(version)) if name == "version" => {
                check_version(&version)?;
                continue;
            }
            (None, None) if index == 0 => {
                import.scene = location(&name)?;
                continue;
            }
            (None, _) => return Err(unknown("key", &name, all_keys(), "the keys are a scene's flags").into()),
        };
        match entries.iter_mut().find(|(earlier, _)| *earlier == key) {
            Some((_, earlier)) if REPEATABLE_KEYS.contains(&key) => earlier.extend([";", &value]),
            Some((_, earlier)) => *earlier = value,
            None => entries.push((key, value)),
        }
    }
    entries.sort_by_key(|(key, _)| order_of(key));
    for (key, value) in entries {
        import.set(key, value)?;
    }
    import.scene.check_names_no_file().map_err(|error| error.to_string().into())
}

impl Scene {
    fn check_names_no_file(&self) -> Result<()> {
        if PATTERNS.contains(&self.style.texture()) {
            return Ok(());
        }
        Err(Error::invalid("texture", format!("a link cannot hold a file, only one of {}", PATTERNS.join(", "))))
    }

    /// What follows the `#` in a link to this scene. It has no size, since the picture fills the page.
    pub(crate) fn to_fragment(&self) -> Result<String> {
        self.check_names_no_file()?;
        let default = Self::default();
        let is_needed = |(key, value): &(&str, String)| {
            let is_optional = OPTIONAL_KEYS.contains(key) || *key == "power" && self.formula == default.formula;
            *key != "size" && !(is_optional && default.get(key).as_ref() == Some(value))
        };
        let item = |(key, value): (&str, String)| format!("{key}={}", utf8_percent_encode(&value, ESCAPED));
        Ok(Vec::from_iter(self.stored_entries().into_iter().filter(is_needed).map(item)).join("&"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shading::EXAMPLES;

    fn open(fragment: &str) -> Result<Scene> {
        Scene::open(format!("https://example.org/mandelscope/#{fragment}"))
    }

    #[test]
    fn a_link_holds_a_whole_scene() {
        let mut scenes = Vec::from_iter(locations().into_iter().map(|location| location.scene));
        for keys in [
            &[("palette", "#001, rgb(9 9 90%),white"), ("reverse", "true"), ("rays", "1/7,.(01)")][..],
            &[("let", "a=1,2;b=0.5,0"), ("formula", "z^2 + a*c; conj(z)^3 + b"), ("transform", "auto")],
            &[("formula", "negabrot"), ("power", "2")],
            &[("colouring", EXAMPLES[0].name)],
        ] {
            scenes.push(keys.iter().fold(Scene::default(), |scene, (key, value)| scene.with(key, value).unwrap()));
        }
        for mut scene in scenes {
            let fragment = scene.to_fragment().unwrap();
            assert!(!fragment.contains([' ', '#', '\'', '(', '\n']), "{fragment}");
            scene.size = Scene::default().size;
            assert_eq!(open(&fragment).unwrap().entries(), scene.entries());
        }
        assert_eq!(Scene::default().to_fragment().unwrap(), "re=-0.75&im=0&zoom=1.5");
    }

    #[test]
    fn a_typed_link_means_what_its_flags_do() {
        let scene = open("rabbit&zoom=1e+3&coloring=stripes&reverse&formula=z^2+a*c+b&let=a=1,0&let=b=0,1&version=1");
        let keys = [("zoom", "1000"), ("colouring", "stripes"), ("reverse", "true"), ("let", "a=1,0;b=0,1")];
        let expected =
            keys.iter().fold(Scene::open("rabbit").unwrap(), |it, (key, value)| it.with(key, value).unwrap());
        assert_eq!(scene.unwrap(), expected.with("formula", "z^2+a*c+b").unwrap());
        for text in ["index.html#zoom=3", "#zoom=3", " <http://localhost:8000/?a=b#zoom=3>\n"] {
            assert_eq!(fragment_of(text), Some("zoom=3"), "{text}");
        }
        for text in ["#001,white", "# zoom=3", "see a.html#zoom=3", "#zoom=3\nre=1", "a#b.toml"] {
            assert_eq!(fragment_of(text), None, "{text}");
        }
    }

    #[test]
    fn a_bad_link_is_refused_with_its_cause_and_opens_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let palette = folder.path().join("a.map");
        std::fs::write(&palette, "0 0 0\n9 9 9\n").unwrap();
        for (fragment, cause) in [
            ("zom=3", "did you mean 'zoom'"),
            ("re=0&zoom", "cut short"),
            ("zoom=%FF", "UTF-8"),
            ("zoom=-1", "the link: zoom"),
            ("rabit", "did you mean 'rabbit'"),
            ("version=2", "upgrade"),
            ("texture=//server/a.png", "cannot hold a file"),
            ("colouring=mine.wgsl", "is a file"),
            (&format!("palette={}", palette.display()), "palette"),
        ] {
            let error = open(fragment).unwrap_err().to_string();
            assert!(error.contains(cause), "{fragment}: {error}");
        }
    }
}
