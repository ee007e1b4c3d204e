//! A footer without the optional fields of its columns. Some writers gave those numbers to fields of their own, which the
//! library then takes for the standard's. It is in Thrift's compact protocol.

/// The fields that lead from the file to its row groups, their columns, and what is said of each.
const PATH: [i64; 3] = [4, 1, 3];
/// Statistics, and all that follows them.
const FIRST_OPTIONAL: i64 = 12;
const MAX_DEPTH: usize = 16;
const STRUCT: u8 = 12;

struct Walk<'a> {
    bytes: &'a [u8],
    at: usize,
    kept: Vec<u8>,
}

impl Walk<'_> {
    fn take(&mut self, len: usize) -> Option<&[u8]> {
        let taken = self.bytes.get(self.at..)?.get(..len)?;
        self.at += len;
        self.kept.extend_from_slice(taken);
        Some(taken)
    }

    fn varint(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.take(1)?[0];
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    /// `path` is what is left of [`PATH`], if the value is on it.
    fn value(&mut self, kind: u8, path: Option<&[i64]>, depth: usize) -> Option<()> {
        match kind {
            _ if depth > MAX_DEPTH => None,
            1..=3 => self.take(1).map(drop),
            4..=6 => self.varint().map(drop),
            7 => self.take(8).map(drop),
            8 => self.varint().and_then(|len| self.take(len.try_into().ok()?).map(drop)),
            9 | 10 => {
                let head = self.take(1)?[0];
                let len = if head >> 4 == 15 { self.varint()? } else { (head >> 4).into() };
                (0..len).try_for_each(|_| self.value(head & 15, path, depth + 1))
            }
            STRUCT => self.fields(path, depth),
            _ => None,
        }
    }

    fn fields(&mut self, path: Option<&[i64]>, depth: usize) -> Option<()> {
        let (mut number, mut end) = (0_i64, None);
        loop {
            let start = self.kept.len();
            let head = self.take(1)?[0];
            if head == 0 {
                self.kept.drain(end.unwrap_or(start)..start);
                return Some(());
            }
            number = match head >> 4 {
                0 => (self.varint()? >> 1) as i64,
                step => number.saturating_add(step.into()),
            };
            if path == Some(&[]) && number >= FIRST_OPTIONAL {
                end.get_or_insert(start);
            }
            // A field's head holds its value, if that is a boolean.
            if head & 15 > 2 {
                self.value(
                    head & 15,
                    path.and_then(|path| path.strip_prefix(&[number])),
                    depth + 1,
                )?;
            }
        }
    }
}

/// `None` if it is damaged.
pub(super) fn without_optional_fields(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut walk = Walk { bytes, at: 0, kept: Vec::new() };
    walk.fields(Some(&PATH), 0).map(|()| walk.kept)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_list_in_the_place_of_a_number_is_dropped() {
        let footer =
            |extra: &[u8]| [b"\x49\x1c\x19\x1c\x3c\x15\x02", extra, b"\0\0\0\x28\x01a\0"].concat();
        assert_eq!(
            super::without_optional_fields(&footer(b"\xe9\x1c\x15\x04\0")),
            Some(footer(b""))
        );
        assert_eq!(super::without_optional_fields(&footer(b"\xe9\x7c")), None);
    }
}
