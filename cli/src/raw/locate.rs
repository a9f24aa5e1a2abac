//! `hierec locate`: judging a raw stripe by its shards' signatures.

use std::path::Path;

use hierec::{CorrectOptions, SIGNATURE_LEN, State, Verdict};
use itertools::Itertools;
use serde_json::json;

use super::guess::Evidence;
use super::mend::{self, Mender};
use super::{codes, open, signatures};
use crate::chunk::Found;
use crate::error::{Result, refuse};
use crate::layout::Layout;
use crate::terminal::Output;

/// Returns the exit status.
pub fn locate(path: &Path, name: &str, layout: &Layout, output: Output) -> Result<u8> {
    let (code, lines) = (codes::open(name, layout)?, signatures::read(path)?);
    if lines.len() != code.shard_count() {
        let (shards, given) = (code.shard_count(), lines.len());
        refuse!("{layout} has {shards} shards, not {given}: give each a line in order, with - for a lost one");
    }
    // A shard of another length is damaged for certain, and its signature tells nothing of the others.
    let length = open::shard_len(lines.iter().filter_map(|line| Some(line.signed.as_ref()?.length)), &code);
    let usable = lines.iter().map(|line| line.signed.as_ref().filter(|signed| signed.length == length)).collect_vec();
    let mut signatures = usable.iter().map(|signed| signed.map_or([0; SIGNATURE_LEN], |s| s.signature)).collect_vec();
    let states = usable.iter().map(|signed| signed.map_or(State::Rebuild, |_| State::Present)).collect_vec();
    let verdict = code.locate(&signatures, Some(&states), CorrectOptions::new())?;

    // The signatures are a raw stripe themselves, so the guards of a repair apply to them.
    let mut found = usable.iter().map(|signed| signed.map_or(Found::Missing, |_| Found::Good)).collect_vec();
    let mut sectors = signatures.iter_mut().map(|signature| &mut signature[..]).collect_vec();
    let (mut mender, mut evidence) = (Mender::new(&code), Evidence::default());
    let judged = mender.mend(&mut sectors, &mut found)?;
    evidence.add(&sectors, &found, judged, &mender);
    let fitting_code = evidence.fitting_code(&code)?;

    let missing = lines.iter().positions(|line| line.signed.is_none()).collect_vec();
    let mut suspects =
        (0..lines.len()).filter(|shard| usable[*shard].is_none() && !missing.contains(shard)).collect_vec();
    let is_confirmed = judged == mend::Verdict::Confirmed && fitting_code.is_none();
    let (status, exit_status, message) = match (verdict, fitting_code) {
        (_, Some(name)) => ("cannot-tell", 2, format!("The code is probably wrong. The signatures fit --code {name}.")),
        (Verdict::CannotTell, _) if judged == mend::Verdict::Inconsistent => {
            ("cannot-tell", 2, "Cannot tell: too many shards are wrong, or the code or the order is.".into())
        }
        (Verdict::CannotTell, _) => ("cannot-tell", 2, "Cannot tell: too few shards are left to check.".into()),
        (_, _) if judged == mend::Verdict::TooFew => {
            ("cannot-tell", 2, "Too few shards are left to rebuild these.".into())
        }
        (Verdict::Clean, _) if !states.contains(&State::Rebuild) => ("ok", 0, "The signatures agree.".into()),
        (verdict, _) => {
            if let Verdict::Suspects(shards) = verdict {
                suspects = suspects.into_iter().merge(shards.into_iter().map(|shard| shard as usize)).collect();
            }
            let doubt =
                if is_confirmed { "" } else { "No spare check confirms this, so be sure of the code and the order. " };
            ("repairable", 1, format!("{doubt}Rebuild these shards from the others, and check again."))
        }
    };

    let row = |state: &str, shard: usize| format!("{shard:5}  {state}  {}\n", lines[shard].name);
    let rows =
        missing.iter().map(|&shard| row("missing", shard)).chain(suspects.iter().map(|&shard| row("suspect", shard)));
    let json = json!({
        "status": status, "message": message, "missing": missing, "suspects": suspects, "confirmed": is_confirmed,
        "fitting_code": fitting_code,
    });
    output.print(format!("{}{message}\n", rows.collect::<String>()), json).map(|()| exit_status)
}
