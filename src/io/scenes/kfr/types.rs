//! Kalles Fraktaler's numbered fractal types.

use crate::io::field::{Field, Fields, Parsed};
use crate::io::scenes::recurrence::{MULTIBROT, Recurrence, substituted};
use std::ops::RangeInclusive;

/// The types from this number on converge, and have no escape radius.
pub(super) const FIRST_CONVERGING: u32 = 97;
/// Kalles Fraktaler goes on to 1e-12, which is lost in the rounding of our shaders.
const CONVERGED: f64 = 1e-4;
/// Kalles Fraktaler counts z from the critical point 1 in these.
const FROM_ONE: RangeInclusive<u32> = 97..=100;
const ANY_POWER: RangeInclusive<u32> = 2..=u32::MAX;

/// Each type's number, its powers, and its step. `x` and `y` are the parts of z, and `a` is `FactorA`.
#[rustfmt::skip]
pub(super) const TYPES: &[(u32, RangeInclusive<u32>, &str)] = &[
    (0, ANY_POWER, MULTIBROT),
    (1, 2..=5, "absx(absy(z))^p + c"),
    (2, 2..=5, "absx(absy(z^p)) + c"),
    (3, 2..=5, "absx(z^p) + c"),
    (4, 2..=2, "conj(z)^p + c"),
    (4, 3..=3, "-conj(z)^p + c"),
    (4, 4..=5, "conj(z)^p + c"),
    (5, 2..=2, "absx(conj(z)^p) + c"),
    (6, 2..=2, "conj(absx(z))^p + c"),
    (7, 2..=2, "conj(absy(z))^p + c"),
    (8, 2..=2, "absx(conj(absx(z))^p) + c"),
    (9, 2..=2, "absx(conj(absy(z))^p) + c"),
    (10, 3..=3, "conj(absy(absx(z)^p)) + c"),
    (11, 3..=3, "absx(z)^p + c"),
    (12, 3..=3, "absy(z)^p + c"),
    (13, 3..=3, "absy(z^p) + c"),
    (14, 3..=3, "re(absx(z)^3) - i*y*absx(3*x^2 - y^2) + c"),
    (15, 4..=4, "absy(z)^p + c"),
    (16, 4..=4, "absx(z)^p + c"),
    (17, 4..=4, "conj(absx(z))^p + c"),
    (18, 4..=4, "absx(absy(z)^p) + c"),
    (19, 4..=4, "absx(absx(z)^p) + c"),
    (20, 4..=4, "absx(conj(absx(z))^p) + c"),
    (21, 4..=4, "absy(z^p) + c"),
    (22, 4..=4, "absx(conj(z)^p) + c"),
    (23, 4..=4, "conj(absx(z^2))^2 + c"),
    (24, 4..=4, "absx(z^2)^2 + c"),
    (25, 4..=4, "absx(conj(absx(z^2))^2) + c"),
    (26, 4..=4, "absx(absx(z^2)^2) + c"),
    (27, 5..=5, "absx(z)^p + c"),
    (28, 5..=5, "conj(absx(z))^p + c"),
    (29, 5..=5, "absx(conj(z)^p) + c"),
    (30, 5..=5, "conj(absy(absx(z)^p)) + c"),
    (31, 5..=5, "re(absx(z)^5) - i*y*absx(5*x^4 - 10*x^2*y^2 + y^4) + c"),
    (32, 5..=5, "re(absx(z)^5) + i*y*absx(5*x^4 - 10*x^2*y^2 + y^4) + c"),
    (33, 4..=4, "z^2*absx(absy(z))^2 + c"),
    (34, 4..=4, "absx(absy(z)^2)^2 + c"),
    (35, 4..=4, "conj(absx(absx(z)^2))^2 + c"),
    (36, 4..=4, "absx(absx(z)^2)^2 + c"),
    (37, 4..=4, "absx(absx(absy(z)^2)^2) + c"),
    (38, 4..=4, "absx(conj(absx(absx(z)^2))^2) + c"),
    (39, 4..=4, "absx(absx(absx(z)^2)^2) + c"),
    (40, 6..=6, "z^3*absx(absy(z))^3 + c"),
    (41, 2..=2, "absx(absy(z))^2 - absx(absy(z)) + c"),
    (42, 3..=3, "a*z^2 + z^3 + c"),
    (43, 3..=3, "a*z^2 - z^3 + c"),
    (44, 3..=3, "2*z^2 - z^3 + c"),
    (45, 4..=4, "a*z^2 + z^4 + c"),
    (46, 4..=4, "a*z^2 - z^4 + c"),
    (47, 5..=5, "a*z^2 + z^5 + c"),
    (48, 5..=5, "a*z^2 - z^5 + c"),
    (49, 6..=6, "a*z^2 + z^6 + c"),
    (50, 6..=6, "a*z^2 - z^6 + c"),
    (51, 4..=4, "z^2*absx(absy(z^2)) + c"),
    (52, 2..=2, "x^2 - y^2 + i*(2*re(a)*x*y + im(a)*x^2) + c"),
    (53, 2..=2, "x^2 + y^2 + i*(2*re(a)*x*y + im(a)*x^2) + c"),
    (54, 2..=2, "z*absx(absy(z)) + c"),
    (55, 3..=3, "z*absx(absy(z))^2 + c"),
    (56, 3..=3, "z^2*absx(absy(z)) + c"),
    (57, 4..=4, "z*absx(absy(z))^3 + c"),
    (58, 4..=4, "z^2*absx(absy(z))^2 + c"),
    (59, 4..=4, "z^3*absx(absy(z)) + c"),
    (60, 5..=5, "z*absx(absy(z))^4 + c"),
    (61, 5..=5, "z^2*absx(absy(z))^3 + c"),
    (62, 5..=5, "z^3*absx(absy(z))^2 + c"),
    (63, 5..=5, "z^4*absx(absy(z)) + c"),
    (64, 6..=6, "z*absx(absy(z))^5 + c"),
    (65, 6..=6, "z^2*absx(absy(z))^4 + c"),
    (66, 6..=6, "z^3*absx(absy(z))^3 + c"),
    (67, 6..=6, "z^4*absx(absy(z))^2 + c"),
    (68, 6..=6, "z^5*absx(absy(z)) + c"),
    (69, 2..=2, "x^2 - y^2 + i*(2*re(a)*absx(x*y) + im(a)*x^2) + c"),
    (70, 2..=2, "x^2 + y^2 + i*(2*re(a)*absx(x*y) + im(a)*x^2) + c"),
    (71, 2..=2, "z^2*exp(2*a/z) + c"),
    (72, 2..=2, "re(z^2) + i*im(z^2)*(1 - sin(im(z^2))) + c"),
    (73, 2..=2, "re(z^2) + i*re(a)*x*y*(im(a) + cos(re(a)*x*y)) + c"),
    (74, 2..=4, "z^p*(x^2 + y^2)^(re(a)/2) + c"),
    (75, 2..=2, "x^2 - y*absx(y) + 2*i*x*y + c"),
    (76, 3..=3, "-re(z^3) - i*y*absx(3*x^2 - y^2) + c"),
    (77, 2..=2, "z^2 - y^2*(2 + 4*y) + c"),
    (78, 2..=2, "x^2 - y*absx(y) + 2*i*x*absx(y) + c"),
    (79, 2..=2, "(z + a/z)^2 + c"),
    (80, 4..=4, "(z*absx(absy(z)) - z)^2 + c"),
    (81, 4..=4, "absx(absy(z*absx(absy(z)) - z))^2 + c"),
    (82, 4..=4, "absx((z*absx(absy(z)) - z)^2) + c"),
    (83, 4..=4, "absx(absy((z*absx(absy(z)) - z)^2)) + c"),
    (84, 3..=3, "absx(re(z^3)) - i*y*absx(3*x^2 - y^2) + c"),
    (85, 3..=3, "im(absy(z)^3) - i*x*absx(x^2 - 3*y^2) + c"),
    (86, 3..=3, "absx(im(z^3)) - i*x*absx(x^2 - 3*y^2) + c"),
    (87, 5..=5, "im(absy(z)^5) - i*x*absx(x^4 - 10*x^2*y^2 + 5*y^4) + c"),
    (88, 5..=5, "absx(im(z^5)) - i*x*absx(x^4 - 10*x^2*y^2 + 5*y^4) + c"),
    (89, 5..=5, "absx(re(z^5)) - i*y*absx(5*x^4 - 10*x^2*y^2 + y^4) + c"),
    (90, 5..=5, "absx(re(z^5)) + i*y*absx(5*x^4 - 10*x^2*y^2 + y^4) + c"),
    (91, 2..=2, "conj(absx(z + 1.75) - 1.75)^2 - 4.8125 + c"),
    (92, 2..=2, "exp(z) + c"),
    (93, 2..=2, "cos(z) + c"),
    (94, 2..=2, "sin(z) + c"),
    (95, 2..=4, "z^p/(1 + z^(p - 1)) + c"),
    (96, 2..=2, "z^4/(4*(z + 1)^2) + z^2/(z + 1) + c"),
    (97, 3..=3, "nova"),
    (98, 2..=5, "nova"),
    (99, 2..=5, "z*((p - 1)*z^p + p + 1)/((p + 1)*z^p + p - 1) + c"),
    (100, 2..=3, "p*z/(z^p + p - 1) + c"),
    (101, 2..=2, "z^4/(4*(z + 1)*((z + 1)^2 + 1)) + c"),
    (101, 3..=3, "z^4*(4*z^3 + 18*z^2 + 24*z + 9)/(10*(z + 1)^6 + 16*(z + 1)^3 + 1) + c"),
    (102, 3..=3, "z^3*(5*z^3 + 21*z^2 + 30*z + 15)/(9*(z + 1)^5) + c"),
];

/// A row of [`TYPES`] in one of its powers, from the seed 0.
pub(super) fn recurrence_of(number: u32, power: u32, step: &str) -> Recurrence {
    let step = substituted(&substituted(step, "x", "re(z)"), "y", "im(z)");
    let start = if FROM_ONE.contains(&number) { "1" } else { "0" };
    Recurrence { converge: (number >= FIRST_CONVERGING).then_some(CONVERGED), ..Recurrence::new(step) }
        .with_power(power)
        .starting_at(start)
}

pub(super) fn read(kind: Field<'_>, fields: &Fields) -> Parsed<Recurrence> {
    let number = kind.whole(u32::MAX)?;
    let power = fields.parse_or("Power", 2, |field| field.whole(u32::MAX))?;
    let rows: Vec<_> = TYPES.iter().filter(|(known, ..)| *known == number).collect();
    match (rows.iter().find(|(_, powers, _)| powers.contains(&power)), &rows[..]) {
        (Some((.., step)), _) => Ok(recurrence_of(number, power, step)),
        // A type with a single power ignores the key.
        (None, [(_, powers, step)]) if powers.start() == powers.end() => {
            Ok(recurrence_of(number, *powers.start(), step))
        }
        (None, []) => Err(kind.unsupported(format_args!("formula {number}"))),
        (None, _) => Err(fields.get("Power").unwrap_or(kind).is_not(format_args!("a power that formula {number} has"))),
    }
}
