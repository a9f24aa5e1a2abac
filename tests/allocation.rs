//! Heap and stack: none where none is promised, bounded elsewhere, and an error when there is none.

#![deny(unsafe_code)]

mod common;
#[allow(unsafe_code)]
#[path = "common/counting.rs"]
mod counting;
#[allow(unsafe_code)]
#[path = "common/stack.rs"]
mod stack;

use common::agree::{Call, Subject};
use common::layouts::{degenerate, equal, largest, usual};
use common::model::{Model, group};
use common::rng::Rng;
use common::{assert_same, cases, faults, light, states, subsets, without};
use counting::{capped, measure, rationed};
use hierec::{
    BatchOptions, Code, CorrectOptions, Error, Group, Matrix, Plan, Report, Shard, Stores, Stripe, Workspace,
};
use std::io::IoSliceMut;

/// Asserts that `work` allocates nothing and takes under 64 KiB of stack.
#[track_caller]
fn assert_frugal(what: &str, work: impl FnOnce() -> Result<(), Error> + Send) {
    let ((status, usage), depth) = stack::depth(|| measure(work));
    assert_eq!((status, usage.allocations), (Ok(()), 0), "{what}");
    assert!(light() || depth < 64 << 10, "{what} takes {depth} bytes of stack");
}

/// The Rust calls build a table of pointers, which the C calls of `tests/c/small_stack.c` are given.
#[test]
fn up_to_128_shards_fit_the_stack_of_a_coroutine() {
    if light() {
        return println!("skipped: the light form does not judge the stack, as sanitizers enlarge and move frames");
    }
    for groups in [equal(3, 8, 4, 1), equal(2, 6, 4, 2), equal(5, 6, 2, 1), equal(1, 70, 7, 0), equal(8, 12, 4, 2)] {
        let (model, code) = (Model::new(&groups), Code::new(&groups).unwrap());
        let (mut shards, mut workspace) = (model.stripe(2125, &mut Rng::new(9)), Workspace::new(&code, 4096).unwrap());
        let plan =
            Plan::new(&code, &states(shards.len(), &Vec::from_iter(0..model.global_bound(0)), &[]), None).unwrap();
        let fits = |room: usize, (status, depth): (Result<(), Error>, usize)| {
            assert!(status.is_ok() && depth + 1024 <= room, "{status:?} on {depth} bytes of stack, {groups:?}");
        };
        fits(16 << 10, stack::depth(|| code.encode(&mut shards)));
        fits(16 << 10, stack::depth(|| code.verify(&shards, None)));
        fits(16 << 10, stack::depth(|| plan.run(&mut shards)));
        fits(16 << 10, stack::depth(|| code.encode_batch(&mut [Stripe::new(&mut shards)], BatchOptions::new())));
        shards[1][5] ^= 1;
        fits(
            32 << 10,
            stack::depth(|| code.correct(&mut shards, None, CorrectOptions::new().workspace(&mut workspace), None)),
        );
    }
}

#[test]
fn the_painted_stack_shows_a_deep_frame() {
    if light() {
        return println!("skipped: the light form does not judge the stack, as sanitizers enlarge and move frames");
    }
    let ((), depth) = stack::depth(|| {
        std::hint::black_box(&mut [0u8; 70_000]);
    });
    assert!((70_000..80_000).contains(&depth), "{depth}");
}

#[test]
fn the_allocator_counts_and_caps() {
    let (_, usage) = measure(|| drop(std::hint::black_box(vec![1u8; 1000])));
    assert_eq!((usage.allocations, usage.peak, usage.live), (1, 1000, 0));
    assert!(capped(999, || std::hint::black_box(Vec::<u8>::new()).try_reserve(1000)).0.is_err());
    let reserve = |len| std::hint::black_box(&mut Vec::<u8>::new()).try_reserve(len).is_ok();
    assert_eq!(rationed(100, 1, || [101, 101, 100].map(reserve)), [true, false, true]);
}

#[test]
fn encoding_updating_and_plans_take_no_heap_and_little_stack() {
    let rng = &mut Rng::new(1);
    let wide = if light() { vec![equal(40, 6, 3, 1)] } else { largest() };
    for groups in [usual(), degenerate(), wide].concat() {
        let (model, code) = (Model::new(&groups), Code::new(&groups).unwrap());
        let stripe = model.stripe(if model.shard_count() > 50 { 70 } else { 4200 }, rng);
        let mut shards = without(&stripe, &model.parity());
        assert_frugal("encode", || code.encode(&mut shards));
        let streaming = || BatchOptions::new().stores(Stores::Streaming);
        assert_frugal("encode_batch", || code.encode_batch(&mut [Stripe::new(&mut shards)], streaming()));
        assert_frugal("update", || code.update(0, 0, Some(&stripe[0]), Some(&stripe[1]), &mut shards));
        assert_frugal("update", || code.update(0, 0, Some(&stripe[1]), Some(&stripe[0]), &mut shards));

        let bound = |g| if g == 0 { model.global_bound(g) } else { model.local_bound(g) };
        let everywhere = model.all_groups().flat_map(|g| model.shards_of(g).take(bound(g))).collect();
        for lost in [vec![0], everywhere] {
            let plan = Plan::new(&code, &faults::lose(&mut shards, &lost), None).unwrap();
            assert_frugal("run", || plan.run(&mut shards));
            assert_frugal("run_batch", || plan.run_batch(&mut [Stripe::new(&mut shards)], streaming()));
        }
        let plan = Plan::new(&code, &states(shards.len(), &[0], &[]), None).unwrap();
        let first = plan.weights().map(|_| plan.reads()[0] as usize).unwrap();
        (0..2).for_each(|_| assert_frugal("add_share", || plan.add_share(first, 0, &stripe[first], &mut shards)));
        assert_frugal("sign", || hierec::sign(&mut [0; 256], &stripe[0]));
        assert_same(&shards, &stripe, &groups);
    }
}

#[test]
fn group_plans_migrations_and_matrices_are_as_frugal() {
    let rng = &mut Rng::new(2);
    for groups in [equal(2, 6, 4, 2), equal(2, 64, 65, 62)] {
        let (model, code) = (Model::new(&groups), Code::new(&groups).unwrap());
        let mut shards = model.stripe(70, rng);
        let (own, streams) = (model.shards_of(0).len(), model.stream_count());
        let mut assisted = [&shards[..own], &model.summary(1, &shards), &vec![vec![0; 70]; streams]].concat();
        let lost = Vec::from_iter(0..model.global_bound(0));
        let plan = Plan::for_group(&code, 0, &states(assisted.len(), &lost, &[]), None).unwrap();
        assert_frugal("group", || plan.run(&mut assisted));
        let plan = Plan::for_add(&code).unwrap();
        assert_frugal("add", || plan.run(&mut shards));
        let plan = Plan::for_split(&code, 0, group(3, 2, 1)).unwrap();
        assert_frugal("split", || plan.run(&mut shards[..own]));
    }
    for side in [5, if light() { 70 } else { 1024 }] {
        let matrix = Matrix::new(&rng.bytes(side * side), side, side).unwrap();
        let (inputs, mut outputs) = (vec![[1; 70]; side], vec![[0; 70]; side]);
        assert_frugal("multiply", || matrix.multiply(&inputs, &mut outputs));
        assert_frugal("multiply_add", || matrix.multiply_add(&inputs, &mut outputs));
    }
}

#[test]
fn up_to_64_vectored_shards_are_as_frugal() {
    let model = Model::new(&equal(4, 13, 3, 1));
    let (code, stripe) = (model.code(), model.stripe(300, &mut Rng::new(3)));
    let mut shards = without(&stripe, &model.parity());
    let pieces = shards.iter_mut().zip(50..).map(|(shard, size)| shard.chunks_mut(size).map(IoSliceMut::new).collect());
    let mut pieces: Vec<Vec<_>> = pieces.collect();
    let mut lent: Vec<_> = pieces.iter_mut().map(|list| Shard::WriteVectored(list)).collect();
    assert_frugal("vectored", || code.encode(&mut lent));
    assert_same(&shards, &stripe, "vectored");
}

#[test]
fn correction_with_a_workspace_does_not_allocate() {
    let rng = &mut Rng::new(4);
    for groups in usual().into_iter().chain([equal(20, 6, 4, 1)]) {
        let model = Model::new(&groups);
        for call in [Call::Whole, Call::Local(0), Call::Summarized(0)] {
            if call == Call::Summarized(0) && model.stream_count() == 0 {
                continue;
            }
            let subject = Subject::new(model.clone(), call);
            let sector = rng.pick(&[512, 4096]);
            let (mut workspace, mut report) = (Workspace::new(&subject.code, sector).unwrap(), Report::new());
            let stripe = subject.stripe(sector + 88, rng);
            // A call of its own sizes the report.
            let all_present = states(stripe.len(), &[], &[]);
            subject.correct(&mut stripe.clone(), &all_present, CorrectOptions::new(), &mut report).unwrap();
            for round in 0..1 + cases(50) {
                let (mut shards, mut states) = (stripe.clone(), states(stripe.len(), &[], &[]));
                if round % 3 == 1 {
                    let columns = (0..sector).step_by(rng.pick(&[1, 4, 5, 11, 90]));
                    states = faults::within_bounds(&subject.checks, true, &mut shards, columns, rng);
                } else if round % 6 == 2 && call != Call::Summarized(0) {
                    let (lost, bad) = faults::findable_garbage(&subject.checks, rng);
                    faults::trash(&mut shards, &bad, 0..sector, rng);
                    states = faults::lose(&mut shards, &lost);
                } else if round > 0 {
                    states = faults::anything(&subject.checks, &mut shards, rng);
                }
                let options =
                    CorrectOptions::new().sector_size(sector).local_only(round % 5 == 4).workspace(&mut workspace);
                let (_, usage) = measure(|| subject.correct(&mut shards, &states, options, &mut report));
                assert!(usage.allocations == 0, "{usage:?} {call:?} {groups:?} {states:?}");
            }
        }
    }
}

#[test]
fn correction_with_many_summaries_does_not_allocate_from_its_first_call() {
    let rng = &mut Rng::new(8);
    for groups in [equal(2, 6, 3, 1), equal(4, 8, 3, 1), equal(3, 6, 4, 2), equal(45, 2, 2, 1)] {
        let (model, code) = (Model::new(&groups), Code::new(&groups).unwrap());
        let stripe = model.stripe(600, rng);
        for summaries in [2, 3, groups.len().max(8)] {
            let zeros = vec![vec![0; 600]; (summaries - 1) * model.stream_count()];
            let sound = [&stripe[model.shards_of(0)], &model.summary(0, &stripe), &zeros].concat();
            let mut shards = sound.clone();
            let states = faults::lose(&mut shards, &Vec::from_iter(1..model.global_bound(0).min(5) - 1));
            shards[0][7] ^= 1;
            let mut workspace = Workspace::new(&code, 4096).unwrap();
            let options = CorrectOptions::new().workspace(&mut workspace);
            let (status, usage) = measure(|| code.correct_group(0, &mut shards, Some(&states), options, None));
            assert_eq!((status, usage.allocations), (Ok(()), 0), "{summaries} summaries, {groups:?}");
            assert_same(&shards, &sound, &groups);
        }
    }
}

#[test]
fn memory_does_not_grow_with_shard_length() {
    let code = Code::new(&equal(2, 6, 3, 1)).unwrap();
    let peak = |len| {
        let mut shards = vec![vec![0; len]; 18];
        faults::trash(&mut shards, &[1, 2, 10], 0..len, &mut Rng::new(5));
        let correct = || measure(|| code.correct(&mut shards, None, CorrectOptions::new(), None));
        let (status, usage) = std::thread::scope(|scope| scope.spawn(correct).join().unwrap());
        assert_eq!(status, Ok(()));
        usage.peak
    };
    assert!(peak(if light() { 256 << 10 } else { 4 << 20 }) <= peak(64 << 10));
}

#[test]
fn a_million_distinct_patterns_do_not_grow_memory() {
    let model = Model::new(&equal(8, 6, 3, 1));
    let (code, stripe) = (model.code(), model.stripe(1, &mut Rng::new(6)));
    // The three lower losses of each pattern, and then any fourth above them.
    let (triples, count) = (subsets(&Vec::from_iter(0..72), 3), if light() { 2000 } else { 1_000_000 });
    let mut patterns = triples.iter().flat_map(|t| (t[2] + 1..72).map(|last| [t[0], t[1], t[2], last]));
    let mut shards = stripe.clone();
    let mut rebuild = |count| {
        for _ in 0..count {
            let states = faults::lose(&mut shards, &patterns.next().unwrap());
            code.reconstruct(&mut shards, &states).unwrap();
        }
    };
    rebuild(1000);
    let (_, usage) = measure(|| rebuild(count));
    assert!(usage.peak < 64 << 10, "{usage:?}");
    assert_same(&shards, &stripe, "rebuilt");
}

#[test]
fn input_past_the_limits_is_refused_without_memory() {
    let (many, descriptor) = (vec![group(1, 1, 0); 100_000], vec![0xff; 1 << 20]);
    let (too_wide, too_large) = (equal(255, 200, 50, 0), [Group::new(1 << 30, 1 << 30, 1 << 29)]);
    let code = Code::new(&equal(2, 6, 2, 1)).unwrap();
    let (refusals, _) = capped(64 << 10, || {
        [
            Code::new(&many).err(),
            Code::new(&too_wide).err(),
            Code::new(&too_large).err(),
            Code::isal(1 << 30, 1).err(),
            code.add_group(too_large[0]).err(),
            Code::from_descriptor(&descriptor).err(),
            Matrix::new(&descriptor, 1 << 20, 1).err(),
            Workspace::new(&code, 1 << 40).err(),
        ]
    });
    for (i, refusal) in refusals.into_iter().enumerate() {
        assert!(refusal.is_some_and(|error| error != Error::NoMemory), "{i}: {refusal:?}");
    }
    assert!(Report::with_failed_capacity(usize::MAX).is_err());
}

/// `tests/c/no_memory.c` refuses the smaller ones too, with a narrow layout.
const SMALL: usize = 2048;

/// Refuses each larger allocation of `work` in turn. It must then fail cleanly, and never abort.
fn assert_survives_scarcity(what: &str, mut work: impl FnMut() -> Result<(), Error>) {
    let statuses = (0..).map(|granted| rationed(SMALL, granted, &mut work));
    let refusals = statuses.take_while(Result::is_err).inspect(|status| assert_eq!(*status, Err(Error::NoMemory)));
    assert!(refusals.count() > 0, "{what}");
}

#[test]
fn memory_that_cannot_be_had_is_an_error() {
    let coefficients = vec![2; 300 * 300];
    assert_survives_scarcity("matrix", || Matrix::new(&coefficients, 300, 300).map(drop));
    assert_survives_scarcity("report", || Report::with_failed_capacity(100_000).map(drop));
    let (code, mut shards) = (Code::isal(4, 2).unwrap(), vec![vec![0; 300_000]; 6]);
    let large = || CorrectOptions::new().sector_size(1 << 20);
    shards[2][1] = 1;
    assert_survives_scarcity("workspace", || Workspace::new(&code, 1 << 20).map(drop));
    // The workspace must stay usable after each failure.
    let mut kept = Workspace::default();
    assert_survives_scarcity("large sector", || code.correct(&mut shards, None, large().workspace(&mut kept), None));
    assert_eq!(shards[2][1], 0);
    if light() {
        return println!("skipped: the light form does not ration the memory of a wide layout");
    }

    let groups = equal(100, 30, 6, 1);
    let (model, code) = (Model::new(&groups), Code::new(&groups).unwrap());
    let (descriptor, stripe) = (code.to_descriptor(), model.stripe(3, &mut Rng::new(7)));
    let mut shards = stripe.clone();
    let lost = Vec::from_iter((0..8).chain((1..100).map(|g| 36 * g)));
    let states = faults::lose(&mut shards, &lost);
    assert_survives_scarcity("code", || Code::new(&groups).map(drop));
    assert_survives_scarcity("descriptor", || Code::from_descriptor(&descriptor).map(drop));
    assert_survives_scarcity("add", || code.add_group(groups[0]).map(drop));
    assert_survives_scarcity("split", || code.split_group(0, group(3, 2, 1)).map(drop));
    assert_survives_scarcity("plan", || Plan::new(&code, &states, None).map(drop));
    assert_survives_scarcity("verify", || code.verify(&shards, Some(&states)));
    assert_survives_scarcity("reconstruct", || code.reconstruct(&mut shards, &states));
    faults::lose(&mut shards, &lost);
    shards[stripe.len() - 1][1] ^= 1;
    assert_survives_scarcity("correct", || code.correct(&mut shards, Some(&states), CorrectOptions::new(), None));
    assert_same(&shards, &stripe, "in the end");
}
