//! Many layouts, lengths and placements, to find any at which hierec falls below ISA-L.

use crate::bench::{Bench, Heat, Placement};
use crate::layout::{KIB, Layout, MIB, len_id};
use crate::race::Effort;
use crate::work::Outcome;
use crate::work::calls;
use crate::work::encode::{self, Field, Subject};
use crate::work::growth::Call;

/// A ratio below this counts as slower than ISA-L, once a longer race has confirmed it.
pub const PAR: f64 = 0.97;

/// The families of cases, with what each varies.
pub const FAMILIES: [(&str, &str); 11] = [
    ("encode", "Single calls: encode with hierec's code"),
    ("isal", "Single calls: encode with ISA-L's code"),
    ("rebuild", "Single calls: rebuild r shards"),
    ("update", "Single calls: add one shard to the parity"),
    ("matrix", "Single calls: multiply by a matrix"),
    ("shape", "One group, k 2 to 66, 80, 96 and 128, r 1 to 8"),
    ("cauchy", "ISA-L's Cauchy code, k 2 to 65, r 1 to 8"),
    ("groups", "1 to 16 equal groups of six kinds"),
    ("unequal", "Unequal groups"),
    ("length", "512 B to 16 MiB and odd lengths, in three placements"),
    ("cold", "Cold stripes of 4 KiB to 256 KiB shards, one in each call"),
];

/// One race.
pub struct Case {
    /// What filters see. It starts with the family.
    pub id: String,
    layout: Layout,
    isal_code: bool,
    /// If it is a single call, beside the one call of ISA-L. Otherwise it encodes, beside all of ISA-L's set-ups.
    call: Option<calls::Call>,
    len: usize,
    placement: Option<Placement>,
    heat: Heat,
}

impl Case {
    fn new(family: &str, name: &str, len: usize) -> Self {
        let id = format!("{family}/{name}/{}", len_id(len));
        Self { id, layout: Layout::named(name), isal_code: false, call: None, len, placement: None, heat: Heat::Hot }
    }

    fn single(family: &str, k: usize, r: usize) -> Self {
        let case = Self::new(family, &format!("{k}+{r}"), 4 * KIB);
        Self { id: format!("{}/k{k}/r{r}", case.id), ..case }
    }

    /// Runs the race. If hierec seems slower, it runs a longer one, which counts instead.
    pub fn measure(&self, bench: &mut Bench) -> Outcome {
        let (outcome, brief) = (self.race(bench), bench.effort);
        if outcome.ratio() >= PAR {
            return outcome;
        }
        bench.effort = Effort { rounds: 4 * brief.rounds, min_rounds: 4 * brief.min_rounds, ..brief };
        let outcome = self.race(bench);
        bench.effort = brief;
        outcome
    }

    fn race(&self, bench: &mut Bench) -> Outcome {
        let group = self.layout.groups[0];
        if let Some(call) = self.call {
            return calls::race(bench, call, (group.data, group.parity), self.len, self.heat);
        }
        let subject = if self.isal_code { Subject::isal(group.data, group.parity) } else { Subject::new(&self.layout) };
        let usual = bench.placement;
        bench.placement = self.placement.unwrap_or(usual);
        let outcome = encode::encode(bench, &subject, self.len, self.heat, Field::IsalOnly);
        bench.placement = usual;
        outcome
    }
}

/// Every comparison with ISA-L.
pub fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (call, family) in calls::Call::ALL {
        for name in ["2+1", "2+2", "3+2", "4+2", "6+3", "8+2", "8+4", "10+4", "12+3", "17+3", "28+4"] {
            for len in [512, 4 * KIB, 16 * KIB, 64 * KIB] {
                cases.extend([(Heat::Hot, "hot"), (Heat::Slots, "slots")].map(|(heat, word)| {
                    let case = Case::new(family, name, len);
                    Case { id: format!("{}/{word}", case.id), call: Some(call), heat, ..case }
                }));
            }
        }
    }
    for k in (2..=66).chain([80, 96, 128]) {
        cases.extend((1..=8).map(|r| Case::single("shape", k, r)));
    }
    for k in [2, 3, 4, 6, 10, 16, 33, 65] {
        cases.extend((1..=8).map(|r| Case { isal_code: true, ..Case::single("cauchy", k, r) }));
    }
    for group in ["2.2.1", "6.2.0", "6.3.1", "8.4.2", "5.8.3", "33.4.1"] {
        for count in 1..=16 {
            let case = Case::new("groups", &format!("{count}x{group}"), 4 * KIB);
            cases.push(Case { id: format!("{}/g{count}", case.id), ..case });
        }
    }
    for name in ["6.2.1_10.4.2", "4.2.1_8.3.1_12.4.1", "2.2.1_40.6.3", "6.1.0_6.3.2_3.8.1", "3x4.2.1_3x9.3.2_2x20.5.0"]
    {
        cases.extend([512, 4 * KIB, 64 * KIB, MIB].map(|len| Case::new("unequal", name, len)));
    }
    let even = [512, KIB, 4 * KIB, 16 * KIB, 64 * KIB, 256 * KIB, MIB, 4 * MIB, 16 * MIB];
    for name in ["2+1", "4+2", "10+4", "17+7", "2x6.2.1", "4x8.3.1"] {
        for len in even.into_iter().chain([513, 1000, 4095, 4097, 65_537, 1_000_003]) {
            for (placement, word) in Placement::ALL {
                let case = Case::new("length", name, len);
                cases.push(Case { id: format!("{}/{word}", case.id), placement: Some(placement), ..case });
            }
        }
    }
    for name in ["4+2", "10+4", "32+4", "64+4", "2x6.2.1", "4x8.3.1"] {
        cases.extend(
            [4 * KIB, 32 * KIB, 256 * KIB].map(|len| Case { heat: Heat::Cold, ..Case::new("cold", name, len) }),
        );
    }
    cases
}

/// One call to time at a length and at ten times that.
pub struct Growth {
    /// What filters see.
    pub id: String,
    /// The code.
    pub layout: Layout,
    /// The call.
    pub call: Call,
    /// The shorter length.
    pub len: usize,
}

/// Every check that time grows in step with length. Each pair of lengths lies on one side of the last cache level.
pub fn growths() -> Vec<Growth> {
    let calls =
        [("encode", Call::Encode), ("rebuild", Call::Rebuild), ("verify", Call::Verify), ("correct", Call::Correct)];
    let mut growths = Vec::new();
    for name in ["10+4", "2x6.3.1"] {
        for (word, call) in calls {
            growths.extend([4 * KIB, 4 * MIB].map(|len| Growth {
                id: format!("growth/{word}/{name}/{}", len_id(len)),
                layout: Layout::named(name),
                call,
                len,
            }));
        }
    }
    growths
}
