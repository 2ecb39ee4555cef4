//! XaoS's `.xpf`: commands in parentheses, run in order.

mod formulas;
mod user;

use super::recurrence::Recurrence;
use crate::io::field::{Field, Fields, ParseError, Parsed};
use crate::io::import::{Cycle, Import, MIRROR, changes_shape};
use crate::io::text::{self, find_unquoted, without_comment};
use crate::number::{Decimal, DecimalComplex};
use crate::shading::Curve;
use formulas::Formula;

/// The point that each `plane` shows at the pixel c, and the pole of those that are plain inversions.
const PLANES: [(&str, Option<&str>); 7] = [
    ("c", None),
    ("1/c", Some("0")),
    ("1/c + 0.25", Some("0.25")),
    ("c/2 - c^2/4", None),
    ("1/(2*c) - 1/(4*c^2)", None),
    ("0.25 - 1/(4*c^2)", None),
    ("1/c - 1.40115", Some("-1.40115")),
];
const COUNTS_PER_COLOUR: usize = 8;
/// The commands whose effect a later `formula` undoes.
const RESET_BY_FORMULA: [&str; 6] = ["view", "animateview", "angle", "julia", "juliaseed", "perturbation"];
const ANIMATION_COMMANDS: [&str; 9] =
    ["morphview", "moveview", "smoothmorph", "morphjulia", "morphangle", "zoom", "unzoom", "load", "play"];
/// Of the commands that sound as if they changed the shape, those that are read or that only steer its window.
const KNOWN_COMMANDS: &str = "formula julia juliaseed perturbation angle plane fastjulia fastrotate zoomcenter \
    rotationspeed autorotate";
const STYLE_COMMANDS: [&str; 11] = [
    "palette",
    "defaultpalette",
    "shiftpalette",
    "incoloring",
    "outcoloring",
    "intcoloring",
    "outtcoloring",
    "filter",
    "cycling",
    "text",
    "line",
];

/// Each command as a field. A line that starts none is ignored, as it may be the prose of a mail.
fn commands(text: &str) -> Parsed<Fields> {
    let unclosed = |line: usize| ParseError::at(line, "this command has no closing )");
    let mut commands = Fields::default();
    // The first line and the text so far of a command that goes on to the next line.
    let mut unfinished: Option<(usize, String)> = None;
    for (number, line) in text::lines(text) {
        let mut rest = without_comment(line);
        loop {
            let (first_line, mut words) = match unfinished.take() {
                Some(command) => command,
                None => {
                    let Some(inside) = rest.trim_start().strip_prefix('(') else { break };
                    rest = inside;
                    (number, String::new())
                }
            };
            let Some(end) = find_unquoted(rest, &['(', ')']) else {
                words.extend([rest, " "]);
                unfinished = Some((first_line, words));
                break;
            };
            words.extend([&rest[..end], " "]);
            rest = rest[end..].strip_prefix(')').ok_or_else(|| unclosed(first_line))?;
            let (name, arguments) = words.trim_start().split_once(char::is_whitespace).unwrap_or_default();
            commands.push(first_line, &name.to_ascii_lowercase(), arguments)?;
        }
    }
    match unfinished {
        Some((first_line, _)) => Err(unclosed(first_line)),
        None => Ok(commands),
    }
}

/// The commands that are still in force at the end.
fn in_force(commands: &Fields) -> Parsed<Fields> {
    let mut all: Vec<Field<'_>> = Vec::new();
    let mut is_user_formula = false;
    for command in commands.iter() {
        match command.name {
            "initstate" => is_user_formula = false,
            "formula" => is_user_formula = command.text.ends_with("user"),
            // Typing a formula chooses it too.
            "usrform" if !is_user_formula => {
                is_user_formula = true;
                all.push(Field { name: "formula", text: "'user", ..command });
            }
            _ => {}
        }
        all.push(command);
    }
    let last = |name: &str| all.iter().rposition(|command| command.name == name);
    let start = last("initstate");
    let formula = last("formula");
    let mut kept = Fields::default();
    for (index, command) in all.iter().enumerate().skip(start.unwrap_or(0)) {
        if Some(index) >= formula || !RESET_BY_FORMULA.contains(&command.name) {
            kept.push(command.line, if command.name == "animateview" { "view" } else { command.name }, command.text)?;
        }
    }
    if ["initstate", "formula", "view"].iter().all(|name| kept.get(name).is_none()) {
        return Err("not a XaoS position, which has commands such as `(view -0.75 0 2.5 2.5)`".into());
    }
    Ok(kept)
}

/// XaoS gives a box, and shows the smallest view that contains it.
fn view(commands: &Fields, home: &str, import: &mut Import<'_>) -> Parsed<()> {
    let view = commands.get("view").unwrap_or(Field { line: 1, name: "view", text: home });
    let [re, im, width, height] = view.exactly()?;
    import.derive("re", re.text, re)?;
    import.derive("im", im.text, im)?;
    let height_log2 = height.decimal()?.log2().max(width.decimal()?.log2() - import.aspect().log2());
    if !height_log2.is_finite() {
        return Err(view.error("its width and height are 0"));
    }
    import.derive("zoom", Decimal::from_log2(2.0 - height_log2), view)?;
    import.set("rotate", 0.0 - commands.parse_or("angle", 0.0, Field::number)?)?;
    import.transform(MIRROR, view)
}

/// Sets the formula and the view on the position's `plane`.
fn place(commands: &Fields, formula: &Formula<'_>, import: &mut Import<'_>) -> Parsed<()> {
    let (map, pole) = PLANES[commands.parse_or("plane", 0, |field| field.whole(PLANES.len() as u32 - 1))? as usize];
    let show = |recurrence: Recurrence, import: &mut Import<'_>| {
        recurrence.apply(formula.field, import).and_then(|()| view(commands, formula.home, import))
    };
    // A projection keeps z^p + c what it is, with its speed and its mathematics.
    if let Some(pole) = pole {
        let before = import.scene.clone();
        show(formula.recurrence.clone(), import)?;
        let inverted = import.scene.view().inverted(DecimalComplex { re: pole.parse()?, im: Decimal::default() });
        if let Some(view) = inverted.filter(|_| import.scene.formula.is_multibrot()) {
            import.scene.set_view(view);
            return Ok(());
        }
        import.scene = before;
    }
    show(formula.recurrence.clone().on_plane(map), import)
}

fn palette(list: Field<'_>, count_lead: i32, import: &mut Import<'_>) -> Parsed<()> {
    let colour =
        |word: Field<'_>| match u32::from_str_radix(word.text.trim_matches(['"', '#']), 16).map(u32::to_be_bytes) {
            Ok([0, colour @ ..]) => Ok(colour),
            _ => Err(word.is_not("a colour such as \"ffaa00\"")),
        };
    let colours = list.exactly::<31>()?.into_iter().map(colour).collect::<Parsed<Vec<_>>>()?;
    import.palette(Curve::Straight, &colours, None)?;
    import.interior(colours[0])?;
    // Each count's colour belongs in the middle of its band, and the count 0 has the second colour.
    let counts = (colours.len() * COUNTS_PER_COLOUR) as f64;
    import.cycle(Cycle { offset: (0.5 - f64::from(count_lead)) / counts, ..Cycle::every(counts, 0) })?;
    import.plain_look(true)
}

pub(super) fn read(text: &str, import: &mut Import<'_>) -> Parsed<()> {
    let commands = in_force(&commands(text)?)?;
    if let Some(command) = commands.iter().find(|command| ANIMATION_COMMANDS.contains(&command.name)) {
        return Err(command.unsupported("its animations"));
    }
    let is_known = |name: &str| KNOWN_COMMANDS.split_whitespace().any(|known| known == name);
    for command in commands.iter().filter(|command| changes_shape(command.name) && !is_known(command.name)) {
        import.pass_over(command)?;
    }
    let formula = formulas::read(&commands, import)?;
    place(&commands, &formula, import)?;
    import.limit(commands.get("maxiter"), 170)?;
    // In other formulas than z^p + c the radius may decide the shape.
    if let Some(field) =
        commands.get("bailout").or(Some(formula.field).filter(|_| !import.scene.formula.is_multibrot()))
    {
        import.escape_radius(formula.escape_radius, field)?;
    }
    let colours = commands.get("palettecolors");
    if let Some(list) = colours {
        palette(list, formula.count_lead, import)?;
    }
    for command in commands.iter().filter(|command| STYLE_COMMANDS.contains(&command.name)) {
        let is_replaced = colours.is_some() && command.name.ends_with("palette") && command.name != "shiftpalette";
        if !is_replaced && command.text != "0" && !command.text.ends_with("#f") {
            import.skip(command.name);
        }
    }
    Ok(())
}
