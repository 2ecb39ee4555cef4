//! The colours of a `.par` entry, and how counts choose among them.

use super::types::{Type, is_bof};
use crate::error::quoted;
use crate::io::field::{Field, Fields, Parsed};
use crate::io::import::{Cycle, Import};
use crate::io::palettes::map::{self, COLOURS};
use crate::io::text;
use crate::shading::Curve;
use std::fs::File;
use std::path::Path;

/// The digits of a six-bit channel.
const DIGITS: &str = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_`abcdefghijklmnopqrstuvwxyz";
const UNSET: [u8; 3] = [widened(40); 3];
/// The release that an entry is of if it does not say, and the one that a bare `reset` means.
const LAST_RELEASE: u32 = 2004;
const BARE_RESET: u32 = 1730;
/// Up to this release, `logmap` was worked out in low precision.
const LAST_ROUGH_LOGMAP: u32 = 1920;
const MIXING_OUTSIDES: [&str; 5] = ["real", "imag", "mult", "summ", "atan"];

/// Six bits as eight, so that 63 is full brightness as on a VGA screen.
const fn widened(channel: u8) -> u8 {
    channel << 2 | channel >> 4
}

/// Three digits a colour, and `<n>` for n colours blended between two.
fn decode(field: Field<'_>) -> Parsed<Vec<[u8; 3]>> {
    let mut colours: Vec<[usize; 3]> = Vec::new();
    let mut rest = field.text;
    while !rest.is_empty() && colours.len() <= COLOURS {
        let unparsed = Field { text: rest, ..field };
        let mut blended = 0;
        if !colours.is_empty()
            && let Some(inside) = rest.strip_prefix('<')
            && let Some((count, after)) = inside.split_once('>')
        {
            blended = Field { text: count, ..field }.byte()?.into();
            rest = after;
        }
        let mut digits = rest.chars().map(|digit| DIGITS.find(digit));
        let [Some(red), Some(green), Some(blue)] = std::array::from_fn(|_| digits.next().flatten()) else {
            return Err(unparsed.is_not("a colour of three digits"));
        };
        let from = colours.last().copied().unwrap_or_default();
        let to = [red, green, blue];
        let steps = blended + 1;
        for step in 1..=steps {
            let blend = |channel: usize| (from[channel] * (steps - step) + to[channel] * step + steps / 2) / steps;
            colours.push(std::array::from_fn(blend));
        }
        rest = &rest[3..];
    }
    if colours.len() > COLOURS {
        return Err(field.error(format_args!("past the limit of {COLOURS} colours")));
    }
    Ok(colours.into_iter().map(|colour| colour.map(|channel| widened(channel as u8))).collect())
}

/// The colours of a map that lies beside the file, or in `maps` beside its folder as Fractint's own do.
fn named_map(name: Field<'_>, folder: &Path, import: &mut Import<'_>) -> Parsed<Option<Vec<[u8; 3]>>> {
    let file = name.text.trim_start_matches('@').rsplit(['/', '\\', ':']).next().unwrap_or_default();
    let file = Path::new(file).with_extension("map").display().to_string();
    // DOS file names ignore case.
    let spellings = [file.clone(), file.to_lowercase(), file.to_uppercase()];
    let mut paths = [".", "maps", "../maps"]
        .iter()
        .flat_map(|place| spellings.iter().map(move |file| folder.join(place).join(file)));
    let Some(path) = paths.find(|path| path.is_file()) else {
        import.warn(format!("its palette {} is not beside it; give the file with --palette", quoted(&file)));
        return Ok(None);
    };
    let mut read = || map::colours(&text::read(File::open(&path)?)?, import);
    read().map(Some).map_err(|cause| name.error(format_args!("{}: {cause}", path.display())))
}

/// How an entry chooses among its colours, in the terms of our `fractint` colouring.
struct Rule {
    outside: &'static str,
    sectors: Option<u32>,
    logmap: i32,
    release: u32,
    /// The index that `outside` gives every point that escapes.
    fixed_outside: Option<usize>,
}

impl Rule {
    /// The entry's keys that change it.
    fn keys(&self) -> impl Iterator<Item = &'static str> {
        let is_mixed = MIXING_OUTSIDES.contains(&self.outside) || self.fixed_outside.is_some();
        let keys = [("logmap", self.logmap != 0), ("decomp", self.outside == "decomp"), ("outside", is_mixed)];
        keys.into_iter().filter(|(_, is_set)| *is_set).map(|(name, _)| name)
    }
}

fn logmap(field: Field<'_>) -> Parsed<i32> {
    Ok(match field.text.to_ascii_lowercase().chars().next() {
        Some('n') => 0,
        Some('y') => 1,
        Some('o') => -1,
        _ => field.number()?.clamp(-1e9, 1e9) as i32,
    })
}

fn rule(fields: &Fields, kind: &Type<'_>, import: &mut Import<'_>) -> Parsed<Rule> {
    let release = |field: Field<'_>| if field.text.is_empty() { BARE_RESET } else { field.whole(9999).unwrap_or(0) };
    let release = fields.get("reset").map_or(LAST_RELEASE, release);
    let logmap = fields.parse_or("logmap", 0, logmap)?;
    let mut rule = Rule { outside: "iter", sectors: None, logmap, release, fixed_outside: None };
    if logmap != 0 && release <= LAST_ROUGH_LOGMAP {
        import.approximate("logmap");
    }
    if let Some(field) = fields.get("outside").filter(|field| !["iter", "-1"].contains(&field.text)) {
        match (MIXING_OUTSIDES.iter().find(|name| name.eq_ignore_ascii_case(field.text)), field.text.parse()) {
            (Some(name), _) => rule.outside = name,
            (_, Ok(index)) => rule.fixed_outside = Some(index),
            _ => import.skip(field.name),
        }
    }
    if let Some(roots) = kind.basins {
        (rule.outside, rule.sectors) = ("root", Some(roots));
    }
    if let Some(field) =
        fields.get("decomp").and_then(|field| field.parts('/').next()).filter(|field| field.text != "0")
    {
        match field.whole(COLOURS as u32) {
            Ok(sectors) if sectors > 1 && sectors.is_power_of_two() => {
                (rule.outside, rule.sectors) = ("decomp", Some(sectors))
            }
            _ => import.skip(field.name),
        }
    }
    Ok(rule)
}

/// Indices past the last colour go round again, without the first.
fn wrapped(index: usize) -> usize {
    if index < COLOURS { index } else { (index - 1) % (COLOURS - 1) + 1 }
}

fn inside(fields: &Fields, rule: &Rule, colours: Option<&[[u8; 3]]>, import: &mut Import<'_>) -> Parsed<()> {
    let name = fields.get("inside").map_or("1".to_owned(), |field| field.text.to_ascii_lowercase());
    let formula = &import.scene.formula;
    let index = match (name.as_str(), name.parse()) {
        ("maxiter" | "-1", _) if rule.logmap != 0 => COLOURS - 1,
        ("maxiter" | "-1", _) => import.scene.iterations.unwrap_or_default() as usize,
        (_, Ok(index)) => index,
        ("bof60" | "bof61" | "period", _) if formula.is_multibrot() => {
            // Ours counts a Julia set's first point too, and gives periods colours of its own.
            if formula.julia.is_some() || name == "period" {
                import.approximate("inside");
            }
            return import.set("interior", name);
        }
        _ => {
            import.skip("inside");
            return Ok(());
        }
    };
    colours.map_or(Ok(()), |colours| import.interior(colours[wrapped(index)]))
}

fn by_rule(rule: &Rule, colours: &[[u8; 3]], kind: &Type<'_>, import: &mut Import<'_>) -> Parsed<()> {
    import.palette(Curve::Steps, colours, None)?;
    import.cycle(Cycle::every(COLOURS as f64, 0))?;
    import.set("colouring", "fractint")?;
    import.set("count-shift", -kind.count_lead)?;
    import.set("outside", rule.outside)?;
    // Its fourth powers may stop between their two squarings.
    if rule.outside != "iter" && kind.field.text.ends_with('4') {
        import.approximate("the last z");
    }
    if let Some(sectors) = rule.sectors {
        import.derive("sectors", sectors, kind.field)?;
    }
    import.set("logmap", rule.logmap)?;
    import.set("count-limit", import.scene.iterations.unwrap_or(1))?;
    import.set("fractint-release", rule.release)
}

pub(super) fn read(fields: &Fields, kind: &Type<'_>, folder: &Path, import: &mut Import<'_>) -> Parsed<()> {
    let colours = match (fields.get("colors"), fields.get("map")) {
        (Some(field), _) if !field.text.starts_with('@') => decode(field).map(Some),
        (Some(name), _) | (None, Some(name)) => named_map(name, folder, import),
        (None, None) => Ok(None),
    };
    // Mail often broke these long lines, and the place is still worth having.
    let colours = colours.unwrap_or_else(|error| {
        import.warn(format!("{error}; the palette is skipped"));
        None
    });
    let colours = colours.map(|colours| [colours, vec![UNSET; COLOURS]].concat()[..COLOURS].to_vec());
    let rule = rule(fields, kind, import)?;
    inside(fields, &rule, colours.as_deref(), import)?;
    // These choose colours by something other than the count.
    let is_replaced =
        ["potential", "distest"].iter().any(|name| fields.get(name).is_some_and(|field| field.text != "0"));
    match (colours, rule.fixed_outside) {
        (None, _) => rule.keys().for_each(|name| import.skip(name)),
        (Some(colours), _) if is_replaced => import.palette(Curve::Straight, &colours[1..], None)?,
        (Some(colours), _) if import.options.is_recoloured => {
            import.palette(Curve::Steps, &colours[1..], None)?;
            // Our own fit to the view is logarithmic too.
            if rule.logmap == 0 {
                import.cycle(Cycle::every(COLOURS as f64 - 1.0, (kind.count_lead + 1).unsigned_abs()))?;
            }
        }
        (Some(colours), Some(index)) if !is_bof(fields) => {
            import.palette(Curve::Steps, &[colours[wrapped(index)]], None)?;
            import.plain_look(true)?;
        }
        (Some(colours), fixed_outside) => {
            // The palette cannot be one colour while the interior needs it whole.
            if fixed_outside.is_some() {
                import.skip("outside");
            }
            by_rule(&rule, &colours, kind, import)?;
        }
    }
    Ok(())
}
