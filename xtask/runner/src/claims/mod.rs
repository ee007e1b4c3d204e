//! What an experiment says must hold, and whether it does.

mod parse;

use crate::protocol::{Measured, Metric};

#[derive(Debug)]
pub(crate) struct Claim {
    pub(crate) says: String,
    pub(crate) source: String,
    /// False for a claim that is recorded as not holding.
    pub(crate) holds: bool,
    /// It holds if all of them pass. There is at least one.
    comparisons: Vec<Comparison>,
}

#[derive(Debug, PartialEq)]
struct Comparison {
    left: Quantity,
    right: Target,
    rule: Rule,
    /// The tolerance or the margin is `absolute` + `errors` × the standard error of the difference.
    ///
    /// It has one value for a figure below its target, and one for a figure above.
    absolute: [f64; 2],
    errors: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Rule {
    Within,
    Above,
    Below,
}

#[derive(Debug, Clone, PartialEq)]
enum Target {
    Measured(Quantity),
    /// A figure from elsewhere. Its variance is `error`² plus `run_ratio` × ours.
    Stated {
        value: f64,
        error: f64,
        run_ratio: f64,
    },
}

/// A metric's mean over some cells, which are mostly one.
#[derive(Debug, Clone, PartialEq)]
struct Figure {
    cells: Vec<usize>,
    metric: Metric,
}

/// A figure, perhaps less another.
#[derive(Debug, Clone, PartialEq)]
struct Quantity {
    figure: Figure,
    minus: Option<Figure>,
    description: String,
}

pub(crate) struct Verdict<'a> {
    pub(crate) claim: &'a Claim,
    pub(crate) findings: Vec<Finding>,
}

/// The result of one comparison.
pub(crate) struct Finding {
    pub(crate) left: String,
    pub(crate) left_value: f64,
    pub(crate) relation: &'static str,
    /// Empty for a stated figure.
    pub(crate) right: String,
    pub(crate) right_value: f64,
    /// The tolerance or the margin. It is NaN if it needs a standard error and there is none.
    pub(crate) allowance: f64,
    pub(crate) passes: bool,
    /// How far it is from failing.
    room: f64,
}

impl Figure {
    /// Its value and its variance, with the cells taken as independent.
    fn measure(&self, figures: &[Measured]) -> (f64, f64) {
        let cells = || self.cells.iter().map(|&cell| &figures[cell]);
        let variance = |cell: &Measured| {
            let error = cell.figure(self.metric).and_then(|figure| figure.std_error);
            error.map_or(f64::NAN, |error| error * error)
        };
        let count = self.cells.len() as f64;
        let mean = cells().map(|cell| cell.value(self.metric)).sum::<f64>() / count;
        (mean, cells().map(variance).sum::<f64>() / (count * count))
    }
}

impl Quantity {
    /// Its value and its variance. Figures count as independent, which overstates the variance of a
    /// difference between methods that saw the same runs.
    fn measure(&self, figures: &[Measured]) -> (f64, f64) {
        let (value, variance) = self.figure.measure(figures);
        let (other_value, other_variance) =
            self.minus.as_ref().map_or((0.0, 0.0), |other| other.measure(figures));
        (value - other_value, variance + other_variance)
    }
}

impl Comparison {
    fn judge(&self, figures: &[Measured]) -> Finding {
        let (left_value, left_variance) = self.left.measure(figures);
        let (right, (right_value, right_variance)) = match &self.right {
            Target::Measured(quantity) => (quantity.description.clone(), quantity.measure(figures)),
            Target::Stated { value, error, run_ratio } => {
                (String::new(), (*value, error * error + run_ratio * left_variance))
            }
        };
        let by_chance = if self.errors > 0.0 {
            self.errors * (left_variance + right_variance).sqrt()
        } else {
            0.0
        };
        let gap = left_value - right_value;
        let allowance = self.absolute[usize::from(gap > 0.0)] + by_chance;
        let (relation, room) = match self.rule {
            Rule::Within => ("within", allowance - gap.abs()),
            Rule::Above => ("above", gap - allowance),
            Rule::Below => ("below", -gap - allowance),
        };
        let passes = room > 0.0 || (room == 0.0 && self.rule == Rule::Within);
        Finding {
            left: self.left.description.clone(),
            left_value,
            relation,
            right,
            right_value,
            allowance,
            passes,
            room,
        }
    }
}

impl Claim {
    pub(crate) fn judge(&self, figures: &[Measured]) -> Verdict<'_> {
        let findings = self.comparisons.iter().map(|comparison| comparison.judge(figures));
        Verdict { claim: self, findings: findings.collect() }
    }
}

impl Verdict<'_> {
    pub(crate) fn passed(&self) -> usize {
        self.findings.iter().filter(|finding| finding.passes).count()
    }

    fn holds(&self) -> bool {
        self.passed() == self.findings.len()
    }

    /// A claim that could not be judged is broken, whichever way it is recorded.
    pub(crate) fn is_broken(&self) -> bool {
        self.holds() != self.claim.holds
            || self.findings.iter().any(|finding| finding.room.is_nan())
    }

    pub(crate) fn status(&self) -> &'static str {
        match (self.is_broken(), self.holds()) {
            (false, true) => "holds",
            (false, false) => "does not hold",
            (true, true) => "BROKEN, as it now holds",
            (true, false) => "BROKEN",
        }
    }

    /// The comparison that fails by most, or else comes nearest to failing, in words.
    pub(crate) fn worst(&self) -> String {
        let worst = self.findings.iter().min_by(|a, b| a.room.total_cmp(&b.room));
        worst.map(Finding::describe).unwrap_or_default()
    }

    pub(crate) fn complaint(&self) -> String {
        let what =
            if self.holds() { "is recorded as not holding, but holds" } else { "does not hold" };
        format!("the claim {:?} {what}: {}", self.claim.says, self.worst())
    }
}

impl Finding {
    fn describe(&self) -> String {
        let Self { left, left_value, relation, right, right_value, allowance, .. } = self;
        let target = match right.is_empty() {
            true => format!("{right_value}"),
            false => format!("{right} at {right_value:.4}"),
        };
        let not = if self.passes { "" } else { "not " };
        let verdict = match *relation {
            _ if (left_value - right_value).is_nan() => "but no run gave one of the figures".into(),
            _ if allowance.is_nan() => "but too few runs leave it without a standard error".into(),
            "within" => format!("{not}within {allowance:.4} of {target}"),
            _ if *allowance == 0.0 => format!("{not}{relation} {target}"),
            _ => format!("{not}more than {allowance:.4} {relation} {target}"),
        };
        format!("{left} is {left_value:.4}, {verdict}")
    }
}
