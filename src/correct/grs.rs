//! Finds errors from power sums, in O(v²): Berlekamp-Massey, a root search, and a value for each root.

use crate::field::{div, mul, quadratic_roots};

/// The polynomials of one decoding. There are at most 255 checks.
pub struct Grs {
    /// Sum e is Σ y · xᵉ over the errors, with x an error's point and y its value times its weight.
    pub sums: [u8; 256],
    /// The shortest recurrence that the sums obey. Read as descending coefficients, its roots are the points: unlike
    /// the usual locator with inverse roots, that allows the point 0.
    recurrence: [u8; 256],
    previous: [u8; 256],
}

impl Default for Grs {
    fn default() -> Self {
        Self { sums: [0; 256], recurrence: [0; 256], previous: [0; 256] }
    }
}

impl Grs {
    /// Looks for at most `checks / 2` errors that explain the first `checks` sums, and gives `found` the point and y of
    /// each. Fails if there are none such, or `found` refuses one; it may have been called by then.
    #[inline]
    pub fn decode(&mut self, checks: usize, points: &[u8], mut found: impl FnMut(u8, u8) -> bool) -> bool {
        let Some(errors) = self.find_recurrence(checks) else { return false };
        let mut root = |x: u8| found(x, self.value_at(errors, x));
        match self.recurrence[1..=errors] {
            [] => true,
            [x] => root(x),
            [b, c] => quadratic_roots(b, c).is_some_and(|[x, y]| root(x) && root(y)),
            ref lower => {
                let is_root = |&x: &u8| lower.iter().fold(1, |sum, &coefficient| mul(sum, x) ^ coefficient) == 0;
                points.iter().copied().filter(is_root).take(errors).take_while(|&x| root(x)).count() == errors
            }
        }
    }

    /// Returns the recurrence's length, unless it exceeds half the checks.
    #[inline]
    fn find_recurrence(&mut self, checks: usize) -> Option<usize> {
        let (sums, current, previous) = (&self.sums[..checks], &mut self.recurrence, &mut self.previous);
        (current[0], previous[0]) = (1, 1);
        let (mut len, mut previous_len, mut previous_miss, mut shift) = (0, 0, 1, 1);
        for n in 0..checks {
            let miss = (1..=len).fold(sums[n], |sum, i| sum ^ mul(current[i], sums[n - i]));
            if miss == 0 {
                shift += 1;
                continue;
            }
            let factor = div(miss, previous_miss);
            if 2 * len > n {
                for i in 0..=previous_len {
                    current[i + shift] ^= mul(factor, previous[i]);
                }
                shift += 1;
                continue;
            }
            let new_len = n + 1 - len;
            if 2 * new_len > checks {
                return None;
            }
            // From the top down, each entry of `previous` is used before it is replaced.
            for i in (1..=new_len).rev() {
                let old = if i <= len { current[i] } else { 0 };
                current[i] = old ^ if i >= shift { mul(factor, previous[i - shift]) } else { 0 };
                previous[i] = old;
            }
            (previous_len, len, previous_miss, shift) = (len, new_len, miss, 1);
        }
        Some(len)
    }

    /// The locator divided by X + x vanishes at the other points, so applied to the sums it leaves this error alone.
    #[inline]
    fn value_at(&self, errors: usize, x: u8) -> u8 {
        let (mut coefficient, mut applied, mut at_x) = (1, self.sums[errors - 1], 1);
        for i in 1..errors {
            coefficient = mul(coefficient, x) ^ self.recurrence[i];
            applied ^= mul(coefficient, self.sums[errors - 1 - i]);
            at_x = mul(at_x, x) ^ coefficient;
        }
        // A repeated root is never asked for a value that is kept, but must not divide by zero.
        div(applied, at_x.max(1))
    }
}
