//! With the feature `capi`, generates `hierec.h` into `OUT_DIR` and gives the shared library its soname.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "capi")]
    capi::build()?;
    Ok(())
}

#[cfg(feature = "capi")]
mod capi {
    use std::{env, error::Error, fs, path::PathBuf};

    struct Status {
        name: &'static str,
        value: i32,
        doc: &'static str,
    }

    macro_rules! errors {
        ($(#[doc = $doc:literal] $name:ident = $value:literal, $_message:literal $(, in C $_c:literal)?;)*) => {
            const STATUSES: &[Status] = &[$(Status { name: stringify!($name), value: $value, doc: $doc }),*];
        };
    }
    include!("src/error/list.rs");

    /// C has no read-only shards, and no lengths on its lists of points.
    const RUST_ONLY: [&str; 2] = ["ReadOnly", "PointCount"];

    fn define(Status { name, value, doc }: &Status) -> String {
        let name: String = name.chars().flat_map(|c| c.is_uppercase().then_some('_').into_iter().chain([c])).collect();
        format!("\n/**\n *{doc}\n */\n#define HIEREC_ERR{} {value}\n", name.to_uppercase())
    }

    pub fn build() -> Result<(), Box<dyn Error>> {
        println!("cargo::rerun-if-changed=src/ffi");
        println!("cargo::rerun-if-changed=cbindgen.toml");
        let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
        let mut header = Vec::new();
        cbindgen::Builder::new()
            .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml"))?)
            .with_src(root.join("src/ffi/mod.rs"))
            .generate()?
            .write(&mut header);
        const SUCCESS: &str = "#define HIEREC_OK 0\n";
        let errors: String = STATUSES.iter().filter(|status| !RUST_ONLY.contains(&status.name)).map(define).collect();
        let header = String::from_utf8(header)?.replacen(SUCCESS, &format!("{SUCCESS}{errors}"), 1);
        fs::write(PathBuf::from(env::var("OUT_DIR")?).join("hierec.h"), header)?;
        if env::var("CARGO_CFG_TARGET_OS")? == "linux" {
            println!("cargo::rustc-link-arg=-Wl,-soname,libhierec.so.1");
        }
        Ok(())
    }
}
