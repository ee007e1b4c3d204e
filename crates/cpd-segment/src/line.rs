//! The moments from which a level or a line is fitted. They are kept about their means, so that adding and
//! merging lose no digits to an offset.

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Line {
    pub(crate) weight: f64,
    /// The mean time and value.
    pub(crate) time: f64,
    pub(crate) value: f64,
    /// The centred sums of time², time × value and value².
    tt: f64,
    tv: f64,
    vv: f64,
}

impl Line {
    pub(crate) fn point(time: f64, value: f64, weight: f64) -> Self {
        Self { weight, time, value, ..Self::default() }
    }

    /// Of points of equal weight.
    pub(crate) fn through(points: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let Some(first) = points.clone().next() else { return Self::default() };
        let shifted = points.map(|(time, value)| (time - first.0, value - first.1));
        let (weight, time, value) = shifted
            .clone()
            .fold((0.0, 0.0, 0.0), |(n, t, v), point| (n + 1.0, t + point.0, v + point.1));
        let (time, value) = (time / weight, value / weight);
        let mut line = Self::point(first.0 + time, first.1 + value, weight);
        for (t, v) in shifted.map(|point| (point.0 - time, point.1 - value)) {
            (line.tt, line.tv, line.vv) = (line.tt + t * t, line.tv + t * v, line.vv + v * v);
        }
        line
    }

    /// Of a few weighted points. Their sums are taken about the first, which spares a division for each.
    #[inline]
    pub(crate) fn of_few(mut points: impl Iterator<Item = Self>) -> Self {
        let Some(first) = points.next() else { return Self::default() };
        let (mut weight, [mut t, mut v, mut tt, mut tv, mut vv]) = (first.weight, [0.0; 5]);
        for point in points {
            let (time, value) = (point.time - first.time, point.value - first.value);
            let (own_t, own_v) = (point.weight * time, point.weight * value);
            (weight, t, v) = (weight + point.weight, t + own_t, v + own_v);
            (tt, tv, vv) = (tt + own_t * time, tv + own_t * value, vv + own_v * value);
        }
        let share = weight.max(f64::MIN_POSITIVE).recip();
        let (time, value) = (t * share, v * share);
        Self {
            weight,
            time: first.time + time,
            value: first.value + value,
            tt: (tt - t * time).max(0.0),
            tv: tv - t * value,
            vv: (vv - v * value).max(0.0),
        }
    }

    /// The moments of the points of both, one of which may be empty.
    #[inline]
    #[must_use]
    pub(crate) fn and(self, other: Self) -> Self {
        let weight = self.weight + other.weight;
        let share = other.weight / weight.max(f64::MIN_POSITIVE);
        let (t, v, cross) = (other.time - self.time, other.value - self.value, self.weight * share);
        Self {
            weight,
            time: self.time + share * t,
            value: self.value + share * v,
            tt: self.tt + other.tt + cross * t * t,
            tv: self.tv + other.tv + cross * t * v,
            vv: self.vv + other.vv + cross * v * v,
        }
    }

    /// 0 if the times are all equal.
    #[inline]
    pub(crate) fn slope(&self) -> f64 {
        self.tv / self.tt.max(1e-100)
    }

    /// The residual sum of squares about the mean.
    pub(crate) fn flat_error(&self) -> f64 {
        self.vv
    }

    /// The residual sum of squares about the line.
    #[inline]
    pub(crate) fn sloped_error(&self) -> f64 {
        (self.vv - self.slope() * self.tv).max(0.0)
    }

    /// The variance of the slope, if each point's is 1 over its weight.
    pub(crate) fn slope_variance(&self) -> f64 {
        1.0 / self.tt.max(1e-100)
    }
}
