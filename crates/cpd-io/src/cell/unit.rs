//! Numbers with a unit or a prefix, such as `21.0 °C`, `1.2k` and `3 GiB`.

/// The units that take a prefix.
const SCALABLE: &str =
    "B b bit bits Byte Bytes byte bytes bps Bps Hz W Wh VA var V A Ah Pa bar g m l L J N Ω";
/// The others that may follow a number with no space.
const ATTACHED: &str = "C F rpm ppm ppb dB dBm psi mph kph fps ft lb lbs lx lux px rps qps ops";
const PREFIXES: [(&str, f64); 18] = [
    ("Ki", 1024.0),
    ("Mi", 1_048_576.0),
    ("Gi", 1_073_741_824.0),
    ("Ti", 1_099_511_627_776.0),
    ("Pi", 1_125_899_906_842_624.0),
    ("k", 1e3),
    ("K", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
    ("P", 1e15),
    ("h", 1e2),
    ("c", 1e-2),
    ("m", 1e-3),
    ("µ", 1e-6),
    ("μ", 1e-6),
    ("u", 1e-6),
    ("n", 1e-9),
];
const LARGE_NUMBERS: [(&str, f64); 4] = [("Mil", 1e6), ("Bil", 1e9), ("bn", 1e9), ("Tri", 1e12)];
const LONGEST: usize = 16;

/// What follows a number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unit<'a> {
    /// Without its prefix; empty for a mere number.
    pub(crate) base: &'a str,
    pub(crate) factor: f64,
    pub(crate) is_known: bool,
}

fn is_among(names: &str, word: &str) -> bool {
    names.split(' ').any(|name| name == word)
}

/// A prefix that may stand alone.
fn multiplier(word: &str) -> Option<f64> {
    let mut all = PREFIXES.iter().chain(&LARGE_NUMBERS);
    all.find(|&&(name, factor)| name == word && factor >= 1e3).map(|&(_, factor)| factor)
}

impl<'a> Unit<'a> {
    pub(crate) fn of(suffix: &'a str) -> Self {
        let (first, rest) = suffix.split_once(' ').unwrap_or((suffix, ""));
        if let Some(factor) = multiplier(first) {
            return Self { base: rest, factor, is_known: true };
        }
        let head = |unit: &'a str| unit.split('/').next().unwrap_or_default();
        let is_known = is_among(SCALABLE, head(suffix))
            || is_among(ATTACHED, head(suffix))
            || suffix.starts_with(['°', '‰', '℃'])
            || suffix.contains('/');
        let prefixed = |&(prefix, factor): &(&str, f64)| {
            let base = suffix.strip_prefix(prefix).filter(|base| is_among(SCALABLE, head(base)))?;
            Some(Self { base, factor, is_known: true })
        };
        let unit = PREFIXES.iter().find_map(prefixed);
        let unit = unit.unwrap_or(Self { base: suffix, factor: 1.0, is_known });
        // A few bytes are often spelt out.
        if unit.base.eq_ignore_ascii_case("bytes") { Self { base: "B", ..unit } } else { unit }
    }
}

/// The text of the number, and the unit after it. An unknown one needs a space, as `5xx` and `3a` are names.
pub(crate) fn split(cell: &str) -> Option<(&str, &str)> {
    let is_exponent = |at: usize| {
        let digits =
            cell[at..].strip_prefix(['e', 'E']).map(|rest| rest.trim_start_matches(['-', '+']));
        digits.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    let starts_unit = |&(at, c): &(usize, char)| {
        (c.is_alphabetic() && !is_exponent(at)) || matches!(c, '°' | '‰' | '℃')
    };
    let (number, suffix) = cell.split_at(cell.char_indices().find(starts_unit)?.0);
    let is_plausible = suffix.len() <= LONGEST
        && number.contains(|c: char| c.is_ascii_digit())
        && suffix.chars().all(|c| c.is_alphabetic() || "/ .·°‰℃²³23".contains(c));
    let is_word = || number.ends_with(char::is_whitespace) && !suffix.contains(' ');
    (is_plausible && (Unit::of(suffix).is_known || is_word())).then(|| (number.trim_end(), suffix))
}
