//! The `hierec` command. docs/cli.md is its manual, and docs/format.md has the bytes of its files.
//!
//! `own` works on the shard files that `encode` writes, and `raw` on other libraries' shards. Both read a `chunk` at a
//! time through a `pipeline`, mend it in memory, and note the damage in a `report`. `repair` then changes the files.

#![forbid(unsafe_code)]

mod args;
mod chooser;
mod chunk;
mod error;
mod files;
mod layout;
mod manual;
mod new_file;
mod own;
mod pipeline;
mod ranges;
mod raw;
mod repair;
mod report;
mod terminal;
mod undo;

use std::process::ExitCode;

use clap::Parser;
use serde_json::json;

use args::{Arguments, Command, Shards};
use error::{Error, Result};
use report::Report;
use terminal::Output;

fn main() -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(complaint) => {
            let _ = complaint.print();
            if !complaint.use_stderr() {
                return ExitCode::SUCCESS;
            }
            let json = std::env::args_os().any(|word| word == "--json");
            return fail(&Error::Usage(complaint.to_string()), Output { json, to_stderr: false });
        }
    };
    let to_stderr = matches!(&arguments.command, Command::Decode { out, .. } if files::is_standard_output(out));
    let output = Output { json: arguments.json, to_stderr };
    files::raise_open_limit();
    run(arguments.command, output).map(ExitCode::from).unwrap_or_else(|error| {
        terminal::complain(&error);
        fail(&error, output)
    })
}

fn fail(error: &Error, output: Output) -> ExitCode {
    if output.json {
        let _ = output.print("", json!({ "status": "error", "message": error.to_string() }));
    }
    error.exit_status().into()
}

/// Returns the exit status.
fn run(command: Command, output: Output) -> Result<u8> {
    let report = match command {
        Command::Encode { file, layout, out, force } => own::encode(&file, &layout, &out, force)?,
        Command::Decode { shards, out, force } => own::decode(&shards, &out, force)?,
        Command::Verify(shards) => check(&shards, false)?,
        Command::Repair(shards) => check(&shards, true)?,
        Command::Sign { files } => return raw::sign(&files, output),
        Command::Locate { signatures, code, layout } => return raw::locate(&signatures, &code, &layout, output),
        Command::Undo { file } => return undo::run(&file, output).map(|()| 0),
        Command::Layout { layout, patterns } => return chooser::run(&layout.join(" "), patterns, output).map(|()| 0),
        Command::Completions { shell } => return output.write(&manual::completions(shell)).map(|()| 0),
        Command::Manual => return output.write(manual::page().as_bytes()).map(|()| 0),
    };
    output.print(&report, report.to_json())?;
    Ok(report.status.exit_status())
}

fn check(shards: &Shards, repair: bool) -> Result<Report> {
    match shards.code.as_ref().zip(shards.layout.as_ref()) {
        Some((code, layout)) => raw::check(&shards.paths, code, layout, shards.allow_unconfirmed, repair),
        None => own::check(&shards.paths, repair),
    }
}
