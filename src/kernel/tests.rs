//! Every kernel that this CPU supports, against a byte-by-byte reference.

use super::buffers::bind_both;
use super::cache::Heat;
use super::isa::{ISAS, shadow};
use super::profile::{PROFILES, Profile};
use super::*;
use crate::elimination::RowAdder;
use crate::error::Error;
use crate::field::tests::slow_mul;

/// Seeded bytes (xorshift).
fn bytes(seed: &mut u64, len: usize) -> Vec<u8> {
    let mut next = || {
        *seed ^= *seed << 13;
        *seed ^= *seed >> 7;
        *seed ^= *seed << 17;
        (*seed >> 32) as u8
    };
    (0..len).map(|_| next()).collect()
}

fn kernels() -> Vec<Kernel> {
    for isa in ISAS.iter().filter(|isa| !(isa.supported)()) {
        eprintln!("SKIPPED: this CPU cannot run a build of the {:?} kernel", isa.name);
    }
    // Any buffer is long for this profile, so that a call of unknown heat takes the steady loops.
    static STEADY: Profile = Profile { short_len: 0, followed_buffers: usize::MAX, ..super::profile::DEFAULT };
    Kernel::supported().map(|kernel| kernel.with_profile(&STEADY)).collect()
}

fn add_product(sum: &mut [u8], factor: u8, input: &[u8]) {
    sum.iter_mut().zip(input).for_each(|(sum, &x)| *sum ^= slow_mul(factor, x));
}

#[test]
fn every_kernel_signs_alike() {
    let input = bytes(&mut 1, 20_000);
    let mut expected = [0; SIGNATURE_LEN];
    for &byte in &input {
        let top = expected[0];
        expected.copy_within(1.., 0);
        expected[255] = byte ^ slow_mul(0xd3, top);
        [63, 127].into_iter().for_each(|at| expected[at] ^= top);
    }
    for (kernel, cut) in kernels().into_iter().flat_map(|kernel| [0, 1, 64, 333, 9999].map(|cut| (kernel, cut))) {
        let mut signature = [0; SIGNATURE_LEN];
        [&input[..cut], &input[cut..]].into_iter().for_each(|piece| kernel.sign(&mut signature, piece));
        assert_eq!(signature, expected, "{:?}, cut at {cut}", kernel.name());
    }
}

fn check_product(
    kernel: Kernel,
    (inputs, outputs): (usize, usize),
    (row_of_ones, column_of_ones): (bool, bool),
    len: usize,
    seed: &mut u64,
) {
    let matrix = bytes(seed, inputs * outputs);
    let coefficient = |i, j| {
        if row_of_ones && i == inputs / 2 || column_of_ones && j == outputs - 1 { 1 } else { matrix[i * outputs + j] }
    };
    let data: Vec<_> = (0..inputs).map(|_| bytes(seed, len)).collect();
    let mut expected = vec![vec![0; len]; outputs];
    for (j, sum) in expected.iter_mut().enumerate() {
        data.iter().enumerate().for_each(|(i, input)| add_product(sum, coefficient(i, j), input));
    }
    let case = format!("{:?}, {inputs}×{outputs}, ones {row_of_ones} {column_of_ones}", kernel.name());
    check_program(&case, &data, &expected, seed, |output| {
        let mut program = Program::new(kernel, inputs + outputs).unwrap();
        program.product((inputs, Slot::buffer), (outputs, |j| output(Slot::buffer(inputs + j))), coefficient).unwrap();
        program
    });
}

/// Runs the programs that `build` makes in every mode: overwriting, accumulating and comparing, under each policy.
fn check_program(
    case: &str,
    data: &[Vec<u8>],
    expected: &[Vec<u8>],
    seed: &mut u64,
    build: impl Fn(fn(Slot) -> Output) -> Program,
) {
    let (outputs, len) = (expected.len(), expected[0].len());
    for (name, heat, streaming) in [
        ("cached", Heat::Cached, false),
        ("unknown", Heat::Unknown, false),
        ("cold", Heat::Cold, false),
        ("streaming", Heat::Cold, true),
    ] {
        let policy = CachePolicy { heat, streaming };
        // Spaced so that some outputs are aligned for streaming and some are not, with a guard byte after each.
        let stride = (len + 1).next_multiple_of(32);
        let mut memory = vec![0xaa; outputs * stride];
        let run = |output: fn(Slot) -> Output, memory: &mut [u8]| {
            let program = build(output);
            let mut results: Vec<_> = memory.chunks_mut(stride).map(|chunk| &mut chunk[..len]).collect();
            let mut nonzero = false;
            let work = |mut view: View<'_>| {
                nonzero = program.run(&mut view, policy, &[]);
                Ok(())
            };
            bind_both(data, data.len(), &mut results, program.access(), work).unwrap();
            nonzero
        };
        let case = format!("{case}, {len} bytes, {name}");
        let compare = |slot| Output::compare(slot, 0);
        run(Output::set, &mut memory);
        for (chunk, expected) in memory.chunks(stride).zip(expected) {
            assert!(chunk[..len] == *expected && chunk[len..].iter().all(|&x| x == 0xaa), "{case}");
        }
        assert!(!run(compare, &mut memory), "{case}");
        if len > 0 {
            let at = *seed as usize % outputs * stride + (*seed >> 8) as usize % len;
            memory[at] ^= 0x80;
            assert!(run(compare, &mut memory), "{case}");
            memory[at] ^= 0x80;
        }
        run(Output::add_to, &mut memory);
        assert!(memory.chunks(stride).all(|chunk| chunk[..len].iter().all(|&x| x == 0)), "{case}");
    }
}

/// Products of these heights, each with `width` outputs and a share in the others' links.
fn check_linked(kernel: Kernel, heights: &[usize], width: usize, len: usize, seed: &mut u64) {
    let (count, inputs) = (heights.len(), heights.iter().sum());
    let first = |g: usize| heights[..g].iter().sum::<usize>();
    let matrix = bytes(seed, (inputs + count) * 8);
    let coefficient = |g: usize, i: usize, j: usize| {
        if i == 0 && (g == 0 || j <= width) || j == 0 { 1 } else { matrix[(first(g) + g + i) * 8 + j] }
    };
    let data: Vec<_> = (0..inputs).map(|_| bytes(seed, len)).collect();
    let mut expected = vec![vec![0; len]; count * width];
    for (g, sums) in expected.chunks_mut(width).enumerate() {
        let mut link = vec![0; len];
        for other in (0..count).filter(|&other| other != g) {
            let column = width + g - (g > other) as usize;
            (0..heights[other])
                .for_each(|i| add_product(&mut link, coefficient(other, i, column), &data[first(other) + i]));
        }
        for (j, sum) in sums.iter_mut().enumerate() {
            let rows = data[first(g)..][..heights[g]].iter().chain([&link]);
            rows.enumerate().for_each(|(i, input)| add_product(sum, coefficient(g, i, j), input));
        }
    }
    check_program(&format!("{:?}, {heights:?}×{width}", kernel.name()), &data, &expected, seed, |output| {
        let mut program = Program::new(kernel, inputs + count * width).unwrap();
        let output = |g: usize, j: usize| output(Slot::buffer(inputs + g * width + j));
        let input = |g: usize, i: usize| Slot::buffer(first(g) + i);
        assert_eq!(program.linked_products((heights, input), (width, output), coefficient), Ok(true));
        program
    });
}

#[test]
fn every_linked_loop_matches_the_reference() {
    let mut seed = 4;
    for kernel in kernels() {
        for linked in kernel.isa().linked {
            for (heights, len) in [([1, 2, 7, 6], 2048 + 77), ([6, 5, 1, 2], 389), ([33, 29, 1, 1], 31)] {
                check_linked(kernel, &heights[..linked.products], linked.width, len, &mut seed);
            }
        }
    }
}

#[test]
fn rows_are_added_as_by_the_reference() {
    let mut seed = 5;
    for (kernel, len) in kernels().into_iter().flat_map(|kernel| [0, 63, 127, 128, 700].map(|len| (kernel, len))) {
        for factor in [0, 1, 0x8e] {
            let (mut sum, row) = (bytes(&mut seed, len + 3), bytes(&mut seed, len));
            let mut expected = sum.clone();
            add_product(&mut expected, factor, &row);
            kernel.add_scaled(&mut sum, factor, &row);
            assert!(sum == expected, "{:?}, {len} bytes", kernel.name());
        }
    }
}

#[test]
fn every_loop_matches_the_reference() {
    let mut seed = 1;
    for kernel in kernels() {
        for outputs in 1..=9 {
            for ones in [(false, false), (true, false), (false, true), (true, true)] {
                for inputs in [1, 2, 5, 10, 34] {
                    check_product(kernel, (inputs, outputs), ones, 389, &mut seed);
                }
            }
        }
    }
}

#[test]
fn every_fixed_product_matches_the_reference() {
    let mut seed = 8;
    for kernel in kernels() {
        let shapes =
            kernel.isa().fixed_products.iter().flat_map(|fixed| (1..=fixed.products.len()).map(|r| (fixed.inputs, r)));
        for (inputs, outputs) in shapes {
            for (ones, len) in [(false, 64), (true, 64), (false, 65), (true, 127), (false, 1984), (true, 1985)] {
                check_product(kernel, (inputs, outputs), (ones, ones), len, &mut seed);
            }
        }
    }
}

/// The shadow of the scalar kernel fails a run that touches a streamed byte too early.
#[test]
fn streamed_bytes_lie_in_the_outputs_and_rest_until_the_fence() {
    let mut seed = 9;
    // One pass; several passes with the same inputs; and passes that add to the same outputs.
    for (inputs, outputs) in [(4, 2), (3, 9), (70, 2)] {
        let matrix = bytes(&mut seed, inputs * outputs);
        let mut program = Program::new(Kernel::default(), inputs + outputs).unwrap();
        let output = |j| Output::set(Slot::buffer(inputs + j));
        program.product((inputs, Slot::buffer), (outputs, output), |i, j| matrix[i * outputs + j]).unwrap();
        for (len, skew) in [5, 64, 300, 4096 + 67, 8192 + 3].into_iter().flat_map(|len| [(len, 0), (len, 21)]) {
            let data: Vec<_> = (0..inputs).map(|_| bytes(&mut seed, len)).collect();
            let stride = len.next_multiple_of(64);
            let mut memory = vec![0; outputs * stride + 128];
            let start = memory.as_ptr().align_offset(64) + skew;
            let mut results: Vec<_> =
                memory[start..].chunks_exact_mut(stride).take(outputs).map(|chunk| &mut chunk[..len]).collect();
            let work = |mut view: View<'_>| {
                program.run(&mut view, CachePolicy { heat: Heat::Cold, streaming: true }, &[]);
                Ok(())
            };
            bind_both(&data, inputs, &mut results, program.access(), work).unwrap();
            let (streamed, case) = (shadow::take_streamed(), format!("{inputs}×{outputs}, {len} bytes from {skew}"));
            let holds =
                |result: &[u8], word: usize| word.checked_sub(result.as_ptr().addr()).is_some_and(|at| at + 8 <= len);
            assert!(streamed.iter().all(|&word| results.iter().any(|result| holds(result, word))), "{case}");
            assert!(len < 300 || !streamed.is_empty(), "{case}");
        }
    }
}

#[test]
fn every_tail_matches_the_reference() {
    let mut seed = 2;
    for kernel in kernels() {
        for len in (0..=258).chain([2047, 4096, 8192 + 33]) {
            check_product(kernel, (3, 1 + len % 7), (len % 2 == 0, len % 3 == 0), len, &mut seed);
        }
    }
}

/// The copies of so many inputs hold only a few columns at a time.
#[test]
fn tails_of_many_inputs_match_the_reference() {
    let mut seed = 10;
    for (kernel, len) in kernels().into_iter().flat_map(|kernel| [26, 127, 128 + 101, 1151].map(|len| (kernel, len))) {
        for shape in [(9, 8), (40, 3), (77, 8)] {
            check_product(kernel, shape, (false, false), len, &mut seed);
        }
    }
}

#[test]
fn deltas_match_the_reference_for_every_factor_and_byte() {
    let mut seed = 3;
    let factors: Vec<u8> = (0..=255u8).map(|x| x.wrapping_add(1)).collect();
    let buffers: Vec<u16> = (0..256).collect();
    for kernel in kernels() {
        for (len, both) in [(256, false), (1, true), (333, true), (1100, true)] {
            let new: Vec<u8> = (0..len).map(|x| x as u8).collect();
            let old = both.then(|| bytes(&mut seed, len));
            let mut results: Vec<_> = factors.iter().map(|_| bytes(&mut seed, len + 5)).collect();
            let mut expected = results.clone();
            for (sum, &factor) in expected.iter_mut().zip(&factors) {
                old.iter().chain([&new]).for_each(|side| add_product(&mut sum[3..], factor, side));
            }
            let change = Change::new(old.as_deref(), Some(&new), 3).unwrap();
            kernel.add_change(change, &Receivers::new(256, &buffers).unwrap(), &factors, &mut results).unwrap();
            assert!(results == expected, "{:?}, {len} bytes", kernel.name());
        }
    }
}

/// Rounds start after a row of ones or among dense rows, and tiles end within a granule.
#[test]
fn wide_passes_match_the_reference_under_every_profile() {
    let mut seed = 11;
    for (kernel, profile) in kernels().into_iter().flat_map(|kernel| PROFILES.map(|profile| (kernel, profile))) {
        for (shape, ones, len) in [((17, 3), true, 4096 + 200), ((28, 4), false, 1025), ((45, 2), true, 70)] {
            check_product(kernel.with_profile(profile), shape, (ones, ones), len, &mut seed);
        }
    }
}

/// A sum may wait in its own buffer. That brings it into the caches, so no store to it is a streaming one.
#[test]
fn a_buffer_that_is_added_to_gets_ordinary_stores() {
    let mut program = Program::new(Kernel::default(), 3).unwrap();
    for (input, output) in [Output::set, Output::add_to].into_iter().enumerate() {
        program.product((1, |_| Slot::buffer(input)), (1, |_| output(Slot::buffer(2))), |_, _| 2).unwrap();
    }
    let mut memory = vec![0xaa; 1024 + 64];
    let start = memory.as_ptr().align_offset(64);
    let work = |mut view: View<'_>| {
        program.run(&mut view, CachePolicy { heat: Heat::Cold, streaming: true }, &[]);
        Ok(())
    };
    bind_both(&[[1; 1024], [4; 1024]], 2, &mut [&mut memory[start..][..1024]], program.access(), work).unwrap();
    assert_eq!(memory[start..][..1024], [10; 1024]);
    assert_eq!(shadow::take_streamed().len(), 0);
}

#[test]
fn cpus_get_their_profiles() {
    let (amd, intel) = (&b"AuthenticAMD"[..], &b"GenuineIntel"[..]);
    for (cpu, vendor, signature, profile) in [
        ("Piledriver", amd, 0x0060_0f20, c"default"),
        ("Naples", amd, 0x0080_0f12, c"zen1"),
        ("Rome", amd, 0x0083_0f10, c"zen2"),
        ("Milan", amd, 0x00a0_0f11, c"zen3"),
        ("Vermeer", amd, 0x00a2_0f10, c"zen3"),
        ("Cezanne", amd, 0x00a5_0f00, c"zen3"),
        ("Genoa", amd, 0x00a1_0f11, c"zen4"),
        ("Raphael", amd, 0x00a6_0f12, c"zen4"),
        ("Bergamo", amd, 0x00aa_0f02, c"zen4"),
        ("Turin", amd, 0x00b0_0f21, c"zen4"),
        ("Cascade Lake", intel, 0x0005_0657, c"default"),
        ("Alder Lake", intel, 0x0009_0672, c"default"),
        ("Ice Lake", intel, 0x0006_06a6, c"icelake"),
        ("Sapphire Rapids", intel, 0x0008_06f8, c"icelake"),
        ("Granite Rapids", intel, 0x000a_06d1, c"icelake"),
        ("another vendor", b"CentaurHauls", 0x00a1_0f11, c"default"),
    ] {
        assert_eq!(Profile::of_cpu(vendor, signature).name, profile, "{cpu}");
    }
}

#[test]
fn names_select_kernels() {
    for kernel in kernels() {
        assert_eq!(Kernel::named(kernel.name().to_str().unwrap().as_ref()).map(Kernel::name), Ok(kernel.name()));
    }
    let foreign = if cfg!(neon_kernel) { "avx2" } else { "neon" };
    assert_eq!(Kernel::named(foreign.as_ref()).err(), Some(Error::KernelUnsupported));
    assert_eq!(Kernel::named("AVX2".as_ref()).err(), Some(Error::KernelUnknown));
}

/// Errors at random points, 0 among them, in lanes side by side: none, up to the bound, and one more.
#[test]
fn every_decoder_finds_what_its_sums_allow() {
    let mut seed = 6;
    for (kernel, count) in
        kernels().into_iter().flat_map(|kernel| (0..=11).chain([40]).map(move |count| (kernel, count)))
    {
        let (len, points) = (203, Vec::from_iter((0..=count as u8 + 2).map(|x| x.wrapping_mul(29))));
        let weights = Vec::from_iter(bytes(&mut seed, points.len()).into_iter().map(|x| x.max(1)));
        let symbols = Vec::from_iter(points.iter().zip(&weights).map(|(&x, &weight)| Symbol::new(x, weight)));
        let [mut sums, mut found, mut scratch] = [(); 3].map(|()| ByteMatrix::default());
        let (mut sums, mut errors) = (sums.reshape(count, len).unwrap(), vec![vec![0; len]; points.len()]);
        for column in (0..len).flat_map(|column| vec![column; column % (count / 2 + 2)]) {
            let random = bytes(&mut seed, 2);
            errors[random[0] as usize % points.len()][column] = random[1].max(1);
        }
        let sum = |errors: &dyn Fn(usize) -> u8, e: usize| {
            let term = |i: usize| (0..e).fold(slow_mul(errors(i), weights[i]), |term, _| slow_mul(term, points[i]));
            (0..points.len()).fold(0, |sum, i| sum ^ term(i))
        };
        for (e, column) in (0..count).flat_map(|e| (0..len).map(move |column| (e, column))) {
            sums.row(e)[column] = sum(&|i| errors[i][column], e);
        }

        let (mut found, mut counts) = found.reshape(points.len() + 1, len).unwrap().split_at(points.len());
        let mut failed = [0; 4];
        let decoded = Decoded { errors: found.columns(0..len), weights: counts.columns(0..len), failed: &mut failed };
        kernel.decode(sums.shared(), &symbols, decoded, &mut scratch).unwrap();
        for column in 0..len {
            let case = format!("{:?}, {count} sums, column {column}", kernel.name());
            let answer = Vec::from_iter(found.shared().column(column));
            let weight = |errors: &[u8]| errors.iter().filter(|&&error| error != 0).count();
            let (truth, has_failed) =
                (Vec::from_iter(errors.iter().map(|row| row[column])), ones(&failed).any(|c| c == column));
            assert!(2 * weight(&truth) > count || !has_failed && answer == truth, "{case}");
            assert_eq!(counts.row(0)[column] as usize, if has_failed { 0 } else { weight(&answer) }, "{case}");
            let explains = (0..count).all(|e| sum(&|i| answer[i], e) == sums.row(e)[column]);
            assert!(has_failed || explains && 2 * weight(&answer) <= count, "{case}");
        }
    }
}

#[test]
fn sets_of_any_density_are_listed_and_masked() {
    let mut seed = 7;
    for threshold in [0, 1, 3, 8, 30, 255] {
        let members = Vec::from_iter(bytes(&mut seed, 1024).into_iter().map(|x| x < threshold));
        let word = |chunk: &[bool]| chunk.iter().rev().fold(0, |word, &member| word << 1 | u64::from(member));
        let (bits, mut mask) = (Vec::from_iter(members.chunks(WORD).map(word)), [1; 1024]);
        let expected = Vec::from_iter((0..1024).filter(|&column| members[column as usize]));
        assert_eq!(list_ones(&bits, count_ones(&bits), &mut Vec::new()).unwrap(), expected);
        to_mask(&bits, &mut mask);
        assert!(mask.iter().zip(&members).all(|(&byte, &member)| byte == if member { 0xff } else { 0 }));
    }
}
