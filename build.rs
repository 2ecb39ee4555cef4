//! What depends on the target.

/// Windows gives the main thread 1 MiB and WebAssembly as much, where Linux and macOS give this.
const STACK_BYTES: usize = 8 << 20;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let target = std::env::var("TARGET").unwrap_or_default();

    // `cfg(web)` marks the code for the browser.
    println!("cargo::rustc-check-cfg=cfg(web)");
    if target.starts_with("wasm") {
        println!("cargo::rustc-cfg=web");
        println!("cargo::rustc-link-arg=-zstack-size={STACK_BYTES}");
    } else if target.ends_with("windows-msvc") {
        println!("cargo::rustc-link-arg-bins=/STACK:{STACK_BYTES}");
    } else if target.contains("windows-gnu") {
        println!("cargo::rustc-link-arg-bins=-Wl,--stack,{STACK_BYTES}");
    }
}
