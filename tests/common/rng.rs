//! Seeded choices, which a fuzzer's input can steer.

/// SplitMix64, behind a tape of bytes that answers the first choices.
pub struct Rng {
    state: u64,
    tape: std::vec::IntoIter<u8>,
}

impl Rng {
    pub fn new(seed: u64) -> Self {
        Self { state: seed, tape: Vec::new().into_iter() }
    }

    /// Choices among at most 256 values come from `tape` while it lasts.
    pub fn steered(tape: &[u8]) -> Self {
        Self { state: tape.len() as u64, tape: Vec::from(tape).into_iter() }
    }

    pub fn word(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        match (bound <= 256).then(|| self.tape.next()).flatten() {
            Some(byte) => usize::from(byte) % bound,
            None => ((u128::from(self.word()) * bound as u128) >> 64) as usize,
        }
    }

    /// A value from `low` to `high`, both included.
    pub fn between(&mut self, low: usize, high: usize) -> usize {
        low + self.below(high - low + 1)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    pub fn nonzero(&mut self) -> u8 {
        self.between(1, 255) as u8
    }

    pub fn fill(&mut self, bytes: &mut [u8]) {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.word().to_le_bytes()[..chunk.len()]);
        }
    }

    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        self.fill(&mut bytes);
        bytes
    }

    /// `count` different items in random order, or all of them if there are fewer.
    pub fn sample<T>(&mut self, items: impl IntoIterator<Item = T>, count: usize) -> Vec<T> {
        let mut items: Vec<T> = items.into_iter().collect();
        for i in 0..count.min(items.len()) {
            let j = self.between(i, items.len() - 1);
            items.swap(i, j);
        }
        items.truncate(count);
        items
    }
}
