//! Draws one location in three colourings. The renderer keeps the reference orbit between them.
//!
//! `cargo run --release --example render -- [FILE or location]`

use mandelscope::{Options, Renderer, Result, Scene};

fn main() -> Result<()> {
    let source = std::env::args().nth(1).unwrap_or_else(|| "deep-1e14".to_owned());
    let scene = Scene::open(source)?.with("size", "640x360")?;
    let mut renderer = Renderer::new(Options::default())?;
    for colouring in ["smooth", "stripes", "distance"] {
        let picture = renderer.render(&scene.clone().with("colouring", colouring)?, &())?;
        picture.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
        picture.save(format!("{colouring}.png"))?;
        println!("{colouring}.png: {} on {}", picture.stats().precision, picture.stats().adapter);
    }
    Ok(())
}
