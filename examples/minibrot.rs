//! Finds the minibrot at the heart of a view, and saves a scene that frames it.
//!
//! `cargo run --release --example minibrot -- [FILE or location]`

use mandelscope::analysis::Finder;
use mandelscope::{Result, Scene};

fn main() -> Result<()> {
    let scene = Scene::open(std::env::args().nth(1).unwrap_or_else(|| "deep-5e113".to_owned()))?;
    let minibrot = Finder::new(&scene, &()).minibrot()?;
    minibrot.framed(&scene)?.save("minibrot.toml")?;
    println!("minibrot.toml: period {}, size {}", minibrot.period(), minibrot.size());
    Ok(())
}
