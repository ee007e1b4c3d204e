//! A kernel's width, which is chosen from the data once unless it is set.

use std::ops::RangeInclusive;

/// A kernel's parameter, and where it came from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Width {
    /// To be chosen from the first full window that is not constant.
    Pending,
    /// By the user.
    Set(f64),
    /// From a reference.
    Learned(f64),
    /// From a window.
    FromStream(f64),
    /// From a mostly constant window, and to be chosen once more after so many samples.
    Provisional(f64, usize),
}

impl Width {
    /// `None` while it is pending.
    #[inline]
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Pending => None,
            Self::Set(value)
            | Self::Learned(value)
            | Self::FromStream(value)
            | Self::Provisional(value, _) => Some(value),
        }
    }

    /// Counts a sample, and says whether it is time to [`choose`](Self::choose).
    #[inline]
    pub fn is_due(&mut self) -> bool {
        if let Self::Provisional(_, wait) = self {
            *wait -= 1;
        }
        matches!(self, Self::Pending | Self::Provisional(_, 0))
    }

    /// Takes a window's value and whether it is firm. With none it stays pending: equal samples score 0 at any width.
    pub fn choose(&mut self, choice: Option<(f64, bool)>, window: usize) {
        *self = match (choice, self.value()) {
            (None, None) => Self::Pending,
            (Some((value, false)), None) => Self::Provisional(value, window),
            (Some((value, _)), _) | (None, Some(value)) => Self::FromStream(value),
        };
    }

    /// Forgets what came from the stream.
    pub fn reset(&mut self) {
        if let Self::FromStream(_) | Self::Provisional(..) = self {
            *self = Self::Pending;
        }
    }

    /// What a state must hold of the setting `key`, and under which name.
    pub fn stored(self, key: &str) -> Option<(String, Vec<f64>)> {
        let (source, numbers) = match self {
            Self::Pending | Self::Set(_) => return None,
            Self::Learned(value) => ("learned", vec![value]),
            Self::FromStream(value) => ("stream", vec![value]),
            Self::Provisional(value, wait) => ("stream", vec![value, wait as f64]),
        };
        Some((format!("{source}_{key}"), numbers))
    }

    /// The reverse of [`stored`](Self::stored), given a state's numbers by name. `None` if they are damaged.
    pub fn restored<'a>(
        self,
        key: &str,
        get: impl Fn(&str) -> Option<&'a [f64]>,
        allowed: RangeInclusive<f64>,
        window: usize,
    ) -> Option<Self> {
        let width = match (self, get(&format!("learned_{key}")), get(&format!("stream_{key}"))) {
            (Self::Set(_), None, None) => return Some(self),
            (Self::Set(_), ..) => return None,
            (_, None, None) => Self::Pending,
            (_, Some(&[value]), None) => Self::Learned(value),
            (_, None, Some(&[value])) => Self::FromStream(value),
            (_, None, Some(&[value, wait])) if (1.0..=window as f64).contains(&wait) => {
                Self::Provisional(value, wait as usize)
            }
            _ => return None,
        };
        width.value().is_none_or(|value| allowed.contains(&value)).then_some(width)
    }
}
