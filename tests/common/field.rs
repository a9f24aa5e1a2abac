//! GF(2^8) with polynomial 0x11d, and linear algebra over it.

/// The powers of 2, listed twice, and their logarithms.
static TABLES: ([u8; 510], [usize; 256]) = {
    let (mut powers, mut logs) = ([0; 510], [0; 256]);
    let (mut exponent, mut power) = (0, 1);
    while exponent < 510 {
        powers[exponent] = power as u8;
        logs[power] = exponent % 255;
        power = (power << 1) ^ ((power >> 7) * 0x11d);
        exponent += 1;
    }
    (powers, logs)
};

pub fn mul(x: u8, y: u8) -> u8 {
    let (powers, logs) = &TABLES;
    if x == 0 || y == 0 { 0 } else { powers[logs[x as usize] + logs[y as usize]] }
}

pub fn div(x: u8, y: u8) -> u8 {
    let (powers, logs) = &TABLES;
    assert_ne!(y, 0);
    mul(x, powers[255 - logs[y as usize]])
}

/// `sum += factor * vector`
pub fn add_scaled(sum: &mut [u8], factor: u8, vector: &[u8]) {
    if factor != 0 {
        sum.iter_mut().zip(vector).for_each(|(s, &v)| *s ^= mul(factor, v));
    }
}

/// The sum of `factors[i] * vectors[i]`, of `len` entries.
pub fn combine(factors: &[u8], vectors: &[impl AsRef<[u8]>], len: usize) -> Vec<u8> {
    let mut sum = vec![0; len];
    for (&factor, vector) in factors.iter().zip(vectors) {
        add_scaled(&mut sum, factor, vector.as_ref());
    }
    sum
}

pub fn is_zero(vector: &[u8]) -> bool {
    vector.iter().all(|&x| x == 0)
}

pub fn unit(len: usize, one: usize) -> Vec<u8> {
    (0..len).map(|i| u8::from(i == one)).collect()
}

/// A subspace, kept in echelon form. Entries past `width` ride along and are never pivots.
#[derive(Clone)]
pub struct Span {
    width: usize,
    rows: Vec<(usize, Vec<u8>)>,
}

impl Span {
    pub fn of(width: usize, vectors: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut span = Self { width, rows: vec![] };
        for vector in vectors {
            span.insert(vector.as_ref());
        }
        span
    }

    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// `vector` with this subspace projected out.
    pub fn reduce(&self, vector: &[u8]) -> Vec<u8> {
        let mut rest = vector.to_vec();
        for (pivot, row) in &self.rows {
            let factor = div(rest[*pivot], row[*pivot]);
            add_scaled(&mut rest, factor, row);
        }
        rest
    }

    pub fn contains(&self, vector: &[u8]) -> bool {
        is_zero(&self.reduce(vector)[..self.width])
    }

    /// Returns whether the rank grew.
    pub fn insert(&mut self, vector: &[u8]) -> bool {
        let rest = self.reduce(vector);
        let pivot = rest[..self.width].iter().position(|&x| x != 0);
        self.rows.extend(pivot.map(|pivot| (pivot, rest)));
        pivot.is_some()
    }
}

/// The equations `sum of x[i] * columns[i] = target`, for any target.
pub struct System {
    span: Span,
    unknowns: usize,
    /// A basis of the solutions for the target zero.
    pub kernel: Vec<Vec<u8>>,
}

impl System {
    pub fn new(width: usize, columns: &[impl AsRef<[u8]>]) -> Self {
        let (mut span, mut kernel) = (Span { width, rows: vec![] }, vec![]);
        for (i, column) in columns.iter().enumerate() {
            let tagged = [column.as_ref(), &unit(columns.len(), i)].concat();
            if !span.insert(&tagged) {
                kernel.push(span.reduce(&tagged).split_off(width));
            }
        }
        Self { span, unknowns: columns.len(), kernel }
    }

    pub fn solve(&self, target: &[u8]) -> Option<Vec<u8>> {
        let rest = self.span.reduce(&[target, &vec![0; self.unknowns]].concat());
        let (left, solution) = rest.split_at(self.span.width);
        is_zero(left).then(|| solution.to_vec())
    }

    /// Whether unknown `i` has the same value in all solutions.
    pub fn determines(&self, i: usize) -> bool {
        self.kernel.iter().all(|solution| solution[i] == 0)
    }
}
