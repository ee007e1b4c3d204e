//! Damages the exported files at random: the reader may refuse them, but must not panic, abort or hang.
//!
//! `CPD_FUZZ_SECONDS=600 cargo test -p cpd-cli fuzz` goes on for longer, and `CPD_FUZZ_SEED` takes other damage. The file
//! that it was reading last is left in the target's folder for temporary files.

use std::time::{Duration, Instant};

use cpd_io::{Event, Reader};

use super::*;

const ROUNDS: usize = 1500;
const PIECES: [&[u8]; 16] = [
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0",
    b"\xff",
    b"\x80",
    b"\n",
    b",",
    b"\"",
    b"\\",
    b"[",
    b"}",
    b":",
    b"-9999",
    b"1e308",
    b"2024-01-01",
    b" ms",
    b"\xc2\xb5",
];

fn damage(file: &mut Vec<u8>, stream: &mut Stream) {
    // Binary formats describe themselves at their ends.
    let near = stream.pick(0..=file.len().min(600));
    let at = [near, file.len() - near, stream.pick(0..=file.len())][stream.pick(0..=2)];
    let piece = PIECES[stream.pick(0..=PIECES.len() - 1)];
    match stream.pick(0..=9) {
        0 => file.truncate(at),
        1 => drop(file.splice(at..at, piece.iter().copied())),
        2 => drop(file.drain(at..file.len().min(at + near % 40))),
        3..=5 => file[at..].iter_mut().zip(piece).for_each(|(byte, new)| *byte = *new),
        _ => file[at..].iter_mut().take(1).for_each(|byte| *byte ^= 1 << (near % 8)),
    }
}

fn read(file: &[u8], round: usize) -> bool {
    let reader = match round % 7 {
        0 => Reader::new().transpose(),
        1 => Reader::new().columns(["2"]).missing_value("x"),
        2 => Reader::new().group("2"),
        _ => Reader::new().find_groups(),
    };
    let mut stream = reader.stream(file, 5);
    while !matches!(stream.next_event(), Ok(Event::End) | Err(_)) {}
    let readings = reader.read_from(file).and_then(|table| table.into_readings());
    readings.is_ok_and(|readings| readings.time(0).is_none_or(|time| time.len() < 1 << 20))
}

#[test]
fn damaged_exports_never_panic() {
    let setting = |name: &str| std::env::var(name).map_or(0, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(setting("CPD_FUZZ_SECONDS"));
    let mut paths: Vec<PathBuf> =
        exports().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.retain(|path| !path.ends_with("many-rows.parquet"));
    let files: Vec<Vec<u8>> = paths.iter().filter_map(|path| std::fs::read(path).ok()).collect();
    let latest = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("fuzz-latest");
    let (mut stream, mut round, mut read_whole) = (Stream::new(setting("CPD_FUZZ_SEED"), 0), 0, 0);
    while round < ROUNDS || Instant::now() < end {
        let mut file = files[stream.pick(0..=files.len() - 1)].clone();
        (0..stream.pick(1..=4)).for_each(|_| damage(&mut file, &mut stream));
        std::fs::write(&latest, &file).unwrap();
        read_whole += usize::from(read(&file, round));
        round += 1;
    }
    assert!((round / 10..round * 9 / 10).contains(&read_whole), "{read_whole} of {round}");
}
