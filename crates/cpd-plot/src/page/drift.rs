//! The page of a test of drift.

use cpd_core::{Bin, BinContent, ColumnDrift};

use super::html::{self, SECTION, escape, sentence};
use crate::drift::{DriftFindings, in_words, label, percent};

/// So many columns have their histograms.
const DRAWN: usize = 300;

const ON_DRIFT: &str = "A distance, from 0 to 1, is the largest difference in the share of some set of rows. A p-value is the chance \
    of so strong a finding with no drift, corrected for all the tests together. The rows are taken to be independent.";

impl DriftFindings<'_> {
    /// One page on the tables of these titles, with this summary.
    pub fn to_html(self, titles: [&str; 2], summary: &str, notes: &[String]) -> String {
        let drift = self.0;
        let mut body = format!("<p class=\"summary\">{}</p>\n", sentence(summary));
        body.extend(self.joint_line().map(|line| format!("<p>{}.</p>\n", sentence(&line))));
        body += &html::table(&self.grid(), drift.drifted().count() <= DRAWN);
        let key = |side: usize| {
            format!(
                "<span><i class=\"side{side}\"></i>{}, {} rows</span>",
                escape(titles[side]),
                drift.rows[side]
            )
        };
        body +=
            &format!("<div class=\"legend\">{}{}</div>\n<div class=\"cards\">\n", key(0), key(1));
        body.extend(drift.columns.iter().take(DRAWN).enumerate().map(card));
        body += "</div>\n";
        if drift.columns.len() > DRAWN {
            body += &format!("<p>These are {DRAWN} of {} columns.</p>\n", drift.columns.len());
        }
        body += &html::list("notes", notes);
        let title = format!("Drift from {} to {}", titles[0], titles[1]);
        html::document(&title, &body.replace(SECTION, "0"), ON_DRIFT, false)
    }
}

fn card((place, column): (usize, &ColumnDrift)) -> String {
    let (class, verdict) = match column.has_drifted() {
        true => (" drifted", escape(&in_words(column))),
        false if column.bins.is_empty() => ("", "its values were not tested".into()),
        false => ("", "no drift found".into()),
    };
    let (ranges, others): (Vec<&Bin>, Vec<&Bin>) =
        column.bins.iter().partition(|bin| matches!(bin.content, BinContent::Range(..)));
    let of_all_rows =
        |bin: &Bin| [0, 1].map(|side| bin.shares[side] * (1.0 - column.missing[side]));
    let mut rows: Vec<(String, [f64; 2])> =
        others.iter().map(|bin| (escape(&label(&bin.content)), of_all_rows(bin))).collect();
    rows.extend((column.missing != [0.0; 2]).then(|| ("<em>missing</em>".into(), column.missing)));
    let row = |(name, shares): &(String, [f64; 2])| {
        let bar = |side: usize| {
            format!(
                "<div><i class=\"side{side}\" style=\"--share:{:.4}\"></i>{}</div>",
                shares[side],
                percent(shares[side])
            )
        };
        format!("<dt>{name}</dt><dd>{}{}</dd>", bar(0), bar(1))
    };
    format!(
        "<section class=\"card{class}\" id=\"s{SECTION}d{place}\"><h3>{}</h3><p>{verdict}</p>{}<dl>{}</dl></section>\n",
        escape(&column.name),
        histogram(&ranges),
        rows.iter().map(row).collect::<String>()
    )
}

fn histogram(bins: &[&Bin]) -> String {
    let highest = bins.iter().flat_map(|bin| bin.shares).fold(f64::MIN_POSITIVE, f64::max);
    let every = bins.len().div_ceil(5).max(1);
    let pair = |(place, bin): (usize, &&Bin)| {
        let bar = |side: usize| {
            format!(
                "<i class=\"side{side}\" style=\"--share:{:.3}\"></i>",
                bin.shares[side] / highest
            )
        };
        let tick = match bin.content {
            BinContent::Range(low, _) if place % every == 1 % every && low.is_finite() => {
                format!("<span>{}</span>", label(&BinContent::Number(low)))
            }
            _ => String::new(),
        };
        let [before, after] = bin.shares.map(percent);
        format!(
            "<div title=\"{}: {before}, then {after}\">{}{}{tick}</div>",
            label(&bin.content),
            bar(0),
            bar(1)
        )
    };
    let pairs: String = bins.iter().enumerate().map(pair).collect();
    if bins.is_empty() { pairs } else { format!("<div class=\"histogram\">{pairs}</div>") }
}
