//! Many stripes in one call, on any number of threads and with either kind of store.

use crate::common::agree::{Call, Subject};
use crate::common::layouts::{equal, usual};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, faults, light, states, thinned, without};
use crate::support::{Placed, correct, encoded, for_codes, pool};
use hierec::{BatchOptions, CorrectOptions, Error, Plan, Report, State, Stores, Stripe};
use std::sync::LazyLock;

static POOLS: LazyLock<[hierec::rayon::ThreadPool; 4]> = LazyLock::new(|| [1, 2, 3, 8].map(pool));

/// The calling thread, and each pool.
pub fn threadings() -> impl Iterator<Item = BatchOptions<'static>> {
    std::iter::once(BatchOptions::new()).chain(POOLS.iter().map(|pool| BatchOptions::new().pool(pool)))
}

fn batch(all: &mut [Shards]) -> Vec<Stripe<'_, Vec<u8>>> {
    all.iter_mut().map(|shards| Stripe::new(shards)).collect()
}

fn large() -> usize {
    if light() { 150_001 } else { 1_500_001 }
}

#[test]
fn encoding_plans_and_verification_on_any_number_of_threads() {
    let (model, rng, lost) = (Model::new(&equal(2, 4, 2, 1)), &mut Rng::new(1), [0, 1, 7]);
    let code = model.code();
    let plan = Plan::new(&code, &states(12, &lost, &[]), None).unwrap();
    for lengths in [vec![], vec![large()], vec![0, 1, 70_000, 33, 4096], vec![700; 100]] {
        let sound: Vec<Shards> = lengths.iter().map(|&len| model.stripe(len, rng)).collect();
        for options in threadings() {
            let mut all: Vec<Shards> = sound.iter().map(|stripe| without(stripe, &model.parity())).collect();
            code.encode_batch(&mut batch(&mut all), options).unwrap();
            assert!(all == sound, "encoded {lengths:?}");
            all.iter_mut().for_each(|shards| drop(faults::lose(shards, &lost)));
            plan.run_batch(&mut batch(&mut all), options).unwrap();
            assert!(all == sound, "rebuilt {lengths:?}");
            assert_eq!(code.verify_batch(&mut batch(&mut all), options), Ok(()));
            if let Some(last) = all.last_mut() {
                *last[5].last_mut().unwrap() ^= 1;
                assert_eq!(code.verify_batch(&mut batch(&mut all), options), Err(Error::Corrupt));
            }
        }
    }
}

#[test]
fn both_store_modes_at_any_alignment() {
    let rng = &mut Rng::new(2);
    for groups in usual().into_iter().chain([equal(1, 70, 10, 0), equal(9, 3, 4, 2)]) {
        let model = Model::new(&groups);
        let (code, lost) = (model.code(), [0, 2]);
        let plan = Plan::new(&code, &states(model.shard_count(), &lost, &[]), None).unwrap();
        for offset in thinned(0..64) {
            let stripe = model.stripe(rng.pick(&[1, 63, 64, 200, 1024, 2111]) + offset % 3, rng);
            // All shards equally misaligned, and each in its own way.
            for (stores, step) in
                [Stores::Streaming, Stores::Cached].into_iter().flat_map(|s| [(s, 0), (s, 16), (s, 5)])
            {
                let (options, place) = (BatchOptions::new().stores(stores), |i| offset + step * i);
                let mut placed = Placed::new(&without(&stripe, &model.parity()), place);
                code.encode_batch(&mut [Stripe::new(&mut placed.slices())], options).unwrap();
                assert_same(&placed.slices(), &stripe, (stores, offset, step, &groups));
                let mut placed = Placed::new(&without(&stripe, &lost), place);
                plan.run_batch(&mut [Stripe::new(&mut placed.slices())], options).unwrap();
                assert_same(&placed.slices(), &stripe, (stores, offset, step, &groups));
            }
        }
    }
}

#[test]
fn store_modes_in_unequal_layouts_and_in_place_migrations() {
    for_codes(200, (5, 10, 9), |model, rng| {
        let stripe = model.stripe(rng.pick(&[500, 1024, 9000]), rng);
        let threading = threadings().nth(rng.below(5)).unwrap();
        let (code, offset) = (model.code(), rng.pick(&[0, 0, 9]));
        let options = threading.stores(rng.pick(&[Stores::Streaming, Stores::Streaming, Stores::Cached]));
        // With the last group's data at zero, the other groups are those of the shorter code.
        let last = model.groups.len() - 1;
        let mut shorter = stripe.clone();
        model.data_of(last).for_each(|i| shorter[i].fill(0));
        let mut placed = Placed::new(&without(&shorter, &model.parity()), |_| offset);
        code.encode_batch(&mut [Stripe::new(&mut placed.slices())], options).unwrap();
        let mut shards = placed.slices();
        model.data_of(last).for_each(|i| shards[i].copy_from_slice(&stripe[i]));
        if last > 0 {
            Plan::for_add(&code).unwrap().run_batch(&mut [Stripe::new(&mut shards)], options).unwrap();
        } else {
            code.encode_batch(&mut [Stripe::new(&mut shards)], options).unwrap();
        }
        assert_same(&placed.slices(), &stripe, offset);
    });
}

#[test]
fn a_bad_sector_size_is_refused_without_a_stripe() {
    let (code, options) = (encoded(&equal(1, 4, 2, 0), 1).0, CorrectOptions::new().sector_size(511));
    assert_eq!(code.correct_batch(&mut batch(&mut []), options, BatchOptions::new()), Err(Error::SectorSize));
}

#[test]
fn each_stripe_has_its_own_status() {
    let (code, stripe) = encoded(&equal(1, 4, 2, 0), 5000);
    for options in threadings() {
        let mut all = vec![without(&stripe, &[4, 5]); 5];
        all[1][2].pop();
        all[3].pop();
        let (received, mut stripes) = (all.clone(), batch(&mut all));
        assert_eq!(code.encode_batch(&mut stripes, options), Err(Error::Length));
        let results: Vec<_> = stripes.iter().map(Stripe::result).collect();
        assert_eq!(results, [Ok(()), Err(Error::Length), Ok(()), Err(Error::ShardCount), Ok(())]);
        drop(stripes);
        (0..5).for_each(|i| assert_same(&all[i], if i % 2 == 0 { &stripe } else { &received[i] }, i));

        let mut all = vec![stripe.clone(); 4];
        all[1..].iter_mut().for_each(|shards| shards[0][4999] ^= 1);
        let states = [&[][..], &[0, 1], &[0], &[1]].map(|absent| states(6, &[], absent));
        let mut stripes: Vec<_> =
            batch(&mut all).into_iter().zip(&states).map(|(s, states)| s.with_states(states)).collect();
        assert_eq!(code.verify_batch(&mut stripes, options), Err(Error::NoChecks));
        let results: Vec<_> = stripes.iter().map(Stripe::result).collect();
        assert_eq!(results, [Ok(()), Err(Error::NoChecks), Ok(()), Err(Error::Corrupt)]);
    }
}

/// Asserts that a batch ends, on any number of threads, as single calls do: bytes, statuses, reports.
fn assert_as_single_calls(
    subject: &Subject,
    received: &[(Shards, Vec<State>)],
    options: impl Fn() -> CorrectOptions<'static>,
) {
    let single = |(shards, states): &(Shards, Vec<State>)| {
        let mut shards = shards.clone();
        let (status, report) = correct(&subject.code, &mut shards, Some(states), options());
        (shards, status, report)
    };
    let expected: Vec<_> = received.iter().map(single).collect();
    for threading in threadings() {
        let (mut all, mut reports) = (received.to_vec(), Vec::from_iter(received.iter().map(|_| Report::new())));
        let pairs = all.iter_mut().zip(&mut reports);
        let mut stripes: Vec<_> = pairs
            .map(|((shards, states), report)| Stripe::new(shards).with_states(states).with_report(report))
            .collect();
        let status = subject.code.correct_batch(&mut stripes, options(), threading);
        assert_eq!(status, expected.iter().try_for_each(|single| single.1));
        let results: Vec<_> = stripes.into_iter().map(|stripe| stripe.result()).collect();
        for (i, (shards, status, report)) in expected.iter().enumerate() {
            assert_eq!(results[i], *status, "stripe {i}");
            assert_same(&all[i].0, shards, i);
            assert_eq!(reports[i], *report, "stripe {i}");
        }
    }
}

#[test]
fn correction_is_the_same_on_any_number_of_threads() {
    for_codes(100, (4, 8, 5), |model, rng| {
        let (subject, count) = (Subject::new(model, Call::Whole), rng.between(1, 12));
        let damaged = |_| {
            let mut shards = subject.stripe(rng.pick(&[1, 100, 512, 3000]), rng);
            let states = faults::anything(&subject.checks, &mut shards, rng);
            (shards, states)
        };
        let received: Vec<_> = (0..count).map(damaged).collect();
        let (local, locate) = (rng.one_in(3), rng.one_in(5));
        let options = || CorrectOptions::new().sector_size(512).local_only(local).locate_only(locate);
        assert_as_single_calls(&subject, &received, options);
    });
}

#[test]
fn one_large_stripe_is_corrected_the_same_on_any_number_of_threads() {
    let (subject, rng, len) = (Subject::whole(&equal(2, 3, 3, 1)), &mut Rng::new(3), large());
    let mut shards = subject.stripe(len, rng);
    for start in (0..len).step_by(7 * 520) {
        let count = rng.below(7);
        faults::trash(&mut shards, &rng.sample(0..12, count), start..len.min(start + 520), rng);
    }
    let states = faults::lose(&mut shards, &[11]);
    let received = [(shards, states)];
    for (sector, local) in thinned([(520, false), (4096, false), (520, true), (1 << 20, false)]) {
        assert_as_single_calls(&subject, &received, || CorrectOptions::new().sector_size(sector).local_only(local));
    }
}

#[test]
fn threads_keep_the_first_failed_sectors() {
    let (code, mut shards) = encoded(&equal(1, 1, 1, 0), 4000 * 512);
    (0..4000).step_by(2).for_each(|sector| shards[0][sector * 512] ^= 1);
    for threading in threadings() {
        let mut report = Report::with_failed_capacity(700).unwrap();
        let stripe = Stripe::new(&mut shards).with_report(&mut report);
        let status = code.correct_batch(&mut [stripe], CorrectOptions::new().sector_size(512), threading);
        assert_eq!((status, report.failed_count()), (Err(Error::Uncorrectable), 2000));
        assert_eq!(report.failed_sectors(), Vec::from_iter((0..1400).step_by(2)));
    }
}

#[test]
fn a_batch_may_start_on_a_thread_of_its_own_pool() {
    let (code, stripe) = encoded(&equal(2, 3, 3, 1), 40_000);
    let (pool, stripe) = (pool(2), &stripe);
    let work = |bad: usize| {
        let mut all = vec![stripe.clone(); 3];
        all.iter_mut().for_each(|shards| shards[bad].fill(7));
        code.correct_batch(&mut batch(&mut all), CorrectOptions::new(), BatchOptions::new().pool(&pool)).unwrap();
        all.iter().for_each(|shards| assert_same(shards, stripe, bad));
    };
    pool.scope(|scope| (0..6).for_each(|bad| scope.spawn(move |_| work(bad))));
}

#[test]
fn a_count_of_threads_may_change_at_any_time() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    struct Dwindling(AtomicUsize);

    impl hierec::Threads for Dwindling {
        fn count(&self) -> usize {
            self.0.swap(0, Ordering::Relaxed)
        }

        fn run(&self, tasks: usize, task: &(dyn Fn(usize) + Sync)) {
            (0..tasks).for_each(task);
        }
    }

    let (code, threads, mut shards) =
        (hierec::Code::isal(2, 1).unwrap(), Dwindling(4.into()), vec![vec![1; 200_000]; 3]);
    code.encode_batch(&mut [Stripe::new(&mut shards)], BatchOptions::new().threads(&threads)).unwrap();
    assert_eq!((code.verify(&shards, None), threads.0.into_inner()), (Ok(()), 0));
}
