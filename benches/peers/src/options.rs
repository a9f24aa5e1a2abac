//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use hierec_peers::bench::Placement;
use hierec_peers::native::hierec::Stores;

pub const USAGE: &str = "\
usage: peers table [FILTER...] [OPTION...]          the table of targets
       peers sweep [FILTER...] [OPTION...]          many layouts and lengths; lists the lowest ratios
       peers encode LAYOUT LEN [HEAT] [OPTION...]   one case of your own
       peers profiles LAYOUT LEN [HEAT] [OPTION...] the same with each cache profile

A case runs if every FILTER is one of the parts of its id, as `encode hot 4K` are of encode/10+4/hot/4K.
Commas list alternatives. LAYOUT is 10+4, 2x6.2.1 or 6.2.1_10.4.2; LEN is 513, 4K or 1M; HEAT is hot, cold, slots or batches.
HIEREC_KERNEL holds both hierec and ISA-L to one instruction set.

  --list            print the ids and run nothing
  --quick           fewer rounds, and a cold walk of 512 MiB
  --all             print every case of the sweep
  --place WHERE     put shards paged (the default), spread or unaligned
  --stores HOW      make hierec encode with cached or streaming stores
  --spin SECONDS    run hierec alone before each race, for a profiler
  --write DIR       put the results into this CPU's page in DIR, and draw its charts";

#[derive(Default)]
pub struct Options {
    pub command: String,
    pub words: Vec<String>,
    pub list: bool,
    pub quick: bool,
    pub all: bool,
    pub placement: Option<Placement>,
    pub stores: Option<Stores>,
    pub spin: Duration,
    pub write: Option<PathBuf>,
}

/// The value that `word` names.
pub fn choose<T: Copy>(word: &str, choices: &[(T, &str)]) -> Result<T, String> {
    let names = || choices.iter().map(|choice| choice.1).collect::<Vec<_>>().join(", ");
    choices
        .iter()
        .find(|choice| choice.1 == word)
        .map(|choice| choice.0)
        .ok_or_else(|| format!("{word} is not one of {}", names()))
}

impl Options {
    pub fn parse(mut args: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut options = Self { command: args.next().ok_or(USAGE)?, ..Self::default() };
        while let Some(arg) = args.next() {
            let mut value = || args.next().ok_or(format!("{arg} needs a value"));
            match arg.as_str() {
                "--list" => options.list = true,
                "--quick" => options.quick = true,
                "--all" => options.all = true,
                "--place" => options.placement = Some(choose(&value()?, &Placement::ALL)?),
                "--stores" => {
                    options.stores =
                        Some(choose(&value()?, &[(Stores::Cached, "cached"), (Stores::Streaming, "streaming")])?)
                }
                "--spin" => {
                    options.spin = Duration::from_secs(value()?.parse().map_err(|_| "--spin takes whole seconds")?)
                }
                "--write" => options.write = Some(value()?.into()),
                _ if arg.starts_with('-') => return Err(format!("unknown option {arg}\n\n{USAGE}")),
                _ => options.words.push(arg),
            }
        }
        let changed =
            options.quick || options.placement.is_some() || options.stores.is_some() || !options.words.is_empty();
        if options.write.is_some() && changed {
            return Err(
                "--write needs a whole run with the documented method: no filter, --quick, --place or --stores".into(),
            );
        }
        Ok(options)
    }

    /// Whether the filters let `id` through.
    pub fn selects(&self, id: &str) -> bool {
        self.words
            .iter()
            .all(|filter| filter.split(',').any(|choice| format!("/{id}/").contains(&format!("/{choice}/"))))
    }
}
