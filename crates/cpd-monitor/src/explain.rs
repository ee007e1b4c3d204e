//! The last stage: an alarm's onset, kind and columns, from what the method says and from the latest residuals.

use cpd_core::{Direction, Score, Scorer};

use crate::AlarmKind;
use crate::omnibus::{Aspect, Finding, Panel};
use crate::recent::{Recent, Sums};
use crate::relations::Relations;

/// A method's onset is moved only to one with this much more log-likelihood, or with this much in all.
const CLEARLY: f64 = 3.0;
const BEYOND_DOUBT: f64 = 30.0;
/// A column is responsible with this much log-likelihood.
const PLAINLY: f64 = 8.0;

pub(crate) struct Explanation {
    pub(crate) kind: AlarmKind,
    pub(crate) direction: Option<Direction>,
    pub(crate) columns: Vec<usize>,
    /// The samples that the new regime has had.
    pub(crate) len: u64,
}

/// The latest residuals, and for each column whether they have less than unit variance anyway.
pub(crate) struct Witness<'a> {
    pub(crate) recent: &'a Recent,
    pub(crate) is_quiet: Vec<bool>,
}

/// One column's residuals since an onset.
#[derive(Clone, Copy)]
struct Suspect {
    column: usize,
    sums: Sums,
    evidence: f64,
}

impl Explanation {
    fn of_level_or_else(direction: Option<Direction>, columns: Vec<usize>, len: u64) -> Self {
        let kind = direction.map_or(AlarmKind::Distribution, |_| AlarmKind::Level);
        Self { kind, direction, columns, len }
    }

    /// A scorer of raw values explains itself.
    pub(crate) fn by_shares(scorer: &dyn Scorer, score: Score, len: u64) -> Self {
        let shares = scorer.column_shares().unwrap_or(vec![1.0; scorer.columns()]);
        let most = shares.iter().copied().fold(0.0, f64::max);
        let columns = (0..shares.len()).filter(|&column| shares[column] == most).collect();
        Self::of_level_or_else(score.direction, columns, len)
    }
}

impl Witness<'_> {
    fn all_columns(&self) -> Vec<usize> {
        (0..self.is_quiet.len()).collect()
    }

    /// How many samples the new regime has had: as the method says, unless these columns clearly say otherwise.
    /// A test between two windows can only name their border, and it alarms long before the change is there.
    fn regime_len(&self, by_method: u64, columns: &[usize], limit: impl Fn(usize) -> f64) -> u64 {
        let mut evidence = vec![0.0; self.recent.len()];
        for &column in columns {
            for (total, sums) in evidence.iter_mut().zip(self.recent.sums(column, limit(column))) {
                *total += sums.evidence(self.is_quiet[column]);
            }
        }
        let best =
            (0..evidence.len()).max_by(|&a, &b| evidence[a].total_cmp(&evidence[b])).unwrap_or(0);
        let of_method = evidence[by_method.clamp(1, evidence.len() as u64) as usize - 1];
        match evidence[best] > (of_method + CLEARLY).min(BEYOND_DOUBT) {
            true => best as u64 + 1,
            false => by_method,
        }
    }

    /// Every column, by its evidence in the latest `len` samples, most first.
    fn suspects(&self, len: u64, limit: impl Fn(usize) -> f64) -> Vec<Suspect> {
        let suspect = |column: usize| {
            let sums = self.recent.sums(column, limit(column)).take(len.max(1) as usize).last();
            let sums = sums.unwrap_or_default();
            Suspect { column, sums, evidence: sums.evidence(self.is_quiet[column]) }
        };
        let mut suspects: Vec<Suspect> = (0..self.is_quiet.len()).map(suspect).collect();
        suspects.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        suspects
    }

    /// Whether any column has plainly changed by itself, at any onset.
    pub(crate) fn shows_change(&self) -> bool {
        let has_changed = |(column, &is_quiet): (usize, &bool)| {
            self.recent.sums(column, f64::MAX).any(|sums| sums.evidence(is_quiet) >= PLAINLY)
        };
        self.is_quiet.iter().enumerate().any(has_changed)
    }

    /// As [`explain`](Self::explain), if no column has changed by itself, but what the others leave of one plainly has.
    pub(crate) fn explain_relations(
        &self,
        relations: &Relations,
        by_scorer: u64,
    ) -> Option<Explanation> {
        let errors = self.recent.mapped(|row, column| {
            let relation = &relations.0[column];
            (row[column] - relation.predict(|partner| row[partner])) / relation.deviation
        });
        // The tightest relations leave less than unit variance anyway.
        let witness = Witness { recent: &errors, is_quiet: vec![true; self.is_quiet.len()] };
        let Explanation { columns, len, .. } =
            (!self.shows_change() && witness.shows_change()).then(|| witness.explain(by_scorer))?;
        Some(Explanation::of_level_or_else(None, columns, len))
    }

    /// For a scorer that says only how many samples the regime has had.
    pub(crate) fn explain(&self, by_scorer: u64) -> Explanation {
        let len = self.regime_len(by_scorer, &self.all_columns(), |_| f64::MAX);
        let suspects = self.suspects(len, |_| f64::MAX);
        let first = suspects[0];
        let is_blamed = |suspect: &&Suspect| {
            suspect.column == first.column || suspect.evidence >= PLAINLY.min(first.evidence / 3.0)
        };
        let columns = suspects.iter().filter(is_blamed).map(|suspect| suspect.column).collect();
        let is_of_level = first.sums.is_of_level(self.is_quiet[first.column]);
        let direction = Direction::between(0.0, first.sums.sum).filter(|_| is_of_level);
        Explanation::of_level_or_else(direction, columns, len)
    }

    /// `values` are the latest row's.
    pub(crate) fn explain_omnibus(&self, panel: &Panel, values: &[f64]) -> Explanation {
        let finding = panel.finding();
        let limit = |column: usize| self.recent.limit(column, finding.age);
        let plainly = PLAINLY + (self.is_quiet.len() as f64).ln();
        let mut leads = finding.columns.clone();
        match (finding.aspect, &finding.columns[..]) {
            (Aspect::Repeats, &[column]) => {
                return self.of_repeats(panel, &finding, values[column]);
            }
            (Aspect::Range, _) => {
                let (kind, direction) = (AlarmKind::Level, Some(finding.direction));
                return Explanation { kind, direction, columns: leads, len: finding.age };
            }
            (_, []) => return self.of_all_columns(&finding),
            (Aspect::Relation, _) => {
                // A column that has plainly changed by itself breaks its relations too.
                let suspects = self.suspects(finding.age, limit);
                let culprit = suspects.iter().find(|suspect| leads.contains(&suspect.column));
                let Some(culprit) = culprit.filter(|suspect| suspect.evidence >= PLAINLY) else {
                    leads.truncate(2);
                    let (kind, len) = (AlarmKind::Correlation, finding.age);
                    return Explanation { kind, direction: None, columns: leads, len };
                };
                leads = vec![culprit.column];
            }
            _ => {}
        }
        let is_sparse = |column: usize| {
            let mut residuals = self.recent.column(column).take(finding.age as usize);
            panel.has_rare_events(column) && residuals.any(|residual| residual.abs() < 1.0)
        };
        let is_of_events = finding.aspect == Aspect::Events || is_sparse(leads[0]);
        let len =
            if is_of_events { finding.age } else { self.regime_len(finding.age, &leads, limit) };
        let mut suspects = self.suspects(len, limit);
        suspects.retain(|suspect| suspect.column == leads[0] || suspect.evidence >= plainly);
        let first = suspects[0];
        let kind = match first.column == leads[0] && is_of_events {
            true if panel.has_rare_events(first.column) => AlarmKind::Rate,
            true => AlarmKind::Level,
            false => self.kind_of(first),
        };
        Self::blaming(&suspects, kind, len)
    }

    fn kind_of(&self, suspect: Suspect) -> AlarmKind {
        if suspect.sums.is_of_level(self.is_quiet[suspect.column]) {
            AlarmKind::Level
        } else if suspect.sums.squares > suspect.sums.count {
            AlarmKind::SpreadUp
        } else {
            AlarmKind::SpreadDown
        }
    }

    fn blaming(suspects: &[Suspect], kind: AlarmKind, len: u64) -> Explanation {
        let has_moved = matches!(kind, AlarmKind::Level | AlarmKind::Rate);
        let direction = Direction::between(0.0, suspects[0].sums.sum).filter(|_| has_moved);
        let columns = suspects.iter().map(|suspect| suspect.column).collect();
        Explanation { kind, direction, columns, len }
    }

    fn of_all_columns(&self, finding: &Finding) -> Explanation {
        let limit = |column: usize| self.recent.limit(column, finding.age);
        let len = match finding.aspect {
            Aspect::Level => self.regime_len(finding.age, &self.all_columns(), limit),
            _ => finding.age,
        };
        let mut suspects = self.suspects(len, limit);
        let first = suspects[0];
        suspects.retain(|suspect| {
            suspect.column == first.column || suspect.evidence >= PLAINLY.min(first.evidence / 3.0)
        });
        let kind = match finding.aspect {
            _ if first.evidence >= 2.0 * PLAINLY => self.kind_of(first),
            Aspect::Level => AlarmKind::Level,
            _ => AlarmKind::SpreadUp,
        };
        Self::blaming(&suspects, kind, len)
    }

    /// For a sensor that has stuck at this value, or come back.
    fn of_repeats(&self, panel: &Panel, finding: &Finding, value: f64) -> Explanation {
        let column = finding.columns[0];
        let evidence = panel.evidence_of_like(column);
        let is_alike =
            |&other: &usize| other != column && evidence[other] >= 0.7 * evidence[column];
        let columns = [column].into_iter().chain((0..evidence.len()).filter(is_alike)).collect();
        let is_of_events = panel.has_rare_events(column);
        let (usual, is_stuck) = (panel.usual_value(column), finding.direction == Direction::Up);
        let (kind, direction) = match is_stuck {
            true if is_of_events && value == usual => {
                let sums = self.recent.sums(column, f64::MAX).take(finding.age as usize).last();
                (AlarmKind::Rate, Direction::between(0.0, sums.unwrap_or_default().sum))
            }
            true => (AlarmKind::Stuck, None),
            false if is_of_events && value != usual => {
                (AlarmKind::Rate, Direction::between(usual, value))
            }
            false => (AlarmKind::SpreadUp, None),
        };
        // The value that repeats came a row before its first repeat.
        Explanation { kind, direction, columns, len: finding.age + u64::from(is_stuck) }
    }
}
