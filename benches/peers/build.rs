//! Declares hierec's C ABI from the committed header, so that the benchmark calls what a C user calls.

use std::{env, error::Error, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    const HEADER: &str = "../../include/hierec.h";
    println!("cargo::rerun-if-changed={HEADER}");
    bindgen::builder()
        .header(HEADER)
        .allowlist_item("(hierec|HIEREC)_.*")
        .generate_comments(false)
        .generate()?
        .write_to_file(Path::new(&env::var("OUT_DIR")?).join("hierec.rs"))?;
    Ok(())
}
