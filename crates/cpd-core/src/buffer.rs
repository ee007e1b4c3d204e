/// The latest values of a stream, newest first, always as one slice.
///
/// A value's index is its age. The ring starts full of a filler value, and never allocates again.
///
/// ```
/// let mut ring = cpd_core::Ring::new(3, 0);
/// ring.push(1);
/// ring.push(2);
/// assert_eq!(ring.as_slice(), [2, 1, 0]);
/// ring.push(3);
/// ring.push(4);
/// assert_eq!(ring.as_slice(), [4, 3, 2]);
/// ```
#[derive(Debug, Clone)]
pub struct Ring<T> {
    // Twice the capacity: the slice moves towards the front, and is copied back once per lap.
    cells: Box<[T]>,
    start: usize,
    capacity: usize,
}

impl<T: Copy> Ring<T> {
    /// A ring of `capacity` copies of `filler`.
    pub fn new(capacity: usize, filler: T) -> Self {
        Self { cells: vec![filler; 2 * capacity + 1].into(), start: 0, capacity }
    }

    /// Adds a value at age 0, and drops the oldest.
    #[inline]
    pub fn push(&mut self, value: T) {
        if self.start == 0 {
            self.start = self.capacity + 1;
            self.cells.copy_within(..self.capacity, self.start);
        }
        self.start -= 1;
        self.cells[self.start] = value;
    }

    /// The values, newest first.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        &self.cells[self.start..][..self.capacity]
    }

    /// The values, newest first, to change in place.
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.cells[self.start..][..self.capacity]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holds_the_latest_values_over_many_laps() {
        for capacity in 0..6 {
            let mut ring = Ring::new(capacity, 0);
            for value in 1..40_usize {
                ring.push(value);
                let expected: Vec<_> = (0..capacity).map(|age| value.saturating_sub(age)).collect();
                assert_eq!(ring.as_slice(), expected);
            }
        }
    }
}
