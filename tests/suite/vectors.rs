//! Results from a model written apart from this project. They judge the library and our own model.

use crate::common::agree::{Call, Subject};
use crate::common::brute_force::Rules;
use crate::common::model::{Cauchy, FORMATS, Model};
use crate::common::{Shards, assert_same, light, paper, states, subsets, thinned, without};
use hierec::{Code, Format, Group, Plan, State};
use serde_json::Value;

fn vectors(format: Format, key: &str) -> Value {
    let text = if format == Format::V1 { include_str!("../vectors.json") } else { include_str!("../vectors-2.json") };
    serde_json::from_str::<Value>(text).unwrap()[key].take()
}

pub fn hex(value: &Value) -> Vec<u8> {
    let text = value.as_str().unwrap();
    (0..text.len()).step_by(2).map(|i| u8::from_str_radix(&text[i..i + 2], 16).unwrap()).collect()
}

pub fn list<T>(value: &Value, item: impl Fn(&Value) -> T) -> Vec<T> {
    let items = value.as_array().unwrap();
    assert!(!items.is_empty());
    items.iter().map(item).collect()
}

fn number(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

pub fn group(value: &Value) -> Group {
    crate::common::model::group(number(&value[0]), number(&value[1]), number(&value[2]))
}

fn model(case: &Value) -> Model {
    let matrix = |p: &Value| {
        let [a, b, c, d] = ["a", "b", "c", "d"].map(|key| hex(&p[key]));
        Cauchy { a, b, c, d }
    };
    Model { groups: list(&case["groups"], group), matrices: list(&case["points"], matrix) }
}

fn assert_encodes(code: &Code, case: &Value) {
    let (model, stripe) = (model(case), list(&case["shards"], hex));
    assert_eq!(Model::of(code), model);
    let mut shards = without(&stripe, &model.parity());
    model.encode(&mut shards);
    assert_same(&shards, &stripe, "the model");
    let mut shards = without(&stripe, &model.parity());
    code.encode(&mut shards).unwrap();
    assert_same(&shards, &stripe, &model.groups);
}

#[test]
fn encode() {
    for format in FORMATS {
        list(&vectors(format, "encode"), |case| {
            let model = model(case);
            assert_eq!(Model::in_format(&model.groups, format), model);
            assert_encodes(&Code::with_format(&model.groups, format).unwrap(), case);
            assert_encodes(&model.try_code().unwrap(), case);
            assert!(format != Format::V1 || Code::new(&model.groups) == model.try_code());
        });
    }
}

#[test]
fn decode() {
    list(&vectors(Format::V1, "decode"), |case| {
        let (model, name) = (model(case), &case["name"]);
        let word = hex(&case["received"]);
        let expected = case["expected"].is_string().then(|| hex(&case["expected"]));
        let (call, answers) = if case["call"] == "correct_local" {
            let g = number(&case["group"]);
            (Call::Local(g), vec![paper::local(&model, g, &word, &[]).unwrap().0])
        } else {
            (Call::Whole, paper::global(&model, &word, &[]))
        };
        assert_eq!((answers.len() == 1).then(|| &answers[0]), expected.as_ref(), "{name}");

        let subject = Subject::new(model, call);
        for len in [1, 100] {
            let widen = |word: &[u8]| -> Shards { word.iter().map(|&x| vec![x; len]).collect() };
            let present = vec![State::Present; word.len()];
            let verdict = subject.agrees(&widen(&word), &present, Rules::DEFAULT).unwrap();
            assert_eq!(verdict.failed.is_empty(), expected.is_some(), "{name}");
            assert_same(&verdict.shards, &widen(expected.as_ref().unwrap_or(&word)), name);
        }
    });
}

/// The code that a case starts from, as it opens from its descriptor.
fn start(case: &Value, format: Format) -> Code {
    reopened(&Code::with_format(&list(&case["from"], group), format).unwrap())
}

fn reopened(code: &Code) -> Code {
    Code::from_descriptor(&code.to_descriptor()).unwrap()
}

#[test]
fn add_group() {
    for format in FORMATS {
        let case = vectors(format, "add_group");
        let grown = start(&case, format).add_group(group(&case["add"])).unwrap();
        assert_eq!(grown.format(), format);
        assert_encodes(&grown, &case["result"]);
    }
}

fn split(format: Format) -> Code {
    let case = vectors(format, "split_group");
    let (code, g, first) = (start(&case, format), number(&case["group"]), group(&case["first"]));
    assert_eq!(Model::of(&code).split(g, first), model(&case["result"]));
    reopened(&code.split_group(g, first).unwrap())
}

#[test]
fn split_group() {
    for format in FORMATS {
        assert_eq!(split(format).format(), format);
        assert_encodes(&split(format), &vectors(format, "split_group")["result"]);
    }
}

#[test]
fn add_after_split() {
    let case = vectors(Format::V2, "add_after_split");
    assert_encodes(&split(Format::V2).add_group(group(&case["add"])).unwrap(), &case["result"]);
}

#[test]
fn recoverable_patterns() {
    FORMATS.into_iter().for_each(count_recoverable_patterns);
}

fn count_recoverable_patterns(format: Format) {
    list(&vectors(format, "recoverable_patterns"), |case| {
        let Subject { code, checks, .. } = Subject::in_format(&list(&case["groups"], group), format);
        let count = code.shard_count();
        let patterns = subsets(&Vec::from_iter(0..count), number(&case["lost"]));
        assert_eq!(patterns.len(), number(&case["of"]));
        let survived = thinned(patterns).filter(|lost| {
            let planned = Plan::new(&code, &states(count, lost, &[]), None).is_ok();
            assert_eq!(planned, checks.determine(lost, lost), "{lost:?}");
            planned
        });
        let survived = survived.count();
        // The light form judges a sample by the model alone.
        assert!(light() || survived == number(&case["recoverable"]), "{survived} in {case}");
    });
}
