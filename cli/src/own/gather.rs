//! Telling which of the given files are which shards of which set.
//!
//! The set is the one of which most shards have a label. A file is known by either of its labels, or failing both by
//! its name. Of two files for one shard, the less damaged is used.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use hierec::Code;
use itertools::Itertools;

use super::format::{BODY, Label, Set, SetId, passes_checksum};
use super::names;
use crate::chunk::SECTOR;
use crate::error::{Context, Result, refuse};
use crate::files::{ShardFile, directory_of, identity, is_taken};

/// A file that may be a shard.
struct Candidate {
    file: ShardFile,
    /// The labels that are whole, of those in its first and last sector.
    labels: Vec<Label>,
}

impl Candidate {
    fn new(file: ShardFile) -> Self {
        let last = (file.len() / SECTOR as u64).saturating_sub(1) * SECTOR as u64;
        let label = |offset| Label::parse(&file.read(offset, SECTOR).ok()?);
        Self { labels: [0, last].into_iter().dedup().filter_map(label).collect(), file }
    }

    /// The shards of a set that its labels say it is.
    fn claims(&self, wanted: &Set) -> impl Iterator<Item = usize> {
        let claim = |label: &Label| match label {
            Label::Shard { set, index } if *set == wanted.id && *index < wanted.code.shard_count() => Some(*index),
            _ => None,
        };
        self.labels.iter().filter_map(claim).dedup()
    }

    /// How many of its sectors pass their checksums as those of this shard.
    fn good_sectors(&self, set: &Set, shard: usize) -> usize {
        let is_good = |&offset: &u64| self.file.read(offset, SECTOR).is_ok_and(|s| passes_checksum(&s, shard, offset));
        (BODY..set.body_end().min(self.file.len())).step_by(SECTOR).filter(is_good).count()
    }
}

pub struct Gathered {
    pub set: Set,
    /// For each shard, its file.
    pub files: Vec<Option<ShardFile>>,
    /// For each shard, whether it is known only by its name.
    pub unlabelled: Vec<bool>,
    /// The shard and offset of every label sector that is missing or not exactly right.
    pub bad_labels: BTreeSet<(usize, u64)>,
    pub left_out: Vec<(PathBuf, String)>,
    /// What shards' names start with.
    stem: OsString,
    /// All paths, with those in directories.
    given: Vec<PathBuf>,
    /// The directories that were given.
    directories: Vec<PathBuf>,
}

impl Gathered {
    pub fn from_paths(paths: &[PathBuf]) -> Result<Self> {
        let expand = |path: &PathBuf| if path.is_dir() { names::list(path) } else { Ok(vec![path.clone()]) };
        let given: Vec<PathBuf> = paths.iter().map(expand).flatten_ok().try_collect()?;
        let mut left_out = Vec::new();
        let candidates = open_all(&given, &mut left_out)?;
        let set = choose_set(&candidates)?;
        let shards = set.code.shard_count();

        let labelled = candidates.iter().filter(|candidate| candidate.claims(&set).next().is_some());
        let mut stems = BTreeMap::<OsString, usize>::new();
        for (stem, _) in labelled.filter_map(|candidate| names::parse(&candidate.file.path)) {
            *stems.entry(stem.into()).or_default() += 1;
        }
        let mut contenders: Vec<Vec<Candidate>> = (0..shards).map(|_| Vec::new()).collect();
        for candidate in candidates {
            match place(&candidate, &set, |stem| stems.contains_key(stem)) {
                Ok(shard) => contenders[shard].push(candidate),
                Err(reason) => left_out.push((candidate.file.path, reason.into())),
            }
        }
        let best = |(shard, contenders)| choose_copy(&set, shard, contenders, &mut left_out);
        let chosen = contenders.into_iter().enumerate().map(best).collect_vec();
        let unlabelled =
            chosen.iter().map(|candidate| candidate.as_ref().is_some_and(|c| c.labels.is_empty())).collect();
        let files = chosen.into_iter().map(|candidate| candidate.map(|candidate| candidate.file)).collect_vec();

        let is_bad =
            |&(shard, offset): &(usize, u64)| !files[shard].as_ref().is_some_and(|f| has_label(f, &set, shard, offset));
        let bad_labels = (0..shards).cartesian_product([0, set.body_end()]).filter(is_bad).collect();
        let commonest = stems.into_iter().max_by_key(|&(_, count)| count);
        let stem = commonest.map_or_else(|| hex::encode(&set.id.digest[..4]).into(), |(stem, _)| stem);
        let directories = paths.iter().filter(|path| path.is_dir()).cloned().collect();
        Ok(Self { set, files, unlabelled, bad_labels, left_out, stem, given, directories })
    }

    /// Where to make a missing shard: at a path that was given for it, or else beside the others.
    pub fn path_for(&self, shard: usize) -> Result<PathBuf> {
        let is_wanted = |path: &&PathBuf| names::parse(path) == Some((&self.stem, shard)) && !is_taken(path);
        if let Some(path) = self.given.iter().find(is_wanted) {
            return Ok(path.clone());
        }
        let (directory, shards) = (self.directory_for(shard), self.files.len());
        let usual = names::usual(directory, &self.stem, shard, shards);
        let is_usual = |path: &PathBuf| directory_of(path).join(path.file_name().unwrap_or_default()) == usual;
        if is_taken(&usual) && !self.given.iter().any(is_usual) {
            refuse!("{} exists, and was not given: give it too, or move it away", usual.display());
        }
        Ok(names::free(directory, &self.stem, shard, shards))
    }

    /// The directory whose turn it was, if the shards still lie as `encode` dealt them. Otherwise the missing shards are
    /// dealt to the directories with the fewest, so that a new disk gets those of the one that it replaces.
    fn directory_for(&self, shard: usize) -> &Path {
        let placed =
            self.files.iter().enumerate().filter_map(|(i, file)| Some((i, directory_of(&file.as_ref()?.path))));
        let mut loads: BTreeMap<&Path, usize> = self.directories.iter().map(|path| (path.as_path(), 0)).collect();
        placed.clone().for_each(|(_, directory)| *loads.entry(directory).or_default() += 1);
        let turns: BTreeSet<_> = placed.map(|(i, directory)| (i % loads.len(), directory)).collect();
        let is_as_dealt = turns.iter().tuple_combinations().all(|(a, b)| a.0 != b.0 && a.1 != b.1);
        if let Some((_, directory)) = turns.iter().find(|(turn, _)| is_as_dealt && *turn == shard % loads.len()) {
            return directory;
        }
        let mut last = Path::new(".");
        for _ in self.files[..=shard].iter().filter(|file| file.is_none()) {
            let (directory, load) = loads.iter_mut().min_by_key(|(_, load)| **load).expect("a set has a shard");
            (last, *load) = (directory, *load + 1);
        }
        last
    }
}

fn has_label(file: &ShardFile, set: &Set, shard: usize, offset: u64) -> bool {
    file.read(offset, SECTOR).is_ok_and(|sector| sector == set.label(shard))
}

/// Opens each file once, under whichever of its names comes first in order. It is an error if none can be opened.
fn open_all(paths: &[PathBuf], left_out: &mut Vec<(PathBuf, String)>) -> Result<Vec<Candidate>> {
    let (mut candidates, mut seen, mut failure) = (Vec::new(), BTreeMap::new(), None);
    for path in paths.iter().sorted() {
        match ShardFile::open(path) {
            Ok(file) => match seen.insert(identity(&file.metadata), path) {
                Some(other) => left_out.push((path.clone(), format!("it is the same file as {}", other.display()))),
                None => candidates.push(Candidate::new(file)),
            },
            // Without a descriptor for it, a good shard would pass for a missing one.
            Err(error) if error.raw_os_error() == Some(rustix::io::Errno::MFILE.raw_os_error()) => {
                return Err(error).cannot("read", path);
            }
            Err(error) => {
                let reason =
                    if error.kind() == ErrorKind::NotFound { "it does not exist".into() } else { error.to_string() };
                left_out.push((path.clone(), reason));
                failure.get_or_insert((error, path));
            }
        }
    }
    match failure {
        Some((error, path)) if candidates.is_empty() => Err(error).cannot("read", path),
        _ => Ok(candidates),
    }
}

fn choose_set(candidates: &[Candidate]) -> Result<Set> {
    let mut sets: BTreeMap<&SetId, (BTreeSet<usize>, &Path)> = BTreeMap::new();
    for candidate in candidates {
        if let Some(Label::Shard { set, index }) = candidate.labels.first() {
            sets.entry(set).or_insert((BTreeSet::new(), &candidate.file.path)).0.insert(*index);
        }
    }
    let has_newer = candidates.iter().any(|candidate| matches!(candidate.labels.first(), Some(Label::Newer)));
    match sets.into_iter().max_set_by_key(|(_, (shards, _))| shards.len())[..] {
        [] if has_newer => refuse!("the shards have a newer format: upgrade hierec"),
        [] => refuse!("found no shard that `hierec encode` wrote: for raw shards, add --code and --layout"),
        [(id, (ref shards, path))] => {
            let code = Code::from_descriptor(&id.descriptor)?;
            if shards.first() >= Some(&code.shard_count()) {
                refuse!("the label of {} names a shard that its layout does not have", path.display());
            }
            Ok(Set::new(code, id.length, id.digest.into()))
        }
        [(_, (_, one)), (_, (_, other)), ..] => {
            refuse!("{} and {} are of two sets with equally many shards: give one set", one.display(), other.display())
        }
    }
}

/// The shard that a file is, or why it is none.
fn place(
    candidate: &Candidate,
    set: &Set,
    is_stem: impl Fn(&OsStr) -> bool,
) -> std::result::Result<usize, &'static str> {
    match (&candidate.claims(set).collect_vec()[..], candidate.labels.first()) {
        (&[shard], _) => Ok(shard),
        // One label was overwritten with another shard's.
        (&[first, last], _) => {
            Ok(if candidate.good_sectors(set, last) > candidate.good_sectors(set, first) { last } else { first })
        }
        (_, Some(Label::Shard { .. })) => Err("it is a shard of another set"),
        (_, Some(Label::Newer)) => Err("it has a newer format"),
        (_, None) => match names::parse(&candidate.file.path) {
            Some((stem, shard)) if is_stem(stem) && shard < set.code.shard_count() => Ok(shard),
            _ => Err("it is not a shard"),
        },
    }
}

fn choose_copy(
    set: &Set,
    shard: usize,
    mut copies: Vec<Candidate>,
    left_out: &mut Vec<(PathBuf, String)>,
) -> Option<Candidate> {
    if copies.len() > 1 {
        copies.sort_by_cached_key(|copy| {
            let whole_labels =
                [0, set.body_end()].iter().filter(|&&offset| has_label(&copy.file, set, shard, offset)).count();
            let has_name = names::parse(&copy.file.path).is_some_and(|(_, index)| index == shard);
            let has_length = copy.file.len() == set.shard_len();
            Reverse((!copy.labels.is_empty(), copy.good_sectors(set, shard), whole_labels, has_length, has_name))
        });
    }
    let mut copies = copies.into_iter();
    let best = copies.next()?;
    left_out.extend(copies.map(|copy| (copy.file.path, format!("it is a double of {}", best.file.path.display()))));
    Some(best)
}
