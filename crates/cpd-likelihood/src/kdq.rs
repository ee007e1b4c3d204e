//! kdq: a tree cuts the first window's range in half, column by column, until no leaf has over `leaf_size` rows. With 0.5 added to
//! each window's count in each leaf, the statistic is KL(P₁‖P₂) = Σ P₁ ln(P₁/P₂).
//!
//! The paper, as it is recalled, halves the cell and not the range of its rows.

use cpd_core::{Capabilities, Comparison, Placement, Result, Setting, SettingInfo, Settings};
use cpd_stats::resample::{Shuffler, permutation_p_value};
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{
    AGAINST, Against, Motion, PERMUTATIONS, Permutations, Side, TwoWindowTest, WINDOW,
};

/// No column is cut where its range is at most this share of the first window's.
const FINEST: f64 = 1.0 / 1024.0;

/// Unless its size is set, a leaf may hold so many rows, or as many as stand for so many of the second window's.
const USUAL_LEAF: usize = 20;
const LEAST_EXPECTED: usize = 3;

const LEAF_SIZE: Setting<usize> = Setting::count(
    "leaf_size",
    "20, or more if the second window is far shorter",
    "the most rows of the first window in a leaf",
)
.within(1, 1_000_000_000);

cpd_stats::two_window_method! {
    /// kdq: the Kullback–Leibler distance between the windows' shares of the leaves of a kdq-tree, after Dasu and others. The p-value
    /// is by the bootstrap.
    ///
    /// ```
    /// use cpd_likelihood::{Kdq, Series, WindowTest};
    ///
    /// let row = |t: f64, sign: f64| [t.sin(), sign * t.sin() + 0.2 * (3.1 * t).cos()];
    /// let window = |sign| Series::from_rows(&(0..200).map(|t| row(f64::from(t), sign)).collect::<Vec<_>>());
    /// assert_eq!(Kdq::builder().build()?.compare(&window(1.0)?, &window(-1.0)?)?.p_value, Some(0.001));
    /// # Ok::<(), cpd_likelihood::Error>(())
    /// ```
    pub struct Kdq(Leaves);
    pub struct KdqBuilder {
        /// The most rows of the first window in a leaf. Unless set it is 20, or 3 times the ratio of the windows' lengths if
        /// that is more, and at most half of the first window.
        leaf_size: usize = LEAF_SIZE,
    }
}

#[derive(Debug, Clone, Copy)]
enum Node {
    Leaf(usize),
    /// The rows up to `middle` go to the next node, and the others to `above`.
    Cut {
        column: usize,
        middle: f64,
        above: usize,
    },
}

/// A node that is yet to be made.
#[derive(Debug, Clone)]
struct Pending {
    rows: std::ops::Range<usize>,
    first_column: usize,
    /// The cut whose `above` it is.
    parent: Option<usize>,
}

#[derive(Debug, Clone, Default)]
struct Tree {
    nodes: Vec<Node>,
    /// Each column's range in the first window.
    ranges: Vec<f64>,
    /// Each column that is constant there, with its value. No cut can see it move, so rows in which it has get a last bin.
    constants: Vec<(usize, f64)>,
    order: Vec<usize>,
    pending: Vec<Pending>,
}

fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
}

impl Tree {
    /// Also gives the first window's count in each bin.
    fn grow(&mut self, rows: Rows<'_>, leaf_size: usize, counts: &mut Vec<usize>) {
        self.ranges.clear();
        self.constants.clear();
        for (column, (low, high)) in (0..rows.columns).map(|at| bounds(rows.column(at))).enumerate()
        {
            self.ranges.push(high - low);
            self.constants.extend((low == high).then_some((column, low)));
        }
        self.nodes.clear();
        self.order.clear();
        self.order.extend(0..rows.len());
        counts.clear();
        self.pending.push(Pending { rows: 0..rows.len(), first_column: 0, parent: None });
        while let Some(node) = self.pending.pop() {
            let index = self.nodes.len();
            if let Some(Node::Cut { above, .. }) = node.parent.map(|at| &mut self.nodes[at]) {
                *above = index;
            }
            let cut = (node.rows.len() > leaf_size).then(|| self.find_cut(rows, &node)).flatten();
            let Some((column, middle)) = cut else {
                self.nodes.push(Node::Leaf(counts.len()));
                counts.push(node.rows.len());
                continue;
            };
            let mut border = node.rows.start;
            for at in node.rows.clone() {
                if rows.row(self.order[at])[column] <= middle {
                    self.order.swap(at, border);
                    border += 1;
                }
            }
            self.nodes.push(Node::Cut { column, middle, above: 0 });
            let first_column = column + 1;
            self.pending.push(Pending {
                rows: border..node.rows.end,
                first_column,
                parent: Some(index),
            });
            self.pending.push(Pending {
                rows: node.rows.start..border,
                first_column,
                parent: None,
            });
        }
        counts.push(0);
    }

    fn find_cut(&self, rows: Rows<'_>, node: &Pending) -> Option<(usize, f64)> {
        let columns = (0..rows.columns).map(|tried| (node.first_column + tried) % rows.columns);
        columns.into_iter().find_map(|column| {
            let (low, high) =
                bounds(self.order[node.rows.clone()].iter().map(|&at| rows.row(at)[column]));
            // The middle of two neighbouring floats can round up to the higher.
            let middle = low.midpoint(high);
            (high - low > FINEST * self.ranges[column] && middle < high).then_some((column, middle))
        })
    }

    /// `None` for the last bin.
    #[inline]
    fn leaf(&self, row: &[f64]) -> Option<usize> {
        if self.constants.iter().any(|&(column, value)| row[column] != value) {
            return None;
        }
        let mut at = 0;
        loop {
            at = match self.nodes[at] {
                Node::Leaf(leaf) => return Some(leaf),
                Node::Cut { column, middle, .. } if row[column] <= middle => at + 1,
                Node::Cut { above, .. } => above,
            };
        }
    }
}

/// With c for a count plus 0.5, one leaf's term of Σ c₁ ln(c₁/c₂).
fn term(first: usize, second: usize) -> f64 {
    let [first, second] = [first, second].map(|count| count as f64 + 0.5);
    first * (first / second).ln()
}

/// Both windows' counts, with the last bin at the end.
#[derive(Debug, Clone, Default)]
struct Counts {
    counts: [Vec<usize>; 2],
    lens: [usize; 2],
    /// Over the leaves.
    terms: f64,
}

impl Counts {
    fn add_up(&mut self) {
        let [first, second] = &self.counts;
        self.terms = (0..first.len() - 1).map(|leaf| term(first[leaf], second[leaf])).sum();
    }

    fn divergence(&self) -> f64 {
        let (mut terms, mut bins) = (self.terms, self.counts[0].len() - 1);
        // The last bin exists only if it is used.
        if let strays @ 1.. = self.counts[1][bins] {
            terms += term(0, strays);
            bins += 1;
        }
        let [first, second] = self.lens.map(|len| len as f64 + 0.5 * bins as f64);
        (terms / first + (second / first).ln()).max(0.0)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Leaves {
    leaf_size: Option<usize>,
    tree: Tree,
    counts: Counts,
}

impl Leaves {
    /// Counts a row into the second window, or out of it.
    fn count(&mut self, row: &[f64], change: isize) {
        let Counts { counts: [first, second], terms, .. } = &mut self.counts;
        let leaf = self.tree.leaf(row);
        let count = &mut second[leaf.unwrap_or(first.len() - 1)];
        let before = std::mem::replace(count, count.wrapping_add_signed(change));
        if let Some(leaf) = leaf {
            *terms +=
                (first[leaf] as f64 + 0.5) * ((before as f64 + 0.5) / (*count as f64 + 0.5)).ln();
        }
    }
}

impl TwoWindowTest for Leaves {
    const NAME: &str = "kdq";
    const PURPOSE: &str = "A change in where the rows fall, by the leaves of a kdq-tree";
    const SETTINGS: &[SettingInfo] = &[
        LEAF_SIZE.info(),
        PERMUTATIONS
            .with_meaning("the most bootstrap draws behind a p-value; not for sliding")
            .info(),
        WINDOW.info(),
        AGAINST.with_default("reference").info(),
    ];

    fn capabilities(_: &Settings) -> Capabilities {
        Capabilities {
            // It sees only counts. Its tree grows in room that it keeps.
            placement: Placement::Unspecified,
            depends_on_column_order: true,
            allocates: true,
            ..Capabilities::DEFAULT
        }
    }

    fn new(settings: &Settings, _: u64, _: usize) -> Result<Self> {
        Ok(Self {
            leaf_size: LEAF_SIZE.given(settings)?,
            tree: Tree::default(),
            counts: Counts::default(),
        })
    }

    fn cost(&self, window: usize, against: Against, columns: usize) -> u64 {
        if against == Against::Reference { 100 } else { (window * (60 + 2 * columns)) as u64 }
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        let [first, second] = &mut self.counts.counts;
        let usual = USUAL_LEAF.max(LEAST_EXPECTED * before.len() / after.len());
        // A tree of one leaf would see nothing.
        self.tree.grow(before, self.leaf_size.unwrap_or(usual.min(before.len() / 2)), first);
        second.clear();
        second.resize(first.len(), 0);
        after.iter().for_each(|row| second[self.tree.leaf(row).unwrap_or(first.len() - 1)] += 1);
        self.counts.lens = [before.len(), after.len()];
        self.counts.add_up();
        self.counts.divergence()
    }

    fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        let (Motion::Fixed, Motion::Slid(left) | Motion::Renewed(left)) =
            (before.motion, after.motion)
        else {
            return self.statistic(before.rows, after.rows);
        };
        self.count(left, -1);
        self.count(after.rows.last(), 1);
        if let Motion::Renewed(_) = after.motion {
            self.counts.add_up();
        }
        self.counts.divergence()
    }

    /// Both windows' counts are drawn from the first one's shares.
    fn compare(&mut self, before: Rows<'_>, after: Rows<'_>, draws: Permutations) -> Comparison {
        let observed = self.statistic(before, after);
        let counts = self.counts.counts[0].iter().enumerate();
        let leaves: Vec<usize> = counts.flat_map(|(leaf, &count)| [leaf].repeat(count)).collect();
        let (mut drawn, mut shuffler) = (self.counts.clone(), Shuffler::new(draws.seed, 1));
        let null = std::iter::repeat_with(|| {
            for (counts, len) in drawn.counts.iter_mut().zip(drawn.lens) {
                counts.fill(0);
                (0..len).for_each(|_| counts[leaves[shuffler.pick(leaves.len())]] += 1);
            }
            drawn.add_up();
            drawn.divergence()
        });
        Comparison::new(observed, Some(permutation_p_value(observed, null, draws.most)))
    }
}
