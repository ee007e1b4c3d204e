use std::collections::BTreeMap;

/// A measured figure.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The figure.
    pub value: f64,
    /// Its standard error, or `None` with fewer than two independent runs or groups.
    pub std_error: Option<f64>,
}

/// The group of a run, if it shares its data with others.
pub(crate) type Group = Option<usize>;

impl Estimate {
    /// The mean of independent measurements.
    ///
    /// # Errors
    /// If there are none.
    pub fn of_mean(values: impl IntoIterator<Item = f64>) -> cpd_core::Result<Self> {
        let values: Vec<_> = values.into_iter().map(|value| (value, None)).collect();
        crate::check_some(&values)?;
        Ok(Self::mean(&values))
    }

    /// One sum over another, from independent pairs of their terms.
    ///
    /// # Errors
    /// Unless the second sum is positive.
    pub fn of_ratio(pairs: impl IntoIterator<Item = (f64, f64)>) -> cpd_core::Result<Self> {
        let pairs: Vec<_> = pairs.into_iter().collect();
        let numerator = pairs.iter().fold(0.0, |sum, (term, _)| sum + term);
        let denominator = pairs.iter().fold(0.0, |sum, (_, term)| sum + term);
        if denominator <= 0.0 {
            return Err(cpd_core::Error::invalid("denominator", denominator, "positive"));
        }
        let (value, mean_denominator) = (numerator / denominator, denominator / pairs.len() as f64);
        let influences =
            pairs.iter().map(|(top, bottom)| (top - value * bottom) / mean_denominator);
        Ok(Self { value, ..Self::of_mean(influences)? })
    }

    /// The mean of some values, of which there is at least one.
    pub(crate) fn mean(values: &[(f64, Group)]) -> Self {
        Self::from_parts(&[values])
    }

    /// A figure that is the mean of each part, and to first order moves with the sum of those means.
    ///
    /// With one part this is the usual standard error, and with two it is DeLong's for an AUC. Runs
    /// of one group pool their influence on the figure before it is squared, in whichever part they are.
    pub(crate) fn from_parts(parts: &[&[(f64, Group)]]) -> Self {
        let value = parts[0].iter().map(|run| run.0).sum::<f64>() / parts[0].len() as f64;
        let variance_of = |influences: Vec<f64>| match influences.len() as f64 {
            0.0 => Some(0.0),
            1.0 => None,
            count => {
                let squares: f64 = influences.iter().map(|influence| influence * influence).sum();
                Some(squares * count / (count - 1.0))
            }
        };
        let (mut variance, mut groups) = (Vec::new(), BTreeMap::new());
        for part in parts {
            let mut ungrouped = Vec::new();
            for &(observed, group) in *part {
                let influence = (observed - value) / part.len() as f64;
                match group {
                    Some(group) => *groups.entry(group).or_insert(0.0) += influence,
                    None => ungrouped.push(influence),
                }
            }
            variance.push(variance_of(ungrouped));
        }
        variance.push(variance_of(groups.into_values().collect()));
        Self { value, std_error: variance.into_iter().sum::<Option<f64>>().map(f64::sqrt) }
    }
}
