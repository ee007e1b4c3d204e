//! The last stage: from the columns' fits to a result, in the series' own units and row numbers.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use cpd_core::{
    Basis, Change, Effect, Model, Outlier, Regime, Season, SeasonalFit, Segment, Segmentation,
    Series,
};
use cpd_stats::season::Transform;
use cpd_stats::split::segments;

use super::finding::{ColumnFit, Finding, Test};
use super::joint::JointFinding;
use super::merge::{Cluster, SAME_PLACE, clusters};
use super::prepare::Clock;
use super::settings::Options;
use crate::basis::{Exponential, Polynomial};
use crate::describe::{number, segment, time};

/// A possible change is left out within this share of the series from a real one, as a plot shows them as one.
const NEAR: f64 = 0.05;

pub(super) struct Report<'a> {
    pub(super) series: &'a Series,
    pub(super) clock: &'a Clock,
    pub(super) options: &'a Options,
    pub(super) fits: &'a [ColumnFit],
    /// By column, what its values were multiplied by.
    pub(super) magnifications: &'a [f64],
    pub(super) joint: &'a [JointFinding],
}

impl Report<'_> {
    pub(super) fn result(&self) -> Segmentation {
        let (len, options) = (self.series.len(), self.options);
        let alone =
            self.fits.iter().enumerate().flat_map(|(column, fit)| {
                fit.findings.iter().map(move |finding| (column, finding))
            });
        let together = self
            .joint
            .iter()
            .flat_map(|joint| joint.columns.iter().map(|&column| (column, &joint.finding)));
        let mut clusters = clusters(alone.chain(together).collect(), options.min_size);
        clusters
            .retain(|&place, _| place >= options.min_size && len - place >= options.min_last_size);

        let mut result = Segmentation::new(Vec::new(), options.settings.clone());
        let stretches = segments(&clusters.keys().copied().collect::<Vec<_>>(), len);
        let is_faint = |cluster: &Cluster<'_>| {
            cluster.members.iter().any(|(_, finding)| finding.test == Test::ManyColumns)
        };
        let has_faint = clusters.values().any(is_faint);
        let basis: Arc<dyn Basis> = Arc::new(Polynomial::up_to(1));
        let describe = |rows: &Range<usize>| {
            let models = (0..self.fits.len())
                .map(|column| self.model(column, rows.clone(), has_faint, &basis));
            segment(self.series, rows.clone(), models.collect())
        };
        result.segments = stretches.iter().map(describe).collect();
        result.changes = clusters
            .values()
            .zip(result.segments.windows(2))
            .map(|(cluster, sides)| self.change(cluster, sides))
            .collect();
        result.possible = self.possible(&clusters);
        for (column, fit) in self.fits.iter().enumerate() {
            self.add_column(column, fit, &mut result);
        }
        result.outliers.sort_by_key(|outlier| (outlier.index, outlier.column));
        result.fill_effects(self.series);
        result
    }

    /// All but the values on either side.
    fn outline(&self, cluster: &Cluster<'_>) -> Change {
        let (series, location) = (self.series, &cluster.location);
        let findings = || cluster.members.iter().map(|(_, finding)| *finding);
        let mut change = Change::at(number(series, location.best));
        let (low, mut high) = location.interval().into_inner();
        // The interval of a gradual change is that of its start.
        if findings().any(|finding| finding.end.is_some()) {
            high = high.min(location.best + 1);
        }
        // A change after skipped rows may have come at any of them.
        change.interval = Some(number(series, low - 1) + 1..=number(series, high));
        change.statistic = findings().map(|finding| finding.gain).reduce(f64::max);
        change.p_value = findings().map(|finding| finding.p_value).reduce(f64::min);
        change.end = findings()
            .filter_map(|finding| finding.end)
            .max()
            .filter(|&end| end > location.best)
            .map(|end| number(series, end));
        change.kinds = findings().flat_map(|finding| finding.kinds.iter().copied()).collect();
        change.kinds.sort_unstable();
        change.kinds.dedup();
        for &(column, finding) in &cluster.members {
            let is_elsewhere =
                cluster.loss(finding) >= SAME_PLACE && finding.location.best != location.best;
            for &kind in &finding.kinds {
                let mut effect = Effect::new(column, kind);
                effect.index = is_elsewhere.then(|| number(series, finding.location.best));
                change.effects.push(effect);
            }
            if !change.columns.contains(&column) {
                change.columns.push(column);
            }
        }
        change
    }

    fn change(&self, cluster: &Cluster<'_>, sides: &[Segment]) -> Change {
        let mut change = self.outline(cluster);
        let place = cluster.location.best;
        let settled = change.end.map_or(place, |end| self.series.position(end));
        for &column in &change.columns {
            change.before.push(regime(&sides[0].models[column], time(self.series, place - 1)));
            change.after.push(regime(&sides[1].models[column], time(self.series, settled)));
        }
        change
    }

    fn possible(&self, changes: &BTreeMap<usize, Cluster<'_>>) -> Vec<Change> {
        let reach = self.options.min_size.max((NEAR * self.series.len() as f64) as usize);
        let is_new = |finding: &Finding| {
            let (best, interval) = (finding.location.best, finding.location.interval());
            let is_same = |cluster: &Cluster<'_>| {
                cluster.location.interval().contains(&best)
                    || interval.contains(&cluster.location.best)
            };
            let neighbours =
                changes.range(..best).next_back().into_iter().chain(changes.range(best..).next());
            neighbours
                .into_iter()
                .all(|(&place, cluster)| place.abs_diff(best) > reach && !is_same(cluster))
        };
        let turns =
            self.fits.iter().enumerate().flat_map(|(column, fit)| {
                fit.possible.iter().map(move |turn| (column, &turn.finding))
            });
        let describe = |cluster: &Cluster<'_>| {
            let mut change = self.outline(cluster);
            // A turn that only the plot shows, or only the rows' means, has no p-value of its own.
            change.statistic = change.statistic.filter(|&gain| gain > 0.0);
            change.p_value = change
                .p_value
                .filter(|&p_value| p_value > self.options.alpha && change.statistic.is_some());
            for &column in &change.columns {
                let is_member = |finding: &Finding| {
                    cluster.members.iter().any(|(_, member)| std::ptr::eq(*member, finding))
                };
                let unit = self.magnifications[column];
                let plain = |side: Regime| {
                    Regime::new(
                        side.level / unit,
                        side.slope / unit / self.clock.step,
                        side.spread / unit,
                    )
                };
                let turn = self.fits[column].possible.iter().find(|turn| is_member(&turn.finding));
                change.before.extend(turn.map(|turn| plain(turn.before)));
                change.after.extend(turn.map(|turn| plain(turn.after)));
            }
            change
        };
        clusters(turns.filter(|(_, finding)| is_new(finding)).collect(), self.options.min_size)
            .values()
            .map(describe)
            .collect()
    }

    fn add_column(&self, column: usize, fit: &ColumnFit, result: &mut Segmentation) {
        let unit = self.magnifications[column];
        for found in &fit.seasons {
            let mut season = Season::new(column, found.period);
            season.is_proportional = found.is_proportional;
            result.seasons.push(season);
        }
        if !fit.seasonal.is_empty() {
            result.seasonal_fits.push(SeasonalFit::new(
                column,
                fit.seasonal.iter().map(|value| value / unit).collect(),
            ));
        }
        let outlier = |&row: &usize| {
            let expected = fit.expected_at(row, self.clock.steps(row));
            let value = self.series.as_row_major()[row * self.series.columns() + column];
            Outlier::new(number(self.series, row), column, value, expected / unit)
        };
        result.outliers.extend(fit.outliers.iter().map(outlier));
        let cycles = fit
            .cycle
            .map(|rows| format!("goes round uneven cycles of about {rows} rows, which were"));
        let states = fit.states.map(|count| format!("switches among {count} levels, which was"));
        for pattern in cycles.into_iter().chain(states) {
            let name = self
                .series
                .names()
                .map_or_else(|| format!("column {column}"), |names| format!("{:?}", names[column]));
            result.notes.push(format!("{name} {pattern} taken for its pattern"));
        }
    }

    /// The column's curve that covers the middle of these rows, and the standard deviation about it there. A step
    /// that only many columns together show is in no column's curve, so with `is_recentred` the rows' own mean is used.
    fn model(
        &self,
        column: usize,
        rows: Range<usize>,
        is_recentred: bool,
        basis: &Arc<dyn Basis>,
    ) -> Model {
        let (fit, unit) = (&self.fits[column], self.magnifications[column]);
        let middle = rows.start + rows.len() / 2;
        let (origin, now) = (time(self.series, middle), self.clock.steps(middle));
        let Some(stretch) = fit.stretch_at(middle) else {
            return Model::new(basis.clone(), origin, 1.0, vec![0.0], 0.0);
        };
        let (curve, units) = (&stretch.curve, stretch.units);
        let residuals = fit.residuals[rows].iter().filter(|residual| !residual.is_nan());
        let [count, sum, squares] = residuals.fold([0.0; 3], |[count, sum, squares], residual| {
            [count + 1.0, sum + residual, squares + residual * residual]
        });
        let shift = if is_recentred { sum / count.max(1.0) } else { 0.0 };
        let parameters = 1.0 + f64::from(curve.is_sloped);
        let spread =
            ((squares - shift * sum).max(0.0) / (count - parameters).max(1.0)).sqrt() / unit;
        let level = units.to_data(curve.at(now)) + shift;
        let rate = units.unit * curve.slope() / self.clock.step;
        match units.transform {
            Transform::Log { offset } if rate.abs() > 1e-100 => {
                let coefficients = vec![-offset / unit, (level + offset) / unit];
                Model::new(Arc::new(Exponential), origin, rate.recip(), coefficients, spread)
            }
            _ => {
                let coefficients = [level / unit]
                    .into_iter()
                    .chain(curve.is_sloped.then_some(rate / unit))
                    .collect();
                Model::new(basis.clone(), origin, 1.0, coefficients, spread)
            }
        }
    }
}

fn regime(model: &Model, time: f64) -> Regime {
    let weight = model.coefficients.get(1).copied().unwrap_or(0.0);
    let slope = match model.basis.name() == Exponential.name() {
        true => (model.at(time) - model.coefficients[0]) / model.scale,
        false => weight,
    };
    Regime::new(model.at(time), slope, model.spread)
}
