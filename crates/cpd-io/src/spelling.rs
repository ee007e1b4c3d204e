//! Each row's time as text. A million times take longer to spell than to read, so few are.

use std::sync::OnceLock;

use crate::stamps::Stamps;
use crate::texts::Texts;

const BLOCK: usize = 256;

#[derive(Debug)]
pub(crate) enum Source {
    Texts(Texts),
    Numbers(Vec<f64>),
    Stamps(Stamps),
}

#[derive(Debug)]
pub(crate) struct Spellings {
    source: Source,
    blocks: Vec<OnceLock<Texts>>,
}

pub(crate) fn of_number(number: f64) -> String {
    if number.is_nan() { String::new() } else { number.to_string() }
}

impl Source {
    fn len(&self) -> usize {
        match self {
            Self::Texts(texts) => texts.len(),
            Self::Numbers(numbers) => numbers.len(),
            Self::Stamps(stamps) => stamps.counts.len(),
        }
    }
}

impl Spellings {
    pub(crate) fn new(source: Source) -> Self {
        let blocks = (0..source.len().div_ceil(BLOCK)).map(|_| OnceLock::new()).collect();
        Self { source, blocks }
    }

    pub(crate) fn get(&self, row: usize) -> &str {
        let in_block = |spell: &dyn Fn(usize) -> String| {
            let start = row / BLOCK * BLOCK;
            let rows = start..self.source.len().min(start + BLOCK);
            self.blocks[row / BLOCK].get_or_init(|| rows.map(spell).collect()).get(row % BLOCK)
        };
        match &self.source {
            Source::Texts(texts) => texts.get(row),
            Source::Numbers(numbers) => in_block(&|row| of_number(numbers[row])),
            Source::Stamps(stamps) => in_block(&|row| stamps.text(row)),
        }
    }
}
