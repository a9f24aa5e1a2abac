//! Lists of byte ranges that stay short, however scattered the damage is.

use std::ops::Range;

const MAX_RANGES: usize = 256;

/// Ascending ranges. When there would be too many, the closest are joined, so they cover at least what was added.
#[derive(Clone, Default)]
pub struct Ranges {
    list: Vec<Range<u64>>,
    /// Ranges that lie no further apart than this are joined.
    gap: u64,
    bytes: u64,
}

impl Ranges {
    /// Adds a range that lies after all others.
    pub fn push(&mut self, range: Range<u64>) {
        if range.is_empty() {
            return;
        }
        self.bytes += range.end - range.start;
        match self.list.last_mut() {
            Some(last) if range.start - last.end <= self.gap => last.end = range.end,
            _ => self.list.push(range),
        }
        while self.list.len() > MAX_RANGES {
            self.gap = 2 * self.gap + 1;
            let runs = self.list.chunk_by(|a, b| b.start - a.end <= self.gap);
            self.list = runs.map(|run| run[0].start..run[run.len() - 1].end).collect();
        }
    }

    pub fn list(&self) -> &[Range<u64>] {
        &self.list
    }

    /// How many bytes were added, which joining does not change.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scattered_ranges_stay_few_and_covered() {
        let added: Vec<_> = (0..5000).map(|i| i * i * 3..i * i * 3 + 2).collect();
        let mut ranges = Ranges::default();
        added.iter().for_each(|range| ranges.push(range.clone()));
        assert!(ranges.list().len() <= MAX_RANGES);
        assert_eq!(ranges.bytes(), 10_000);
        assert!(added.iter().all(|range| ranges.list().iter().any(|r| r.start <= range.start && range.end <= r.end)));
    }
}
