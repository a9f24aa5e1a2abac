//! Generates the C header from `src/ffi`. The committed one must be the same, and `make header` rewrites it.

use std::path::Path;
use std::{env, fs};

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
include!("../src/error/list.rs");

/// C has no read-only shards, and no lengths on its lists of points.
const RUST_ONLY: [&str; 2] = ["ReadOnly", "PointCount"];

fn define(Status { name, value, doc }: &Status) -> String {
    let name: String = name.chars().flat_map(|c| c.is_uppercase().then_some('_').into_iter().chain([c])).collect();
    format!("\n/**\n *{doc}\n */\n#define HIEREC_ERR{} {value}\n", name.to_uppercase())
}

fn generate(root: &Path) -> String {
    const SUCCESS: &str = "#define HIEREC_OK 0\n";
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(root.join("src/ffi/mod.rs"))
        .generate()
        .unwrap()
        .write(&mut header);
    let errors: String = STATUSES.iter().filter(|status| !RUST_ONLY.contains(&status.name)).map(define).collect();
    String::from_utf8(header).unwrap().replacen(SUCCESS, &format!("{SUCCESS}{errors}"), 1)
}

#[test]
fn committed_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (path, generated) = (root.join("include/hierec.h"), generate(root));
    if env::var_os("HIEREC_BLESS").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == generated, "include/hierec.h is stale: run `make header`");
}
