//! The benchmark itself: its peers compute the right thing, and a wrong output stops it.

use hierec_peers::bench::Bench;
use hierec_peers::generator::Generator;
use hierec_peers::isal_encode::Setup;
use hierec_peers::layout::{Layout, len_id, parse_len};
use hierec_peers::native::hierec::Code;
use hierec_peers::race::{Effort, Side, Track, Work};
use hierec_peers::report::markdown::splice;

#[test]
fn every_isal_setup_gives_hierecs_parity() {
    let bench = Bench::new(Effort::BRIEF);
    for name in ["10+4", "17+7", "2x6.2.1", "4x8.3.1", "3x6.2.0", "6.1.0_6.3.2_3.8.1", "9x5.8.3"] {
        let layout = Layout::named(name);
        for len in [512, 4097, 70_001] {
            let stripe = bench.stripe(layout.shard_count(), len);
            Code::new(&layout).encode(&stripe);
            let (expected, setups) = (stripe.read_all(), Setup::candidates(&layout, len));
            assert!(!setups.is_empty());
            for setup in setups {
                layout.parity().into_iter().for_each(|shard| stripe.wipe(shard));
                setup.program(&Generator::new(&layout)).run(&stripe);
                assert!(stripe.read_all() == expected, "{name}, {len} bytes, {setup}");
            }
        }
    }
}

#[test]
#[should_panic(expected = "wrong output from faulty")]
fn a_failed_check_stops_the_race() {
    let check = |_: &mut Work| false;
    Track::hot(Effort::BRIEF, 1).race(vec![Side::only("faulty", &check, |_| ())]);
}

#[test]
fn names_read_back() {
    assert_eq!(Layout::named("2x6.2.1_10+4_3.2.1").to_string(), "2×(6,2,1) 10+4 (3,2,1)");
    assert!(["", "10", "2x", "x6.2", "6.2.1.0", "300+4"].iter().all(|name| Layout::parse(name).is_none()));
    for len in [513, 4096, 16 << 20] {
        assert_eq!(parse_len(&len_id(len)), Some(len));
    }
}

#[test]
fn only_the_marked_part_of_a_page_is_replaced() {
    let page = "a\n<!-- x:begin -->old<!-- x:end -->\nb";
    assert_eq!(splice(page, "x", "new\n").as_deref(), Some("a\n<!-- x:begin -->\n\nnew\n\n<!-- x:end -->\nb"));
    assert_eq!(splice(page, "y", "new\n"), None);
}
