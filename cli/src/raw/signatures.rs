//! `hierec sign`, and reading its lines back.

use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use hierec::SIGNATURE_LEN;
use serde_json::json;

use crate::error::{Context, Result, refuse};
use crate::files::{fill, open_input};
use crate::terminal::{Output, complain, json_path, progress};

/// The longest file of signatures. That is room for the most shards with long names.
const MAX_TEXT: u64 = 32 << 20;

/// What `sign` learns of a shard.
pub struct Signed {
    pub signature: [u8; SIGNATURE_LEN],
    pub length: u64,
}

/// A shard's line. One that is lost has no signature.
pub struct Line {
    pub signed: Option<Signed>,
    pub name: String,
}

fn sign_file(path: &Path) -> Result<Signed> {
    let file = open_input(path)?;
    let bar = progress("Signing", file.metadata().ok().filter(|metadata| metadata.is_file()).map(|file| file.len()));
    let (mut signed, mut buffer) = (Signed { signature: [0; SIGNATURE_LEN], length: 0 }, vec![0; 1 << 17]);
    loop {
        let len = fill(&file, &mut buffer).cannot("read", path)?;
        hierec::sign(&mut signed.signature, &buffer[..len])?;
        signed.length += len as u64;
        bar.inc(len as u64);
        if len < buffer.len() {
            return Ok(signed);
        }
    }
}

/// A file that cannot be read still gets its line, as a lost shard, so that the others keep their places.
pub fn sign(paths: &[PathBuf], output: Output) -> Result<u8> {
    let (mut files, mut exit_status) = (Vec::new(), 0);
    for path in paths {
        let signed = sign_file(path).inspect_err(complain).inspect_err(|error| exit_status = error.exit_status()).ok();
        let (signature, length) = signed.map(|signed| (hex::encode(signed.signature), signed.length)).unzip();
        if !output.json {
            let fields =
                signature.as_ref().zip(length).map_or("- - ".into(), |(hex, length)| format!("{hex} {length} "));
            let name =
                path.as_os_str().as_bytes().iter().map(|&byte| if byte.is_ascii_control() { b'?' } else { byte });
            output.write(&fields.bytes().chain(name).chain(*b"\n").collect::<Vec<_>>())?;
        }
        files.push(json!({ "path": json_path(path), "length": length, "signature": signature }));
    }
    output.print("", json!({ "status": if exit_status == 0 { "ok" } else { "error" }, "files": files }))?;
    Ok(exit_status)
}

/// Takes UTF-16 too, which is what Windows PowerShell redirects to a file.
fn decode_text(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match bytes {
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

fn parse_line(text: &str) -> std::result::Result<Line, &'static str> {
    let (signature_field, rest) = split_word(text);
    let (length_field, name) = split_word(rest);
    if signature_field == "-" {
        return Ok(Line { signed: None, name: if length_field == "-" { name } else { rest }.into() });
    }
    let mut signature = [0; SIGNATURE_LEN];
    hex::decode_to_slice(signature_field, &mut signature)
        .map_err(|_| "it does not start with 512 hexadecimal digits")?;
    let length = length_field.parse().map_err(|_| "no length follows the signature")?;
    Ok(Line { signed: Some(Signed { signature, length }), name: name.into() })
}

pub fn read(path: &Path) -> Result<Vec<Line>> {
    let mut bytes = Vec::new();
    if open_input(path)?.take(MAX_TEXT).read_to_end(&mut bytes).cannot("read", path)? as u64 == MAX_TEXT {
        refuse!("{} is too long to be the output of `hierec sign`", path.display());
    }
    let mut lines = Vec::new();
    for (number, text) in (1..).zip(decode_text(&bytes).replace("\r\n", "\n").split(['\n', '\r'])) {
        // Files that were joined have a byte order mark at the start of each part.
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if !text.is_empty() && !text.starts_with('#') {
            match parse_line(text) {
                Ok(line) => lines.push(line),
                Err(reason) => refuse!("line {number} of {} is not from `hierec sign`: {reason}", path.display()),
            }
        }
    }
    Ok(lines)
}
