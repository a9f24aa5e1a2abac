//! The command line. The help, the manual page and the completions all come from here.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueHint};
use clap_complete::Shell;

use crate::layout::Layout;

const EXAMPLES: &str = "\
Examples:
  hierec encode backup.tar --layout 2x6,2,1 --out shards
  hierec verify shards
  hierec repair shards
  hierec decode shards --out backup.tar
  hierec repair --code backblaze --layout 10+4 7.ec{00..13}

Exit status:
  0  all is well, or was repaired
  1  damage that can be repaired
  2  damage beyond repair
  3  bad arguments
  6  an I/O error";

/// Cut a file into shards that survive loss and corruption, and repair other libraries' shards
#[derive(Parser)]
#[command(name = "hierec", version, after_help = EXAMPLES)]
pub struct Arguments {
    /// Print the result as one line of JSON
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,

    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Cut a file into shards: NAME.00.hec, NAME.01.hec and so on
    #[command(after_help = "Examples:
  hierec encode backup.tar --layout 10+4 --out shards
  hierec encode backup.tar --layout 4+2 --out /mnt/a --out /mnt/b --out /mnt/c")]
    Encode {
        /// The file, or - for standard input
        file: PathBuf,
        /// DATA+PARITY, such as 10+4, or groups, such as 2x6,2,1
        #[arg(short, long)]
        layout: Layout,
        /// Where the shards go. Given several times, the directories take turns
        #[arg(short, long, value_name = "DIR", default_value = ".", value_hint = ValueHint::DirPath)]
        out: Vec<PathBuf>,
        /// Replace the shards of an earlier file of this name
        #[arg(short, long)]
        force: bool,
    },

    /// Get the file back from its shards, which are left as they are
    #[command(after_help = "Examples:
  hierec decode shards --out backup.tar
  hierec decode /mnt/*/backup.tar.*.hec --out - | tar -t")]
    Decode {
        /// Shard files in any order, or directories of them
        #[arg(required = true, value_name = "SHARD")]
        shards: Vec<PathBuf>,
        /// The file to write, or - for standard output
        #[arg(short, long, value_name = "FILE")]
        out: PathBuf,
        /// Replace FILE if it exists
        #[arg(short, long)]
        force: bool,
    },

    /// Find the damage, say whether it can be repaired, and write nothing
    #[command(after_help = "Examples:
  hierec verify shards
  hierec verify --code backblaze --layout 10+4 7.ec{00..13}")]
    Verify(Shards),

    /// Mend damaged shards in place, and make missing ones again
    #[command(after_help = "Examples:
  hierec repair /mnt/*/backup.tar.*.hec
  hierec repair --code backblaze --layout 10+4 7.ec{00..13}")]
    Repair(Shards),

    /// Put back the bytes that `repair --code` replaced
    #[command(after_help = "Examples:\n  hierec undo /data/hierec.undo")]
    Undo {
        /// The file that the repair saved
        file: PathBuf,
    },

    /// Print a line for each raw shard: its signature, length and name
    #[command(after_help = "Examples:\n  hierec sign 7.ec{00..13} >signatures")]
    Sign {
        /// Raw shards, or - for standard input
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },

    /// Name the bad shards of a stripe from their signatures alone
    #[command(after_help = "Examples:
  for i in {00..13}; do ssh disk$i hierec sign /data/7.ec$i; done >signatures
  hierec locate --code backblaze --layout 10+4 signatures")]
    Locate {
        /// The lines of `sign` in shard order, or - for standard input. A lost shard's line is a -
        signatures: PathBuf,
        /// The library that wrote the shards
        #[arg(short, long, value_name = "NAME", value_parser = crate::raw::codes::parser(), ignore_case = true)]
        code: String,
        /// Their layout, such as 10+4
        #[arg(short, long)]
        layout: Layout,
    },

    /// Show what a layout costs and what it survives
    #[command(after_help = "Examples:
  hierec layout 10+4           Reed-Solomon
  hierec layout 2x6,2,1        two groups of 6 data shards, 2 parity shards and coupling 1
  hierec layout 3,2,1+5,3,1    unequal groups")]
    Layout {
        /// DATA+PARITY, or groups as [COUNTx]DATA,PARITY,COUPLING
        #[arg(required = true)]
        layout: Vec<String>,
        /// Sample a row that has more ways to lose its shards [default: 20000, less past 128 shards]
        #[arg(short = 'n', long, value_parser = clap::value_parser!(u32).range(1..))]
        patterns: Option<u32>,
    },

    /// Print completions for a shell
    #[command(after_help = "Examples:\n  source <(hierec completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },

    /// Print the manual page
    #[command(after_help = "Examples:\n  hierec manual | man -l -")]
    Manual,
}

#[derive(Args)]
pub struct Shards {
    /// Shard files in any order, or directories of them. With --code: every raw shard in order, lost ones too
    #[arg(required = true, value_name = "SHARD")]
    pub paths: Vec<PathBuf>,
    /// The shards are raw, and this library wrote them
    #[arg(short, long, value_name = "NAME", requires = "layout")]
    #[arg(value_parser = crate::raw::codes::parser(), ignore_case = true)]
    pub code: Option<String>,
    /// The layout of the raw shards, such as 10+4
    #[arg(short, long, requires = "code")]
    pub layout: Option<Layout>,
    /// Accept corrections and rebuilds of raw shards that no spare check confirms
    #[arg(long, requires = "code")]
    pub allow_unconfirmed: bool,
}
