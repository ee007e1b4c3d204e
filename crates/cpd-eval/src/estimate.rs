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
        let (above, below) =
            pairs.iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        if below <= 0.0 {
            return Err(cpd_core::Error::invalid("denominator", below, "positive"));
        }
        let (value, mean_below) = (above / below, below / pairs.len() as f64);
        let pulls = pairs.iter().map(|own| (own.0 - value * own.1) / mean_below);
        Ok(Self { value, ..Self::of_mean(pulls)? })
    }

    /// The mean of some values, of which there is at least one.
    pub(crate) fn mean(values: &[(f64, Group)]) -> Self {
        Self::from_parts(&[values])
    }

    /// A figure that is the mean of each part, and to first order moves with the sum of those means.
    ///
    /// With one part this is the usual standard error, and with two it is DeLong's for an AUC. Runs
    /// of one group pool their pull on the figure before it is squared, in whichever part they are.
    pub(crate) fn from_parts(parts: &[&[(f64, Group)]]) -> Self {
        let value = parts[0].iter().map(|run| run.0).sum::<f64>() / parts[0].len() as f64;
        let spread = |pulls: Vec<f64>| match pulls.len() as f64 {
            0.0 => Some(0.0),
            1.0 => None,
            count => {
                Some(pulls.iter().map(|pull| pull * pull).sum::<f64>() * count / (count - 1.0))
            }
        };
        let (mut variance, mut groups) = (Vec::new(), BTreeMap::new());
        for part in parts {
            let mut loners = Vec::new();
            for &(own, group) in *part {
                let pull = (own - value) / part.len() as f64;
                match group {
                    Some(group) => *groups.entry(group).or_insert(0.0) += pull,
                    None => loners.push(pull),
                }
            }
            variance.push(spread(loners));
        }
        variance.push(spread(groups.into_values().collect()));
        Self { value, std_error: variance.into_iter().sum::<Option<f64>>().map(f64::sqrt) }
    }
}
