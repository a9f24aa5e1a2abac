//! The three decoding algorithms of Yang, Hareedy, Calderbank and Dolecek, "Hierarchical Hybrid
//! Error Correction for Time-Sensitive Devices at the Edge".

use super::field::{System, add_scaled, combine, div, is_zero, mul, unit};
use super::model::{Cauchy, Model, sizes, xor};
use super::rng::Rng;
use super::{Shards, column};

// Polynomials list their highest coefficient first.

fn evaluate(polynomial: &[u8], x: u8) -> u8 {
    polynomial.iter().fold(0, |value, c| mul(value, x) ^ c)
}

fn derivative(polynomial: &[u8]) -> Vec<u8> {
    let powers = (1..polynomial.len()).rev();
    polynomial.iter().zip(powers).map(|(&c, power)| c * (power % 2) as u8).collect()
}

/// Euclid's algorithm.
fn coprime(mut f: Vec<u8>, mut g: Vec<u8>) -> bool {
    loop {
        for p in [&mut f, &mut g] {
            p.drain(..p.iter().take_while(|&&c| c == 0).count());
        }
        if f.len() < g.len() {
            std::mem::swap(&mut f, &mut g);
        }
        if g.is_empty() {
            return f.len() == 1;
        }
        let factor = div(f[0], g[0]);
        add_scaled(&mut f, factor, &g);
    }
}

/// The extended Cauchy code whose k × v matrix is `matrix`, with `r` parity symbols.
pub struct ExtendedCauchy<'a> {
    pub matrix: &'a Cauchy,
    pub r: usize,
}

/// A result of Algorithm 1.
pub struct Decoded {
    pub word: Vec<u8>,
    /// Whether the locator's equations had several solutions.
    pub several: bool,
}

impl ExtendedCauchy<'_> {
    /// Rows of the paper's matrix (u | F), one for each check outside the first `s + t`.
    fn locator_equations(&self, syndrome: &[u8], erased: &[u8], s: usize) -> Shards {
        let (Cauchy { b, d, .. }, base) = (self.matrix, s + erased.len());
        let equation = |extra| {
            let window: Vec<usize> = (0..base).chain([extra]).collect();
            let mut row = vec![0; s + 1];
            for &w in &window {
                let above = erased.iter().fold(syndrome[w], |p, x| mul(p, b[w] ^ x));
                let others = window.iter().filter(|&&i| i != w);
                let mut term = div(above, others.fold(d[w], |p, &i| mul(p, b[w] ^ b[i])));
                for entry in row.iter_mut().rev() {
                    *entry ^= term;
                    term = mul(term, b[w]);
                }
            }
            row
        };
        (base..b.len()).map(equation).collect()
    }

    /// A monic multiple of the error locator, and whether there was a choice.
    fn locator(&self, syndrome: &[u8], erased: &[u8], s: usize) -> Option<(Vec<u8>, bool)> {
        let rows = self.locator_equations(syndrome, erased, s);
        let f: Shards = (1..=s).map(|j| column(&rows, j)).collect();
        let system = System::new(rows.len(), &f);
        let particular = system.solve(&column(&rows, 0))?;
        let monic = |sigma: &[u8]| [&[1], sigma].concat();
        if system.kernel.is_empty() {
            return Some((monic(&particular), false));
        }
        // Walk the line through two solutions to one without repeated or erased roots. The two
        // may share such a root, so a few more lines are tried.
        let mut rng = Rng::new(1);
        for _ in 0..8 {
            let [one, two] = [(); 2].map(|()| {
                let mut sigma = combine(&rng.bytes(system.kernel.len()), &system.kernel, s);
                add_scaled(&mut sigma, 1, &particular);
                sigma
            });
            for gamma in (0..=255).take(2 * (s + erased.len()) + 1) {
                let g = monic(&combine(&[gamma, 1 ^ gamma], &[&one, &two], s));
                if coprime(g.clone(), derivative(&g)) && erased.iter().all(|&x| evaluate(&g, x) != 0) {
                    return Some((g, true));
                }
            }
        }
        None
    }

    /// Algorithm 1: the word with syndrome `offset` that lies within `2s + t <= v` of `received`.
    pub fn decode(&self, received: &[u8], erased: &[usize], offset: &[u8]) -> Option<Decoded> {
        let (k, v) = (self.matrix.a.len(), self.matrix.b.len());
        let places = [&self.matrix.a, &self.matrix.b[..self.r]].concat();
        let check = |i| if i < k { self.matrix.row(i) } else { unit(v, i - k) };
        let mut word = received.to_vec();
        erased.iter().for_each(|&i| word[i] = 0);
        let mut syndrome = offset.to_vec();
        (0..word.len()).for_each(|i| add_scaled(&mut syndrome, word[i], &check(i)));

        let s = v.checked_sub(erased.len())? / 2;
        let erased_points: Vec<u8> = erased.iter().map(|&i| places[i]).collect();
        let (g, several) = self.locator(&syndrome, &erased_points, s)?;
        let is_suspect = |i: &usize| erased.contains(i) || evaluate(&g, places[*i]) == 0;
        let suspects: Vec<usize> = (0..word.len()).filter(is_suspect).collect();
        let columns: Shards = suspects.iter().map(|&i| check(i)).collect();
        let values = System::new(v, &columns).solve(&syndrome)?;
        suspects.iter().zip(values).for_each(|(&i, value)| word[i] ^= value);
        Some(Decoded { word, several })
    }
}

/// Algorithm 2 on group `g`'s bytes of one column: those bytes mended, and the coupling.
pub fn local(model: &Model, g: usize, bytes: &[u8], lost: &[usize]) -> Option<(Vec<u8>, Vec<u8>)> {
    let (k, r, d) = sizes(model.groups[g]);
    let matrix = model.matrices[g].select(&Vec::from_iter(0..k + d), &Vec::from_iter(0..r));
    let received = [&bytes[..k], &vec![0; d], &bytes[k..]].concat();
    let lost = lost.iter().map(|&i| if i < k { i } else { i + d });
    let erased: Vec<usize> = lost.chain(k..k + d).collect();
    let code = ExtendedCauchy { matrix: &matrix, r };
    let mut word = code.decode(&received, &erased, &vec![0; r])?.word;
    let coupling = word.drain(k..k + d).collect();
    Some((word, coupling))
}

/// Algorithm 3 on group `g`'s bytes, given the sum of the other groups' summaries.
pub fn heavy(model: &Model, g: usize, bytes: &[u8], lost: &[usize], sum: &[u8]) -> Option<Decoded> {
    let ((k, r, _), checks) = (sizes(model.groups[g]), model.group_checks(g, 1));
    let offset = combine(sum, &checks.columns[k + r..], checks.rows);
    let matrix = model.matrices[g].select(&Vec::from_iter(0..k), &Vec::from_iter(0..checks.rows));
    ExtendedCauchy { matrix: &matrix, r }.decode(bytes, lost, &offset)
}

/// The different codewords that Algorithm 3 finds for a column, with each group as the heavy one.
pub fn global(model: &Model, received: &[u8], lost: &[usize]) -> Vec<Vec<u8>> {
    let lost_in = |g| -> Vec<usize> {
        let shards = model.shards_of(g);
        lost.iter().filter(|i| shards.contains(i)).map(|i| i - shards.start).collect()
    };
    let summarize = |g| {
        let (word, coupling) = local(model, g, &received[model.shards_of(g)], &lost_in(g))?;
        let data: Shards = word[..model.data_of(g).len()].iter().map(|&x| vec![x]).collect();
        let mut summary = model.contribution(g, &data);
        model.streams_of(g).zip(coupling).for_each(|(stream, x)| summary[stream][0] = x);
        Some((word, summary))
    };
    let locals: Vec<_> = model.all_groups().map(summarize).collect();
    let with_heavy = |h| {
        let (mut word, mut sum) = (received.to_vec(), vec![vec![0]; model.stream_count()]);
        for g in model.all_groups().filter(|&g| g != h) {
            let (bytes, summary) = locals[g].as_ref()?;
            word[model.shards_of(g)].copy_from_slice(bytes);
            sum = xor(sum, summary);
        }
        let decoded = heavy(model, h, &received[model.shards_of(h)], &lost_in(h), &sum.concat())?;
        word[model.shards_of(h)].copy_from_slice(&decoded.word);
        Some(word)
    };
    let mut words: Vec<_> = model.all_groups().filter_map(with_heavy).collect();
    words.sort();
    words.dedup();
    words
}

/// Whether an extended Cauchy code with all scales one has the checks of a GRS code.
pub fn is_reed_solomon(a: &[u8], b: &[u8], r: usize) -> bool {
    let (k, v) = (a.len(), b.len());
    let matrix = Cauchy { a: a.into(), b: b.into(), c: vec![1; k], d: vec![1; v] };
    let columns: Shards = (0..k).map(|x| matrix.row(x)).chain((0..r).map(|y| unit(v, y))).collect();
    let checks: Shards = (0..v).map(|y| column(&columns, y)).collect();
    let system = System::new(k + r, &checks);
    let places = [a, &b[..r]].concat();
    let weight = |&x: &u8| b.iter().filter(|&&y| y != x).fold(1, |w, y| div(w, x ^ y));
    let mut row: Vec<u8> = places.iter().map(weight).collect();
    (0..v).all(|_| {
        let spanned = !is_zero(&row) && system.solve(&row).is_some();
        row.iter_mut().zip(&places).for_each(|(entry, &x)| *entry = mul(*entry, x));
        spanned
    })
}
