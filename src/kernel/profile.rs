//! Profiles: every threshold of the cache policy, for each kind of CPU. No choice changes a byte.
//!
//! The same choice can win on one CPU and lose on the next. Streaming stores gain a fifth on Ice Lake and lose as much on
//! Zen 3, and a pass over 44 uncached buffers suits Zen 4 but takes three times too long on Zen 3.

use std::ffi::{CStr, OsStr};

use crate::error::{Error, Result};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// How one kind of CPU is best served. A count of *bytes* is all that a call touches, and a *len* is that of one buffer.
#[derive(Clone, Copy)]
pub struct Profile {
    pub name: &'static CStr,

    /// From so many bytes on, a call is cold: its buffers lie in the shared cache at best.
    pub cold_bytes: usize,
    /// From so many on, it would push its own first results out of the caches, and uses streaming stores. `usize::MAX` is never.
    pub streaming_bytes: usize,
    /// Whether to find out where a smaller call's buffers are.
    pub probe: Option<Probe>,

    /// Buffers of up to this length are read before a prefetch within the loop gets a start.
    pub short_len: usize,
    /// The CPU's own prefetcher follows so many buffers at once. A wider pass prefetches even if they may be cached.
    pub followed_buffers: usize,
    /// So much of each buffer is prefetched before the first loop, unless it is known to be cached. The misses then
    /// overlap, in the TLB too.
    pub lead_in: usize,
    /// How far ahead of its loads a loop prefetches, if the buffers are eight times as long, and else `lead_in`.
    pub distance: usize,
    /// The same in a batch, where prefetching goes on into the next stripe, for buffers of up to `batch_len`.
    pub batch_distance: usize,
    pub batch_len: usize,
    /// From this length on, a lone pass that the CPU's own prefetcher follows keeps to `lead_in`. Long buffers tend to
    /// lie a power of two apart, so that lines which are fetched early push each other out.
    pub long_len: usize,

    /// A pass that prefetches more buffers than this takes its inputs in rounds, of at most `round_inputs` each.
    pub widest_cold_pass: usize,
    pub round_inputs: usize,
    /// Up to these lengths, two groups, and three or four, are encoded in one linked pass. Longer buffers compete for the
    /// sets of the outer caches too, and take a pass for each group.
    pub linked_len: usize,
    pub wide_linked_len: usize,
    /// With a pass for each group, parity waits for its coupling in its own shard, and not on the stack. That takes longer
    /// tiles, but brings the shard into the caches, which streaming is to avoid.
    pub waits_in_place: bool,
    /// The first-level cache has eight ways, and buffers that start on pages all compete for one set. So a pass with up
    /// to so many inputs, which is bound by its stores, keeps to so many outputs and gives each several lines in a step.
    pub store_bound_inputs: usize,
    pub store_bound_outputs: usize,

    /// The longest tile of a program with several passes or rounds, which then find their operands cached.
    pub tile: usize,
    /// The tile of a change, which stays cached while several passes add it.
    pub change_tile: usize,
    /// With more sums than this waiting in temporaries, the tiles would be too short to gain.
    pub most_waiting: usize,
    /// From these lengths on, it pays to reach a cache line's boundary first: with a short run, and with a short tile.
    pub worth_aligning: usize,
    pub worth_a_tile: usize,
    /// A product on working rows of so many bytes prefetches its next outputs, which have left the second-level cache.
    pub distant_rows: usize,
    /// Fewer bytes than this are not worth handing to another thread.
    pub least_task: usize,

    /// How far ahead a signature prefetches, and the length from which it first reaches a cache line's boundary.
    pub sign_distance: usize,
    pub worth_aligning_to_sign: usize,
}

/// When a call times one load, and how it reads the result.
#[derive(Clone, Copy)]
pub struct Probe {
    /// From so many bytes on, the probe costs about a hundredth of a call.
    pub least_bytes: usize,
    /// The ticks above which a load came from memory. The counter runs at 2 to 4 GHz. With the timing itself, the last
    /// cache level takes about 100 ticks, and twice that from `cold_bytes` on, where the TLB misses as well.
    pub memory_ticks: u64,
    pub distant_memory_ticks: u64,
    /// With more buffers than this, and so many bytes in them, even cached ones gain from prefetching.
    pub wide_buffers: usize,
    pub wide_bytes: usize,
}

/// For a CPU that nobody has measured: the choices that cannot lose much.
pub static DEFAULT: Profile = Profile {
    name: c"default",
    cold_bytes: MIB,
    streaming_bytes: usize::MAX,
    probe: None,
    short_len: KIB,
    followed_buffers: 8,
    lead_in: 256,
    distance: 256,
    batch_distance: 256,
    batch_len: 16 * KIB,
    long_len: 256 * KIB,
    widest_cold_pass: 18,
    round_inputs: 12,
    linked_len: 16 * KIB,
    wide_linked_len: KIB,
    waits_in_place: true,
    store_bound_inputs: 3,
    store_bound_outputs: 6,
    tile: 4 * KIB,
    change_tile: 8 * KIB,
    most_waiting: 64,
    worth_aligning: 2 * KIB,
    worth_a_tile: 8 * KIB,
    distant_rows: MIB,
    least_task: 128 * KIB,
    sign_distance: KIB,
    worth_aligning_to_sign: 16 * KIB,
};

/// Zen and Zen+. They take two cycles for most AVX2 instructions, so arithmetic bounds them even on uncached buffers, and
/// prefetches and rounds cost more than they gain.
static ZEN1: Profile = Profile {
    name: c"zen1",
    cold_bytes: 8 * MIB,
    followed_buffers: 24,
    widest_cold_pass: usize::MAX,
    linked_len: 64 * KIB,
    wide_linked_len: 16 * KIB,
    ..DEFAULT
};

/// Zen 2. Unlike Zen 3, it gains by streaming and by linking, and loses by rounds.
static ZEN2: Profile = Profile {
    name: c"zen2",
    cold_bytes: 4 * MIB,
    streaming_bytes: 8 * MIB,
    followed_buffers: 24,
    widest_cold_pass: usize::MAX,
    linked_len: usize::MAX,
    wide_linked_len: 32 * KIB,
    ..DEFAULT
};

/// Zen 3. Prefetching costs cached buffers up to a quarter, and uncached ones do best a few at a time.
static ZEN3: Profile = Profile { name: c"zen3", followed_buffers: 18, round_inputs: 6, ..DEFAULT };

/// Zen 4 and later.
static ZEN4: Profile = Profile {
    name: c"zen4",
    cold_bytes: 2 * MIB,
    streaming_bytes: 8 * MIB,
    probe: Some(Probe {
        least_bytes: 128 * KIB,
        memory_ticks: 180,
        distant_memory_ticks: 320,
        wide_buffers: 24,
        wide_bytes: MIB,
    }),
    followed_buffers: 18,
    distance: KIB,
    batch_distance: 2 * KIB,
    widest_cold_pass: usize::MAX,
    linked_len: usize::MAX,
    wide_linked_len: usize::MAX,
    waits_in_place: false,
    ..DEFAULT
};

/// Intel's servers from Ice Lake on.
static ICELAKE: Profile = Profile { name: c"icelake", distance: 512, batch_distance: 512, ..ZEN4 };

pub static PROFILES: [&Profile; 6] = [&DEFAULT, &ZEN1, &ZEN2, &ZEN3, &ZEN4, &ICELAKE];

impl Profile {
    pub(super) fn named(name: &OsStr) -> Result<&'static Self> {
        let is_named = |profile: &&Self| profile.name.to_bytes() == name.as_encoded_bytes();
        PROFILES.into_iter().find(is_named).ok_or(Error::ProfileUnknown)
    }

    /// For the vendor's name and the signature, as CPUID's leaves 0 and 1 give them.
    #[cfg_attr(not(all(target_arch = "x86_64", not(miri))), allow(dead_code, reason = "only x86-64 has CPUID"))]
    pub(super) fn of_cpu(vendor: &[u8], signature: u32) -> &'static Self {
        let family = (signature >> 8 & 0xf) + (signature >> 20 & 0xff);
        let model = (signature >> 4 & 0xf) | (signature >> 12 & 0xf0);
        match (vendor, family, model) {
            (b"AuthenticAMD", 0x19, 0x10..=0x1f | 0x60..) | (b"AuthenticAMD", 0x1a.., _) => &ZEN4,
            (b"AuthenticAMD", 0x17, ..0x30) => &ZEN1,
            (b"AuthenticAMD", 0x17, _) => &ZEN2,
            (b"AuthenticAMD", 0x19, _) => &ZEN3,
            // Ice Lake; Sapphire, Emerald and Granite Rapids; Sierra and Clearwater Forest; and Diamond Rapids.
            (b"GenuineIntel", 6, 0x6a | 0x6c | 0x8f | 0xcf | 0xad | 0xae | 0xaf | 0xdd) | (b"GenuineIntel", 19, _) => {
                &ICELAKE
            }
            _ => &DEFAULT,
        }
    }

    #[cfg(all(target_arch = "x86_64", not(miri)))]
    pub(super) fn of_this_cpu() -> &'static Self {
        use std::arch::x86_64::__cpuid;
        use std::sync::atomic::{AtomicUsize, Ordering};

        // CPUID takes many microseconds in a virtual machine, so its answer is kept. A lock would not survive a fork.
        static KNOWN: AtomicUsize = AtomicUsize::new(usize::MAX);
        PROFILES.get(KNOWN.load(Ordering::Relaxed)).copied().unwrap_or_else(|| {
            #[allow(unused_unsafe, reason = "older compilers take CPUID for unsafe")]
            // SAFETY: every x86-64 CPU has these two leaves.
            let (first, signature) = unsafe { (__cpuid(0), __cpuid(1).eax) };
            let profile =
                Self::of_cpu([first.ebx, first.edx, first.ecx].map(u32::to_le_bytes).as_flattened(), signature);
            KNOWN.store(PROFILES.iter().take_while(|other| other.name != profile.name).count(), Ordering::Relaxed);
            profile
        })
    }

    #[cfg(not(all(target_arch = "x86_64", not(miri))))]
    pub(super) fn of_this_cpu() -> &'static Self {
        &DEFAULT
    }
}
