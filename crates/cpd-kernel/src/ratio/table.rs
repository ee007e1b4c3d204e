//! The kernels between the members of two windows.

use cpd_numeric::dense::{Matrix, Vectors, View};
use cpd_numeric::lanes::padded;
use cpd_stats::resample::thinned;
use cpd_stats::rows::Rows;

/// A whole window is thinned evenly to at most so many members, of which at most so many are centres.
const MOST_MEMBERS: usize = 1000;
const MOST_CENTRES: usize = 100;

/// The subsequences of some rows.
#[derive(Debug, Clone, Copy)]
pub(super) struct Members<'a> {
    pub(super) rows: Rows<'a>,
    pub(super) embedding: usize,
}

impl<'a> Members<'a> {
    pub(super) fn len(self) -> usize {
        self.rows.len() + 1 - self.embedding
    }

    pub(super) fn get(self, index: usize) -> &'a [f64] {
        self.rows.slice(index..index + self.embedding).values
    }
}

/// The kernels of one direction. Rows are padded with zeros.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kernels<'a> {
    /// Of N and of D: a row for each member, and a column for each centre.
    pub(super) by_member: [View<'a>; 2],
    /// Of N: a row for each centre.
    pub(super) by_centre: View<'a>,
    pub(super) lens: [usize; 2],
    pub(super) centres: usize,
}

/// A row of kernels for each of `rows`, with a column for each of `columns`.
fn between(rows: &[&[f64]], columns: &[&[f64]], gamma: f64) -> Matrix {
    let mut coordinates = Matrix::new(columns[0].len(), columns.len());
    for (index, point) in columns.iter().enumerate() {
        point.iter().enumerate().for_each(|(axis, &value)| coordinates[axis][index] = value);
    }
    let (vectors, mut kernels) = (Vectors::default(), Matrix::new(rows.len(), columns.len()));
    for (kernels, point) in kernels.rows_mut().zip(rows) {
        vectors.gaussian_kernels(kernels, point, |axis| &coordinates[axis], gamma);
        kernels[columns.len()..].fill(0.0);
    }
    kernels
}

/// Works on the kernels of two whole windows.
pub(super) fn with_kernels<T>(
    numerator: Members<'_>,
    denominator: Members<'_>,
    gamma: f64,
    work: impl FnOnce(Kernels<'_>) -> T,
) -> T {
    let members = [numerator, denominator].map(|members| {
        thinned(members.len(), MOST_MEMBERS).map(|index| members.get(index)).collect::<Vec<_>>()
    });
    let centres: Vec<_> =
        thinned(members[0].len(), MOST_CENTRES).map(|index| members[0][index]).collect();
    let by_member = members.each_ref().map(|members| between(members, &centres, gamma));
    work(Kernels {
        by_member: by_member.each_ref().map(Matrix::view),
        by_centre: between(&centres, &members[0], gamma).view(),
        lens: members.each_ref().map(Vec::len),
        centres: centres.len(),
    })
}

/// The kernels among all the members of two sliding windows. Half 0 is the earlier window, and half 1 the later.
///
/// Each half is a ring. At a step, one slot of the earlier half takes over from the same slot of the later, which takes the new member.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    vectors: Vectors,
    window: usize,
    /// Where the later half starts.
    offset: usize,
    coordinates: Matrix,
    kernels: Matrix,
    /// The slot of the latest step, and its two rows as they were before it.
    pub(super) slot: usize,
    former: Matrix,
}

impl Table {
    pub(super) fn new(window: usize, dimension: usize) -> Self {
        let offset = padded(window);
        Self {
            vectors: Vectors::default(),
            window,
            offset,
            coordinates: Matrix::new(dimension, 2 * offset),
            kernels: Matrix::new(2 * offset, 2 * offset),
            slot: 0,
            former: Matrix::new(2, 2 * offset),
        }
    }

    fn place(&mut self, index: usize, member: &[f64]) {
        self.coordinates.rows_mut().zip(member).for_each(|(axis, &value)| axis[index] = value);
    }

    fn work_out_row(&mut self, index: usize, member: &[f64], gamma: f64) {
        let row = &mut self.kernels[index];
        self.vectors.gaussian_kernels(row, member, |axis| &self.coordinates[axis], gamma);
        row.chunks_mut(self.offset).for_each(|half| half[self.window..].fill(0.0));
    }

    /// Starts afresh.
    pub(super) fn fill(&mut self, windows: [Members<'_>; 2], gamma: f64) {
        let (window, offset) = (self.window, self.offset);
        let members = (0..2).flat_map(|half| {
            (0..window).map(move |slot| (half * offset + slot, windows[half].get(slot)))
        });
        members.clone().for_each(|(index, member)| self.place(index, member));
        members.for_each(|(index, member)| self.work_out_row(index, member, gamma));
        self.slot = window - 1;
    }

    /// Takes a new member, with one new row of kernels.
    pub(super) fn slide(&mut self, member: &[f64], gamma: f64) {
        self.slot = (self.slot + 1) % self.window;
        let (earlier, later) = (self.slot, self.offset + self.slot);
        self.former[0].copy_from_slice(&self.kernels[earlier]);
        self.former[1].copy_from_slice(&self.kernels[later]);
        self.coordinates.rows_mut().for_each(|axis| axis[earlier] = axis[later]);
        self.place(later, member);
        self.kernels.copy_row(later, earlier);
        self.work_out_row(later, member, gamma);
        for index in (0..2 * self.offset).filter(|&index| index != later) {
            let kernel = self.kernels[later][index];
            let row = &mut self.kernels[index];
            (row[earlier], row[later]) = (row[later], kernel);
        }
    }

    /// The direction in which this half is N.
    pub(super) fn kernels(&self, half: usize) -> Kernels<'_> {
        let by_member = [half, 1 - half]
            .map(|of| self.kernels.from_entry(of * self.offset, half * self.offset));
        Kernels { by_member, by_centre: by_member[0], lens: [self.window; 2], centres: self.window }
    }

    /// Against the centres of one half: the member that has left, that which has crossed over, and the new one. The entry of the
    /// latest slot is out of date.
    pub(super) fn moved(&self, half: usize) -> [&[f64]; 3] {
        [&self.former[0], &self.former[1], &self.kernels[self.offset + self.slot]]
            .map(|row| &row[half * self.offset..][..self.offset])
    }
}
