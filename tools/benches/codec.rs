//! hierec alone, through its Rust API: `cargo bench -p hierec-tools`. Throughput counts data bytes.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use hierec::{BatchOptions, Code, CorrectOptions, Group, Matrix, Plan, State, Stripe, Workspace};

const SECTOR: usize = 4096;
const LENGTHS: [usize; 3] = [SECTOR, 32 << 10, 1 << 20];

/// `count` equal groups.
fn code(count: usize, data: u32, parity: u32, coupling: u32) -> Code {
    Code::with_format(&vec![Group::new(data, parity, coupling); count], hierec::Format::V2).unwrap()
}

fn noise(seed: usize, len: usize) -> Vec<u8> {
    let mut state = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let next = |_| {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 32) as u8
    };
    (0..len).map(next).collect()
}

fn encoded(code: &Code, len: usize) -> Vec<Vec<u8>> {
    let mut shards: Vec<_> = (0..code.shard_count()).map(|shard| noise(shard, len)).collect();
    code.encode(&mut shards).unwrap();
    shards
}

fn data_bytes(code: &Code, len: usize) -> Throughput {
    Throughput::Bytes(code.groups().iter().map(|group| u64::from(group.data) * len as u64).sum())
}

/// The first `lost` shards are to be rebuilt.
fn losing(code: &Code, lost: usize) -> Vec<State> {
    (0..code.shard_count()).map(|shard| if shard < lost { State::Rebuild } else { State::Present }).collect()
}

/// Times `work` on an encoded stripe of each length.
fn each_length(c: &mut Criterion, group: &str, name: &str, code: &Code, mut work: impl FnMut(&mut [Vec<u8>])) {
    let mut group = c.benchmark_group(group);
    for len in LENGTHS {
        let mut shards = encoded(code, len);
        group.throughput(data_bytes(code, len));
        group.bench_function(BenchmarkId::new(name, len), |b| b.iter(|| work(black_box(&mut shards))));
    }
}

fn encode_and_verify(c: &mut Criterion) {
    let codes = [
        ("10+4", code(1, 10, 4, 0)),
        ("2x6.2.1", code(2, 6, 2, 1)),
        ("2x6.3.1", code(2, 6, 3, 1)),
        ("4x8.3.1", code(4, 8, 3, 1)),
    ];
    for (name, code) in &codes {
        each_length(c, "encode", name, code, |shards| code.encode(shards).unwrap());
        each_length(c, "verify", name, code, |shards| code.verify(shards, None).unwrap());
    }
}

fn rebuild(c: &mut Criterion) {
    let cases = [
        ("10+4 four", code(1, 10, 4, 0), 4),
        ("2x6.2.1 local", code(2, 6, 2, 1), 1),
        ("2x6.2.1 global", code(2, 6, 2, 1), 3),
    ];
    for (name, code, lost) in &cases {
        let states = losing(code, *lost);
        let plan = Plan::new(code, &states, None).unwrap();
        each_length(c, "rebuild", name, code, |shards| plan.run(shards).unwrap());
        c.bench_function(&format!("plan/{name}"), |b| b.iter(|| Plan::new(code, black_box(&states), None).unwrap()));
    }
}

fn update(c: &mut Criterion) {
    let code = code(1, 10, 4, 0);
    let mut group = c.benchmark_group("update");
    for len in LENGTHS {
        let (mut shards, old, new) = (encoded(&code, len), noise(3, len), noise(99, len));
        group.throughput(Throughput::Bytes(len as u64));
        group.bench_function(BenchmarkId::new("10+4", len), |b| {
            b.iter(|| code.update(3, 0, Some(&old), Some(&new), black_box(&mut shards[..])).unwrap());
        });
    }
}

fn multiply(c: &mut Criterion) {
    let matrix = Matrix::new(&noise(0, 40), 10, 4).unwrap();
    each_length(c, "multiply", "4x10", &code(1, 10, 4, 0), |shards| {
        let (inputs, outputs) = shards.split_at_mut(10);
        matrix.multiply(inputs, outputs).unwrap();
    });
}

/// The time includes copying the damaged sector back in.
fn correct(c: &mut Criterion) {
    fn garbage(shards: &mut [Vec<u8>], count: usize) {
        (0..count).for_each(|shard| shards[shard] = noise(99 + shard, SECTOR));
    }
    fn scattered(shards: &mut [Vec<u8>]) {
        for (column, place) in noise(99, SECTOR).into_iter().map(usize::from).enumerate() {
            shards[place % 14][column] ^= 0x5a;
            shards[(place + 1 + place / 14 % 13) % 14][column] ^= place as u8 | 1;
        }
    }
    let (plain, grouped) = (code(1, 10, 4, 0), code(2, 6, 3, 1));
    let mut group = c.benchmark_group("correct");
    let mut case = |name: &str, code: &Code, damage: &dyn Fn(&mut [Vec<u8>])| {
        let clean = encoded(code, SECTOR);
        let (mut shards, mut damaged) = (clean.clone(), clean.clone());
        damage(&mut damaged);
        let hit: Vec<usize> = (0..clean.len()).filter(|&shard| damaged[shard] != clean[shard]).collect();
        let mut workspace = Workspace::new(code, SECTOR).unwrap();
        group.throughput(data_bytes(code, SECTOR));
        group.bench_function(name, |b| {
            b.iter(|| {
                hit.iter().for_each(|&shard| shards[shard].copy_from_slice(&damaged[shard]));
                code.correct(&mut shards, None, CorrectOptions::new().workspace(&mut workspace), None).unwrap();
            });
        });
        assert!(shards == clean, "{name} was miscorrected");
    };
    case("10+4 clean", &plain, &|_| ());
    case("10+4 one garbage", &plain, &|shards| garbage(shards, 1));
    case("10+4 three garbage", &plain, &|shards| garbage(shards, 3));
    case("10+4 two in every column", &plain, &scattered);
    case("2x6.3.1 local", &grouped, &|shards| garbage(shards, 1));
    case("2x6.3.1 global", &grouped, &|shards| garbage(shards, 2));
}

fn batch(c: &mut Criterion) {
    const STRIPES: usize = 64;
    let code = code(2, 6, 3, 1);
    let mut buffers = vec![encoded(&code, SECTOR); STRIPES];
    let mut stripes: Vec<_> = buffers.iter_mut().map(|shards| Stripe::new(&mut shards[..])).collect();
    let pool = hierec::rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let mut group = c.benchmark_group("batch");
    group.throughput(data_bytes(&code, STRIPES * SECTOR));
    group
        .bench_function("calling thread", |b| b.iter(|| code.encode_batch(&mut stripes, BatchOptions::new()).unwrap()));
    group.bench_function("two threads", |b| {
        b.iter(|| code.encode_batch(&mut stripes, BatchOptions::new().pool(&pool)).unwrap())
    });
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1)).sample_size(20);
    targets = encode_and_verify, rebuild, update, multiply, correct, batch
}
criterion_main!(benches);
