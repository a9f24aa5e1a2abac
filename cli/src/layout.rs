//! Layouts as people type them.
//!
//! ```text
//! layout = pair | term, { ["+"], term }
//! term   = [count, "x"], (triple | "(", (triple | pair), ")")
//! triple = data, ",", parity, ",", coupling
//! pair   = data, "+", parity
//! ```
//!
//! A pair among other things needs its brackets, as `2x6+2` could also mean 12+2.

use std::fmt;
use std::str::FromStr;

use hierec::{Code, Format, Group, GroupInfo, MAX_GROUPS, Role};

const FORMS: &str =
    "write DATA+PARITY, such as 10+4, or groups of DATA,PARITY,COUPLING, such as 2x6,2,1 or 3,2,1+5,3,1";

#[derive(Clone, Debug, PartialEq)]
pub struct Layout(pub Vec<Group>);

impl Layout {
    pub fn of(code: &Code) -> Self {
        Self(code.groups().to_vec())
    }

    /// The code that `encode` uses.
    pub fn code(&self) -> hierec::Result<Code> {
        Code::with_format(&self.0, Format::V2)
    }
}

/// The indices of a code's data shards.
pub fn data_shards(code: &Code) -> Vec<usize> {
    (0..code.shard_count()).filter(|&shard| code.shard_info(shard).is_ok_and(|info| info.role == Role::Data)).collect()
}

#[derive(Clone, Copy)]
enum Token {
    Number(u32),
    Sign(char),
}
use Token::{Number, Sign};

fn tokens(text: &str) -> Option<Vec<Token>> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        tokens.push(match first {
            '0'..='9' => Number(rest[..digits].parse().ok()?),
            'X' | '×' | '*' => Sign('x'),
            _ => Sign(first),
        });
        rest = rest[digits.max(first.len_utf8())..].trim_start();
    }
    Some(tokens)
}

/// The group that `tokens` start with, and what follows it.
fn group(tokens: &[Token]) -> Option<(Group, &[Token])> {
    match *tokens {
        [Number(k), Sign(','), Number(r), Sign(','), Number(coupling), ref rest @ ..]
        | [Sign('('), Number(k), Sign(','), Number(r), Sign(','), Number(coupling), Sign(')'), ref rest @ ..] => {
            Some((Group::new(k, r, coupling), rest))
        }
        [Sign('('), Number(k), Sign('+'), Number(r), Sign(')'), ref rest @ ..] => Some((Group::new(k, r, 0), rest)),
        _ => None,
    }
}

fn groups(mut tokens: &[Token]) -> Option<Vec<Group>> {
    if let [Number(k), Sign('+'), Number(r)] = *tokens {
        return Some(vec![Group::new(k, r, 0)]);
    }
    let mut groups = Vec::new();
    loop {
        let (copies, rest) = match *tokens {
            [Number(copies @ 1..), Sign('x'), ref rest @ ..] => (copies as usize, rest),
            _ => (1, tokens),
        };
        let (group, rest) = group(rest)?;
        // One group past the limit is enough for the library to refuse the layout.
        groups.extend(std::iter::repeat_n(group, copies.min(MAX_GROUPS + 1)));
        tokens = match rest {
            [] => return Some(groups),
            [Sign('+'), rest @ ..] => rest,
            _ => rest,
        };
    }
}

impl FromStr for Layout {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let groups = tokens(text).and_then(|tokens| groups(&tokens)).ok_or(FORMS)?;
        GroupInfo::for_layout(&groups).map_err(|error| error.to_string())?;
        Ok(Self(groups))
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [Group { data, parity, coupling: 0 }] = self.0[..] {
            return write!(f, "{data}+{parity}");
        }
        let term = |run: &[Group]| {
            let copies = if run.len() > 1 { format!("{}x", run.len()) } else { String::new() };
            format!("{copies}{},{},{}", run[0].data, run[0].parity, run[0].coupling)
        };
        f.write_str(&self.0.chunk_by(PartialEq::eq).map(term).collect::<Vec<_>>().join("+"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_layouts_as_people_type_them() {
        let spellings: [(&str, &[&str]); 5] = [
            ("10+4", &["10+4", " 10 + 4 ", "(10+4)", "10,4,0", "1x10,4,0"]),
            ("2x6,2,1", &["2x6,2,1", "2 × (6, 2, 1)", "2X(6,2,1)", "2*6,2,1", "6,2,1+6,2,1", "2\u{a0}×\u{a0}(6,2,1)"]),
            ("3,2,1+5,3,1", &["3,2,1+5,3,1", "3,2,1 5,3,1", "(3, 2, 1) + (5, 3, 1)"]),
            ("2x6,2,0", &["2x(6+2)", "(6+2)+(6+2)"]),
            ("2x4,2,1+3x5,3,1", &["2×(4,2,1) 3×(5,3,1)"]),
        ];
        for (plain, typed) in spellings {
            for text in typed {
                assert_eq!(text.parse::<Layout>().unwrap().to_string(), plain, "{text}");
            }
        }
    }

    #[test]
    fn refuses_what_is_unclear_or_impossible() {
        for text in ["", "10", "10,4", "10+", "12+2+2", "2x6+2", "0x6,2,1", "(6,2,1", "6,2,1+", "-1+2", "99999999999+1"]
        {
            assert_eq!(text.parse::<Layout>().unwrap_err(), FORMS, "{text}");
        }
        for text in ["0+4", "10+0", "6,2,2", "250+7", "4000000000x1,1,0", "4294967295+4294967295"] {
            assert_ne!(text.parse::<Layout>().unwrap_err(), FORMS, "{text}");
        }
    }
}
