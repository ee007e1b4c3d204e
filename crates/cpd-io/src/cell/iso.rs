//! The fast path for dates: the commonest forms of ISO 8601.

use jiff::civil::Date;

use super::date::Stamp;

fn digits(bytes: &[u8]) -> Option<i32> {
    let add =
        |sum: i32, byte: &u8| byte.is_ascii_digit().then(|| 10 * sum + i32::from(byte - b'0'));
    bytes.iter().try_fold(0, add)
}

/// Such as `2024-01-31`, or that with `T12:00:00`, a fraction and `Z`.
#[inline]
pub(super) fn parse(text: &[u8]) -> Option<Stamp> {
    let (&[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1], rest) = text.split_first_chunk()? else {
        return None;
    };
    let (year, month, day) = (digits(&[y0, y1, y2, y3])?, digits(&[m0, m1])?, digits(&[d0, d1])?);
    let date = Date::new(year as i16, month as i8, day as i8).ok()?;
    let days = date.duration_since(Date::constant(1970, 1, 1)).as_secs() as f64;
    let Some((&[b'T' | b' ', h0, h1, b':', m0, m1, b':', s0, s1], rest)) = rest.split_first_chunk()
    else {
        return rest.is_empty().then(|| Stamp { seconds: days, ..Stamp::default() });
    };
    let (hours, minutes, seconds) = (digits(&[h0, h1])?, digits(&[m0, m1])?, digits(&[s0, s1])?);
    let fraction = match rest.strip_suffix(b"Z").unwrap_or(rest) {
        [] => 0.0,
        [b'.', places @ ..] if (1..=9).contains(&places.len()) => {
            f64::from(digits(places)?) / f64::from(10_u32.pow(places.len() as u32))
        }
        _ => return None,
    };
    let clock = f64::from(3600 * hours + 60 * minutes + seconds) + fraction;
    let stamp = Stamp { seconds: days + clock, has_clock: true, ..Stamp::default() };
    (hours < 24 && minutes < 60 && seconds < 60).then_some(stamp)
}

#[cfg(test)]
mod tests {
    use super::super::date::{DateOrder, parse_in_general};

    #[test]
    fn it_agrees_with_the_general_parser() {
        for date in ["2024-02-29", "1969-12-31", "0001-01-01", "9999-12-31"] {
            for rest in ["", " 00:00:00", "T23:59:59Z", "T01:02:03.5", " 01:02:03.123456789Z"] {
                let text = format!("{date}{rest}");
                let quick = super::parse(text.as_bytes()).expect(&text);
                assert_eq!(Some(quick), parse_in_general(&text, DateOrder::DayFirst));
            }
        }
        assert_eq!(super::parse(b"2023-02-29"), None);
    }
}
