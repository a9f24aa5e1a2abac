//! Tells the code how it is compiled, and with the feature `capi` gives the shared library its soname.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(optimized, x86_kernels, neon_kernel, hierec_owns_runtime)");
    let is = |name: &str, value: &str| var(name).is_ok_and(|list| list.split(',').any(|item| item == value));
    // Targets for firmware may not use vector registers at all.
    if is("CARGO_CFG_TARGET_ARCH", "x86_64") && is("CARGO_CFG_TARGET_FEATURE", "sse2") {
        println!("cargo::rustc-cfg=x86_kernels");
    }
    if is("CARGO_CFG_TARGET_ARCH", "aarch64")
        && is("CARGO_CFG_TARGET_FEATURE", "neon")
        && is("CARGO_CFG_TARGET_ENDIAN", "little")
    {
        println!("cargo::rustc-cfg=neon_kernel");
    }
    // The loops' parts are inlined only when optimized. Otherwise each copy would keep stack of its own.
    if !is("OPT_LEVEL", "0") {
        println!("cargo::rustc-cfg=optimized");
    }
    if cfg!(feature = "capi") && is("CARGO_CFG_TARGET_OS", "linux") {
        println!("cargo::rustc-link-arg=-Wl,-soname,libhierec.so.1");
    }
}
