//! With the feature `capi`, gives the shared library its soname.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if cfg!(feature = "capi") && std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-link-arg=-Wl,-soname,libhierec.so.1");
    }
}
