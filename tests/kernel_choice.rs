//! `HIEREC_KERNEL`. The test changes the environment, so it has a process to itself.

mod common;

use common::layouts::usual;
use common::model::Model;
use common::rng::Rng;
use common::{assert_same, without};
use hierec::{Code, Error, Matrix};

fn choose(name: &str) -> Result<Code, Error> {
    // SAFETY: this is the only test of the process, so no other thread uses the environment.
    unsafe { std::env::set_var("HIEREC_KERNEL", name) };
    let code = Code::isal(4, 2);
    assert_eq!(Matrix::new(&[1], 1, 1).err(), code.as_ref().err().copied(), "{name}");
    code
}

/// Each kernel, slowest first, and whether the standard library finds its instructions on this CPU.
fn kernels() -> [(&'static str, bool); 7] {
    macro_rules! x86 {
        ($($feature:tt),*) => {{
            #[cfg(target_arch = "x86_64")]
            let found = $(is_x86_feature_detected!($feature))&&*;
            #[cfg(not(target_arch = "x86_64"))]
            let found = false;
            found
        }};
    }
    [
        ("scalar", true),
        ("ssse3", x86!("ssse3")),
        ("avx2", x86!("avx2")),
        ("avx512", x86!("avx512f", "avx512bw")),
        ("avx2-gfni", x86!("avx2", "gfni")),
        ("avx512-gfni", x86!("avx512f", "avx512bw", "gfni")),
        ("neon", cfg!(target_arch = "aarch64")),
    ]
}

#[test]
fn the_variable_picks_a_kernel_or_fails_creation() {
    let fastest = kernels().into_iter().rfind(|&(_, supported)| supported).unwrap().0;
    let early = choose("").unwrap();
    assert_eq!(early.kernel_name(), fastest);

    for name in ["avx3", "AVX2", "avx2 ", "scalar,avx2", "0"] {
        assert_eq!(choose(name).err(), Some(Error::KernelUnknown), "{name}");
        assert_eq!(Code::new(early.groups()).err(), Some(Error::KernelUnknown));
        assert_eq!(Code::from_descriptor(&early.to_descriptor()).err(), Some(Error::KernelUnknown));
    }

    for (name, supported) in kernels() {
        if !supported {
            assert_eq!(choose(name).err(), Some(Error::KernelUnsupported), "{name}");
            println!("skipped: this CPU cannot run the {name} kernel");
            continue;
        }
        assert_eq!(choose(name).unwrap().kernel_name(), name);
        for model in usual().iter().map(|groups| Model::new(groups)) {
            let stripe = model.stripe(777, &mut Rng::new(1));
            let mut shards = without(&stripe, &model.parity());
            model.code().encode(&mut shards).unwrap();
            assert_same(&shards, &stripe, name);
        }
    }
    assert_eq!(early.kernel_name(), fastest);
}
