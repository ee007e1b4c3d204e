//! Many series at a glance, worst first.

use cpd_core::Value;

use crate::findings::Findings;
use crate::grid::{Grid, Line, Row, WIDTH, Weight, markdown};
use crate::table::SHOWN;
use crate::text::counted;
use crate::words;

/// The chance of any false finding among the series that are called significant.
const LEVEL: f64 = 0.05;

/// One series in a line.
#[derive(Debug, Clone, Default)]
pub struct Headline {
    pub(crate) name: String,
    /// `None` if it failed.
    pub(crate) changes: Option<usize>,
    /// The size of its largest change, as a share of the level before.
    pub(crate) severity: f64,
    /// Of that change: its size, column, place and words.
    pub(crate) largest: [String; 4],
    /// The false findings to expect if nothing changed, where the method holds them to a rate.
    pub(crate) false_findings: Option<f64>,
    /// The lowest of its changes'.
    pub(crate) p_value: Option<f64>,
    pub(crate) is_filtered: bool,
}

impl Headline {
    /// Of a series that has no findings, for an error.
    pub fn failed(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Of a series that was searched.
    pub fn new(name: &str, findings: &Findings<'_>) -> Self {
        let Findings { series, found, .. } = *findings;
        let setting = |key: &str| match found.settings.get(key) {
            Some(&Value::Number(number)) => Some(number),
            _ => None,
        };
        let watched = series.len() as f64 - setting("train").unwrap_or(0.0);
        let by_rate = setting("false_alarm_every").map(|every| watched.max(0.0) / every);
        let mut headline = Self {
            changes: Some(found.changes.len()),
            false_findings: by_rate.or(setting("alpha").filter(|_| setting("threshold").is_none())),
            p_value: found.changes.iter().filter_map(|change| change.p_value).reduce(f64::min),
            is_filtered: !found.filtered_out.is_empty(),
            ..Self::failed(name)
        };
        if let Some(&change) = findings.by_rank().first() {
            let at = findings.lead(change);
            headline.severity = words::severity(change, at);
            headline.largest = [
                findings.named_size(change, at).unwrap_or_default(),
                change.columns.get(at).map(|&column| findings.name(column)).unwrap_or_default(),
                findings.place(words::index_at(change, at)),
                findings.in_words(change, at),
            ];
        }
        headline
    }

    pub(crate) fn has_changed(&self) -> bool {
        self.changes > Some(0)
    }
}

/// Several series.
#[derive(Debug, Clone)]
pub struct Fleet<'a> {
    /// Each with its place among those given: those that changed, worst first, then those that failed, and then the rest.
    pub(crate) ranked: Vec<(usize, &'a Headline)>,
}

impl<'a> Fleet<'a> {
    /// From each one's headline.
    pub fn new(headlines: impl IntoIterator<Item = &'a Headline>) -> Self {
        let mut ranked: Vec<(usize, &Headline)> = headlines.into_iter().enumerate().collect();
        let class = |headline: &Headline| (!headline.has_changed(), headline.changes.is_some());
        ranked.sort_by(|(_, a), (_, b)| {
            class(a).cmp(&class(b)).then(b.severity.total_cmp(&a.severity))
        });
        Self { ranked }
    }

    fn count(&self, test: impl Fn(&Headline) -> bool) -> usize {
        self.ranked.iter().filter(|(_, headline)| test(headline)).count()
    }

    /// Such as "3 of 500 series changed".
    pub(crate) fn summary(&self) -> String {
        let (changed, all) = (self.count(Headline::has_changed), self.ranked.len());
        match self.count(|headline| headline.changes.is_none()) {
            0 => format!("{changed} of {all} series changed"),
            failed => {
                format!("{changed} of {all} series changed, and {failed} could not be searched")
            }
        }
    }

    /// How many false findings to expect among so many.
    pub(crate) fn caution(&self) -> String {
        let searched = self.ranked.iter().filter(|(_, headline)| headline.changes.is_some());
        let expected: Option<f64> = searched.map(|(_, headline)| headline.false_findings).sum();
        let Some(expected) = expected else {
            return "this method sets no false-alarm rate, so the false findings among so many series cannot be told".into();
        };
        let number = match expected {
            2.0.. => format!("{expected:.0}"),
            0.095.. => format!("{expected:.1}"),
            _ => format!("{:.3}", expected.max(0.001)),
        };
        let filters =
            if self.count(|headline| headline.is_filtered) > 0 { ", before filters" } else { "" };
        let caution = format!(
            "among so many series, expect up to about {number} false findings by chance{filters}"
        );
        if self.count(|headline| headline.p_value.is_some()) == 0 {
            return caution;
        }
        let least = LEVEL / self.ranked.len() as f64;
        let sure = self.count(|headline| headline.p_value.is_some_and(|p_value| p_value <= least));
        format!(
            "{caution}; Bonferroni's correction for their number leaves {sure} significant at 5%"
        )
    }

    fn grid(&self) -> Grid {
        let row = |&(_, headline): &(usize, &Headline)| {
            let lead = [
                headline.name.clone(),
                headline.changes.map_or("not searched".into(), |count| count.to_string()),
            ];
            Row::new(lead.into_iter().chain(headline.largest.clone()))
        };
        let worst =
            self.ranked.iter().take(SHOWN).filter(|(_, headline)| headline.changes != Some(0));
        let header = ["series", "changes", "size", "column", "when", "largest change"];
        Grid::new(&header, worst.map(row).collect())
    }

    fn caption(&self) -> String {
        let order = match self.count(Headline::has_changed) {
            0 | 1 => String::new(),
            2..=SHOWN => "; worst first".into(),
            changed => {
                format!("; the worst {SHOWN}, without {}", counted(changed - SHOWN, "other"))
            }
        };
        self.summary() + &order
    }

    /// For a terminal.
    pub fn to_lines(&self) -> Vec<Line> {
        let caption = Line::wrapped(&self.caption(), Weight::Strong);
        let table = self.grid().to_lines(WIDTH, &["largest change"]);
        caption.chain(table).chain(Line::wrapped(&self.caution(), Weight::Plain)).collect()
    }

    /// For a pull request.
    pub fn to_markdown(&self) -> String {
        let table = self.grid().to_markdown(&["series", "column", "when"]);
        format!("**{}**\n{table}\n{}\n", self.caption(), markdown(&self.caution()))
    }
}
