//! The shape of the source, as docs/architecture.md describes it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// Each uses only those before it.
const LAYERS: [&str; 11] =
    ["error", "allocation", "field", "elimination", "kernel", "code", "plan", "correct", "batch", "api", "ffi"];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The code of every module below `folder`, without comments, by its path: `kernel::isa::x86`.
fn modules(folder: &Path) -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(modules(&path));
        } else if !path.ends_with("lib.rs") && !path.ends_with("tests.rs") {
            let name = path.strip_prefix(root()).unwrap().with_extension("").to_string_lossy().replace('/', "::");
            let text = fs::read_to_string(&path).unwrap().replace("pub(in crate::", "pub(in ");
            let code: Vec<_> = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            found.insert(name.trim_end_matches("::mod").into(), code.join("\n"));
        }
    }
    found
}

/// The paths that follow `prefix` in `code`. `a::{b, c}` gives `a::b` and `a::c`.
fn paths_after(prefix: &str, code: &str) -> Vec<String> {
    let in_path = |c: char| c.is_alphanumeric() || "_:".contains(c);
    let mut paths = vec![];
    for rest in code.split(prefix).skip(1) {
        let (stem, after) = rest.split_at(rest.find(|c| !in_path(c)).unwrap_or(rest.len()));
        match after.strip_prefix('{') {
            Some(list) => {
                paths.extend(list.split('}').next().unwrap().split(',').map(|name| stem.to_owned() + name.trim()))
            }
            None => paths.push(stem.into()),
        }
    }
    paths
}

/// For each module, the others that it imports from. A folder's `mod.rs` stands for all its files.
fn imports() -> BTreeMap<String, Vec<String>> {
    let all = modules(&root());
    let imported = |(name, code): (&String, &String)| {
        let parent = name.rsplit_once("::").map_or(String::new(), |(parent, _)| format!("{parent}::"));
        let relative = paths_after("super::", code).into_iter().map(|path| parent.clone() + &path);
        let children = paths_after("mod ", code).into_iter().map(|child| format!("{name}::{child}"));
        let module_of =
            |path: String| all.keys().rfind(|module| format!("{path}::").starts_with(&format!("{module}::")));
        // An inline module's `super` is the file itself.
        let has_inline_module = code.lines().any(|line| line.contains("mod ") && line.ends_with('{'));
        let relative = relative.filter(|path| {
            !has_inline_module || module_of(path.clone()).is_some_and(|module| !parent.starts_with(module))
        });
        let paths = paths_after("crate::", code).into_iter().chain(relative).chain(children);
        (name.clone(), paths.filter_map(module_of).filter(|module| *module != name).cloned().collect())
    };
    all.iter().map(imported).collect()
}

fn layer(module: &str) -> usize {
    LAYERS.iter().position(|&layer| module.split("::").next() == Some(layer)).expect(module)
}

#[test]
fn each_layer_uses_only_those_before_it() {
    let imports = imports();
    assert!(imports["plan::solve"].contains(&"code".into()), "the imports are not being found");
    for (module, imported) in &imports {
        imported.iter().for_each(|other| assert!(layer(other) <= layer(module), "{module} uses {other}"));
    }
}

#[test]
fn the_c_layer_uses_the_public_api_alone() {
    for (module, imported) in imports().iter().filter(|(module, _)| module.starts_with("ffi")) {
        imported.iter().for_each(|other| assert!(other.starts_with("ffi"), "{module} uses {other}"));
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut left = imports();
    while let Some(leaf) = left.keys().find(|module| left[*module].iter().all(|other| !left.contains_key(other))) {
        left.remove(&leaf.clone());
    }
    assert!(left.is_empty(), "these are in a circle, or use one: {:?}", left.keys());
}
