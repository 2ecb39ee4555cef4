use super::*;
use crate::Scene;
use num_complex::Complex64;

fn formula(text: &str) -> Formula {
    Scene::default().with("let", "a=0.5,-2").unwrap().with("formula", text).unwrap().formula
}

fn refusal(key: &str, text: &str) -> String {
    Scene::default().with(key, text).unwrap_err().to_string()
}

/// The first step's value and its Jacobian by z.
fn evaluate(text: &str, z: Complex64, c: Complex64) -> (Complex64, [f64; 4]) {
    let tape = formula(text).plain_tape(Stage::Phase(0), 64);
    let mut machine = tape.in_f64();
    machine.set(register::Z, &[z.re, z.im]);
    machine.set(register::PREVIOUS, &[0.25, 0.0]);
    machine.set(register::POINT, &[c.re, c.im]);
    machine.run();
    let [re, im] = machine.outputs(plain_output::NEXT);
    (Complex64::new(re, im), machine.outputs(plain_output::BY_Z))
}

#[test]
fn each_operator_and_function_has_its_value_and_its_derivative() {
    let (z, c) = (Complex64::new(-0.7, -0.4), Complex64::new(0.3, 0.9));
    for (text, expected) in [
        ("-z^2", -(z * z)),
        ("2^3^2 + z", z + 512.0),
        ("z - c - 1", z - c - 1.0),
        ("z / c / 2 * a", z / c / 2.0 * Complex64::new(0.5, -2.0)),
        ("z^-p", (z * z).inv()),
        ("Z³ − 1e-1·c ** 2", z.powu(3) - 0.1 * c * c),
        ("z^2.5", z.powf(2.5)),
        ("z^c + 2^z", z.powc(c) + z.expf(2.0)),
        ("absx(z) + i*absy(z)", Complex64::new(0.7 - 0.4, -0.4 - 0.7)),
        ("conj(z)*re(z) + im(z) + zp", z.conj() * z.re + z.im + 0.25),
        ("sqrt(z) + exp(z)*log(z)", z.sqrt() + z.exp() * z.ln()),
        ("sin(z) + 2*cos(z) + 3*tan(z)", z.sin() + 2.0 * z.cos() + 3.0 * z.tan()),
        ("sinh(z) + 2*cosh(z) + 3*tanh(z)", z.sinh() + 2.0 * z.cosh() + 3.0 * z.tanh()),
        ("if(z, c, z^3) + if(0, z, c)", z.powu(3) + z),
    ] {
        let (value, [a, b, c_entry, d]) = evaluate(text, z, c);
        assert!((value - expected).norm() < 1e-13, "{text} is {value}, not {expected}");
        for (axis, column) in [(Complex64::ONE, Complex64::new(a, c_entry)), (Complex64::I, Complex64::new(b, d))] {
            let slope = (evaluate(text, z + 1e-6 * axis, c).0 - evaluate(text, z - 1e-6 * axis, c).0) / 2e-6;
            assert!((slope - column).norm() < 1e-6, "{text} has the slope {slope}, not {column}");
        }
    }
}

#[test]
fn every_spelling_of_the_quadratic_runs_the_tuned_loops() {
    for text in [
        "mandelbrot",
        "z*z+c",
        "C + Z²",
        "z^2.0 - -c",
        "(z + 1)^2 - 2*z - 1 + c",
        "z^(4/2) + c; z^p + 1*c",
        "z^1.5*z^0.5 + c;",
    ] {
        assert_eq!(formula(text).whole_power(), Some(2), "{text}");
    }
    for text in ["z^2 + c + 1e-900", "z^2 - c", "absx(z)^2 + c", "z^2 + c; z^3 + c", "z^3/z + c", "(z^4)^0.5 + c"] {
        assert!(!formula(text).is_multibrot(), "{text}");
    }
    assert!(!Scene::default().with("start", "0.1").unwrap().formula.is_multibrot());
    assert_eq!(Scene::default().with("power", "2.00000000000000000000001").unwrap().formula.whole_power(), None);
}

#[test]
fn a_step_s_degree_is_its_growth_at_infinity() {
    for (text, degree) in [
        ("z^2*absx(absy(z))^3 + c", Some(5.0)),
        ("magnet-2", Some(2.0)),
        ("sqrt(z)^7 + z", Some(3.5)),
        ("z^(5/2) + exp(c)", Some(2.5)),
        ("nova", None),
        ("z^2 + sin(z)", None),
    ] {
        assert_eq!(formula(text).degree(0), degree, "{text}");
    }
}

#[test]
fn a_mistake_is_shown_at_its_place() {
    for (text, message) in [
        ("z^2 + ", "at character 6: the text ends"),
        ("2z + c", "at character 2: an operator should come before 'z'"),
        ("z^2 + (c", "at character 9: the text ends where ')'"),
        ("z^2 + b", "at character 7: unknown name 'b'"),
        ("z + sine(z)", "at character 5: unknown function 'sine' (did you mean 'sin'?)"),
        ("if(z, c)", "at character 8: ')' stands where ','"),
        ("z = z^2 + c", "what follows the ="),
        ("burning-shp", "did you mean 'burning-ship'"),
    ] {
        assert!(refusal("formula", text).contains(message), "{text}: {}", refusal("formula", text));
    }
    assert!(refusal("start", "z").contains("without z"));
    assert!(refusal("let", "sin=1,0").contains("cannot name a constant"));
    let uses_constant = Scene::default().with("let", "a=1").unwrap().with("formula", "a*z").unwrap();
    assert!(uses_constant.with("let", "none").is_err());
}

#[test]
fn what_is_too_large_is_refused_with_its_limit() {
    let different_steps = Vec::from_iter((1..20).map(|power| format!("z^{power} + c"))).join(";");
    for text in [
        "z+".repeat(10_000),
        "z+".repeat(300) + "c",
        "(".repeat(100) + "z",
        "-".repeat(100) + "z",
        "z;".repeat(300),
        different_steps,
        "z^65537".to_owned(),
        "(z^300)^300".to_owned(),
        "2^1e9*z".to_owned(),
        "1e1001*z".to_owned(),
        "sin(".repeat(30) + "z" + &")".repeat(30),
    ] {
        assert!(refusal("formula", &text).contains("limit"), "{}", refusal("formula", &text));
    }
}

#[test]
fn a_formula_is_stored_whole_and_a_name_brings_its_defaults() {
    let mut scene = Scene::default().with("formula", "Nova").unwrap();
    let values = |scene: &Scene| ["formula", "power", "start", "converge"].map(|key| scene.get(key).unwrap());
    assert_eq!(values(&scene), ["nova", "3", "1", "1e-3"]);
    assert_eq!(Scene::from_toml(&scene.to_toml()).unwrap().formula, scene.formula);
    for (key, value) in
        [("let", "b=1,2"), ("let", "a=3-4i"), ("formula", "a*z^p + b"), ("start", "c/b"), ("converge", "1e-6")]
    {
        scene.set(key, value).unwrap();
    }
    assert_eq!(scene.get("let").unwrap(), "a=3,-4;b=1,2");
    assert_eq!(Scene::from_toml(&scene.to_toml()).unwrap().formula, scene.formula);
}
