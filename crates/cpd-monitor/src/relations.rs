//! What the other columns' residuals say of each column's: a sparse regression, chosen by forward selection.

use cpd_core::{Result, State};

use crate::rows::{damaged, part};

const MOST_PARTNERS: usize = 4;
/// Partners are sought within blocks of so many columns, as the time grows with the square of that.
const BLOCK: usize = 1024;
/// What a partner's likelihood ratio statistic must pass, beyond twice the logarithm of the count of columns.
const PENALTY: f64 = 10.0;
/// A column of which the partners so far leave less than this share adds nothing to them.
const INDEPENDENT: f64 = 0.05;
/// No relation is taken to be tighter than this, since the columns' filters differ a little.
const TIGHTEST: f64 = 0.1;
/// Its standard deviation follows about so many of the latest rows.
const SPAN: f64 = 2000.0;
const LEAST_ROWS: f64 = 20.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Partner {
    pub(crate) column: usize,
    coefficient: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Relation {
    /// The closest first.
    pub(crate) partners: Vec<Partner>,
    /// The standard deviation of what they leave.
    pub(crate) deviation: f64,
    /// How many rows that is worth.
    weight: f64,
}

/// Each column's relation to the others.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Relations(pub(crate) Vec<Relation>);

impl Relation {
    const NONE: Self = Self { partners: Vec::new(), deviation: 1.0, weight: 1.0 };

    /// Refines the standard deviation by a clipped and standardised error, unless that is NaN.
    #[inline]
    pub(crate) fn follow(&mut self, error: f64) {
        if !error.is_nan() {
            self.weight = (self.weight + 1.0).min(SPAN);
            let growth = (error * error - 1.0) / (2.0 * self.weight);
            self.deviation = (self.deviation * (1.0 + growth)).clamp(TIGHTEST, 1e3);
        }
    }

    /// The column's residual to expect in a row of them; NaN if a partner's is missing.
    #[inline]
    pub(crate) fn predict(&self, residual_of: impl Fn(usize) -> f64) -> f64 {
        self.partners.iter().map(|partner| partner.coefficient * residual_of(partner.column)).sum()
    }
}

/// In eight running sums, so that it runs on vectors.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0_f32; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    sums.into_iter().chain(rest).map(f64::from).sum()
}

/// The second moments of a block of columns, each pair over the rows that have both.
struct Moments {
    size: usize,
    products: Vec<f64>,
    counts: Vec<f64>,
}

impl Moments {
    fn new(columns: &[Vec<f64>]) -> Self {
        let map = |of: fn(f64) -> f32| -> Vec<Vec<f32>> {
            columns.iter().map(|column| column.iter().map(|&value| of(value)).collect()).collect()
        };
        let values = map(|value| if value.is_nan() { 0.0 } else { value as f32 });
        let has_gaps = columns.iter().flatten().any(|value| value.is_nan());
        let present = has_gaps.then(|| map(|value| f32::from(!value.is_nan())));
        let size = columns.len();
        let (mut products, mut counts) = (vec![0.0; size * size], vec![0.0; size * size]);
        for (a, b) in (0..size).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let all = values[a].len() as f64;
            let count = present.as_ref().map_or(all, |present| dot(&present[a], &present[b]));
            let product = dot(&values[a], &values[b]) / count.max(1.0);
            for cell in [a * size + b, b * size + a] {
                (products[cell], counts[cell]) = (product, count);
            }
        }
        Self { size, products, counts }
    }

    fn row(&self, column: usize) -> &[f64] {
        &self.products[column * self.size..][..self.size]
    }

    /// Adds the partner with the highest partial correlation while that is significant, by a partial Cholesky factor.
    fn partners(&self, target: usize) -> Vec<Partner> {
        let variance = |column: usize| self.row(column)[column];
        let mut covariances = self.row(target).to_vec();
        let mut variances: Vec<f64> = (0..self.size).map(variance).collect();
        let (mut chosen, mut factors) = (Vec::new(), Vec::<Vec<f64>>::new());
        while chosen.len() < MOST_PARTNERS && variances[target] > TIGHTEST * TIGHTEST {
            let count = |column: usize| self.counts[target * self.size + column];
            let share = |column: usize| {
                covariances[column].powi(2) / (variances[column] * variances[target])
            };
            let is_free = |&column: &usize| {
                column != target
                    && variances[column] > INDEPENDENT * variance(column).max(0.1)
                    && count(column) >= LEAST_ROWS
            };
            let evidence = |column: usize| count(column) * share(column).min(1.0);
            let candidates = (0..self.size).filter(is_free);
            let Some(best) = candidates.max_by(|&a, &b| evidence(a).total_cmp(&evidence(b))) else {
                break;
            };
            let statistic = -count(best) * (1.0 - share(best).min(0.999)).ln();
            if statistic < PENALTY + 2.0 * (self.size as f64).ln() {
                break;
            }
            let known = |column: usize| factors.iter().map(|f| f[best] * f[column]).sum::<f64>();
            let factor: Vec<f64> = (0..self.size)
                .map(|column| (self.row(best)[column] - known(column)) / variances[best].sqrt())
                .collect();
            for column in 0..self.size {
                covariances[column] -= factor[target] * factor[column];
                variances[column] -= factor[column] * factor[column];
            }
            chosen.push(best);
            factors.push(factor);
        }
        let mut partners: Vec<Partner> = Vec::new();
        for (&column, factor) in chosen.iter().zip(&factors).rev() {
            let later = partners.iter().map(|later| later.coefficient * factor[later.column]);
            let coefficient = (factor[target] - later.sum::<f64>()) / factor[column];
            partners.insert(0, Partner { column, coefficient });
        }
        partners
    }
}

impl Relations {
    pub(crate) fn none(columns: usize) -> Self {
        Self(vec![Relation::NONE; columns])
    }

    /// From each column's clipped residuals, by row and with NaN in the gaps.
    pub(crate) fn fit(residuals: &[Vec<f64>]) -> Self {
        let mut relations = Vec::new();
        for block in residuals.chunks(BLOCK) {
            let (moments, first) = (Moments::new(block), relations.len());
            for target in 0..block.len() {
                let mut partners = moments.partners(target);
                partners.iter_mut().for_each(|partner| partner.column += first);
                let alone = match moments.counts[target * block.len() + target] >= LEAST_ROWS {
                    true => {
                        Relation { deviation: moments.row(target)[target].sqrt(), ..Relation::NONE }
                    }
                    false => Relation::NONE,
                };
                relations.push(measured(partners, &block[target], residuals).unwrap_or(alone));
            }
        }
        Self(relations)
    }

    pub(crate) fn save(&self) -> State {
        let triples = self.0.iter().enumerate().flat_map(|(column, relation)| {
            let triple = move |to: &Partner| [column as f64, to.column as f64, to.coefficient];
            relation.partners.iter().flat_map(triple)
        });
        part("relations", self.0.len())
            .with("deviations", self.0.iter().map(|relation| relation.deviation).collect())
            .with("weights", self.0.iter().map(|relation| relation.weight).collect())
            .with("partners", triples.collect())
    }

    pub(crate) fn restored(state: &State, columns: usize) -> Result<Self> {
        let alone = |(&deviation, &weight): (&f64, &f64)| Relation {
            partners: Vec::new(),
            deviation: deviation.clamp(0.0, 1e3),
            weight: weight.max(1.0),
        };
        let (deviations, weights) =
            (state.numbers("deviations", columns)?, state.numbers("weights", columns)?);
        let mut relations: Vec<Relation> = deviations.iter().zip(weights).map(alone).collect();
        let triples = state.numbers("partners", state.get("partners").map_or(0, <[f64]>::len))?;
        for &[column, partner, coefficient] in triples.as_chunks().0 {
            let relation = relations
                .get_mut(column as usize)
                .filter(|relation| relation.deviation >= TIGHTEST && (partner as usize) < columns)
                .ok_or_else(|| damaged("partners"))?;
            let coefficient = coefficient.clamp(-1e6, 1e6);
            relation.partners.push(Partner { column: partner as usize, coefficient });
        }
        Ok(Self(relations))
    }
}

/// The relation with the error that its predictions will have on new rows, if it has partners and rows enough.
fn measured(partners: Vec<Partner>, target: &[f64], residuals: &[Vec<f64>]) -> Option<Relation> {
    let mut relation = Relation { partners, ..Relation::NONE };
    relation.partners.first()?;
    let error =
        |(row, value): (usize, &f64)| value - relation.predict(|other| residuals[other][row]);
    let errors = target.iter().enumerate().map(error).filter(|error| !error.is_nan());
    let (count, squares) =
        errors.fold((0.0, 0.0), |sums, error| (sums.0 + 1.0, sums.1 + error * error));
    // Akaike's final prediction error.
    let fitted = relation.partners.len() as f64;
    let variance = squares / count * (count + fitted) / (count - fitted);
    (relation.deviation, relation.weight) = (variance.sqrt().max(TIGHTEST), count / 2.0);
    (count >= LEAST_ROWS).then_some(relation)
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn a_column_finds_its_partners_and_their_least_squares_coefficients() {
        let mut rng = crate::threshold::generator(0, 0);
        let mut noise = || (0..2000).map(|_| rng.sample(StandardNormal)).collect::<Vec<f64>>();
        let mut columns: Vec<Vec<f64>> = (0..12).map(|_| noise()).collect();
        columns[3] = (0..2000).map(|row| 0.6 * columns[7][row] + 0.8 * columns[3][row]).collect();
        columns[0] = (0..2000)
            .map(|row| 0.7 * columns[3][row] - 0.5 * columns[7][row] + 0.2 * columns[0][row])
            .collect();
        let Relations(relations) = Relations::fit(&columns);
        let partners: Vec<usize> =
            relations[0].partners.iter().map(|partner| partner.column).collect();
        assert!(
            partners == [3, 7]
                && (relations[0].deviation - 0.2).abs() < 0.01
                && relations[5].partners.is_empty()
        );
        for partner in partners {
            let error =
                |row: usize| columns[0][row] - relations[0].predict(|other| columns[other][row]);
            let product: f64 = (0..2000).map(|row| error(row) * columns[partner][row]).sum();
            assert!(product.abs() < 0.01, "{product}");
        }
    }
}
