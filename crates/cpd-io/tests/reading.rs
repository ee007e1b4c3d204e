//! Files that must read as the clean one does, and files that must be refused at the right line.

use std::io::Read;

use cpd_core::Missing;
use cpd_io::{DateOrder, Decimal, Error, ErrorKind, Event, Reader, Readings};

const CLEAN: &str = "when,flow,heat\n2020-03-13,1031.5,-2\n2020-03-14,987.25,0.5\n2020-03-16,1200,3.75\n2020-03-17,5,1\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<Readings, Error> {
    Reader::new().read_from(bytes.as_ref())?.into_readings()
}

fn values(text: &str) -> Vec<f64> {
    read(text).unwrap_or_else(|error| panic!("{text:?}: {error}")).series.as_row_major().into()
}

fn variants() -> Vec<Vec<u8>> {
    let continental = CLEAN.replace(',', ";").replace('.', ",");
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    let each = |line: &dyn Fn(&str) -> String| {
        CLEAN.lines().map(|row| line(row) + "\n").collect::<String>()
    };
    let object = |line: &str| {
        let cells: Vec<_> = line.split(',').collect();
        format!(
            "{{\"when\": \"{}\", \"pump\": {{\"flow\": {}}}, \"heat\": {}}}\n",
            cells[0], cells[1], cells[2]
        )
    };
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace(',', "\t").replace("when", "when, exactly"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', "|"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n  \n# A remark, 1, 2\n"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.trim_end().into(),
        CLEAN.replace("1031.5", "\"1,031.5\"").replace("-2", "(2)").replace("3.75", "375e-2"),
        continental.replace("1031", "1.031").replace("1200", "1.200"),
        continental.replace("1031", "1\u{a0}031").replace("-2", "−2"),
        format!("sep=;\n{continental}"),
        rows.into(),
        format!("Pump 3,,\nExported,2020-04-01\n,,\n{CLEAN},,\n,,\n"),
        format!("{header}\n,(l/s),°C\n{rows}"),
        format!("# {header}\n{rows}"),
        each(&|line| format!("\"{}\"", line.replace(',', "\", \""))),
        each(&|line| format!("{line},\"a, \"\"b\"\"\"")),
        format!(
            ",{header}\n{}",
            (0..).zip(rows.lines()).map(|(at, line)| format!("{at},{line}\n")).collect::<String>()
        ),
        rows.lines().map(object).collect(),
    ];
    let mut files: Vec<Vec<u8>> = texts.map(String::into_bytes).into();
    files.push(format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_be_bytes).collect());
    files.push(CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect());
    files.push([b"when,flow,temp\xe9rature\n", rows.as_bytes()].concat());
    files
}

#[test]
fn variants_read_as_the_clean_file() {
    let clean = read(CLEAN).unwrap().series;
    assert_eq!(clean.as_row_major(), [1031.5, -2.0, 987.25, 0.5, 1200.0, 3.75, 5.0, 1.0]);
    assert_eq!(clean.time(0), Some(1_584_057_600.0));
    let whole_files = [
        CLEAN.lines().take(1).chain(CLEAN.lines().rev().take(4)).collect::<Vec<_>>().join("\n"),
        format!("{CLEAN}Total,3223.75,3.25\nEnd of report\n"),
        CLEAN.replace("flow", "\"flow\nrate\""),
    ];
    for file in variants().into_iter().chain(whole_files.map(String::into_bytes)) {
        let shown = String::from_utf8_lossy(&file);
        let readings = read(&file).unwrap_or_else(|error| panic!("{shown:?}: {error}"));
        assert_eq!(
            (readings.series.as_row_major(), readings.series.times(), readings.rows()),
            (clean.as_row_major(), clean.times(), 4),
            "{shown:?}"
        );
    }
}

/// Gives a byte at a time, and nothing on every other call.
struct Trickle<'a>(&'a [u8], bool);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.1 = !self.1;
        if self.1 {
            Err(std::io::ErrorKind::WouldBlock.into())
        } else {
            self.0.read(&mut buffer[..1])
        }
    }
}

/// Each row's values, or the line of its fault.
fn streamed(input: impl Read, rows: usize) -> Result<Vec<Result<Vec<f64>, usize>>, Error> {
    let (mut stream, mut all) = (Reader::new().stream(input, rows), Vec::new());
    loop {
        match stream.next_event()? {
            Event::Row(row) => all.push(
                row.fault
                    .as_ref()
                    .filter(|fault| fault.kind() != ErrorKind::Missing)
                    .map_or(Ok(row.values.clone()), |_| Err(row.line)),
            ),
            Event::End => return Ok(all),
            _ => {}
        }
    }
}

#[test]
fn a_stream_gives_the_same_rows_however_they_arrive() {
    let clean: Vec<_> = values(CLEAN).chunks(2).map(|row| Ok(row.to_vec())).collect();
    for file in variants() {
        assert_eq!(
            streamed(Trickle(&file, false), 20).as_ref(),
            Ok(&clean),
            "{:?}",
            String::from_utf8_lossy(&file)
        );
    }
    let rows = streamed(Trickle(b"x\n1.5\n\noops\n2\0\n3\n\n", false), 1).unwrap();
    assert_eq!(rows, [Ok(vec![1.5]), Ok(vec![]), Err(4), Err(5), Ok(vec![3.0])]);
}

#[test]
fn dates_are_read_in_common_spellings() {
    let spellings = [
        "2020-03-DT15:04:05Z",
        "2020-03-D 16:04:05.000+01:00",
        "2020/03/D 15:04:05",
        "D/03/2020 15:04:05",
        "3/D/20 3:04:05 PM",
        "D.03.2020 15:04:05",
        "Mar D 2020 15:04:05",
        "D-Mar-20 15:04:05",
        "D. März 2020 15:04:05",
        "202003DT150405",
        "Fri, D Mar 2020 10:04:05 -0500",
        "Fri Mar D 15:04:05 UTC 2020",
        "[D/Mar/2020:15:04:05 +0000]",
        "2020-03-D;15:04:05",
        "2020-03-D 10:04:05 (UTC-05:00)",
        "2020-03-D_15-04-05",
        "2020-03-D 15.04.05",
    ];
    for spelling in spellings {
        let text: String = [13, 14, 15]
            .map(|day| format!("{};{}\n", spelling.replace('D', &day.to_string()), day * day))
            .concat();
        let readings = read(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(
            (readings.series.time(1), readings.series.columns()),
            (Some(1_584_198_245.0), 1),
            "{text}"
        );
    }
    for (times, step) in [
        (["1871", "1872", "1873"], 1.0),
        (["1584000000000", "1584000000250", "1584000000700"], 250.0),
        (["20200229", "20200301", "20200302"], 86_400.0),
        (["2020-02", "2020-03", "2020-04"], 29.0 * 86_400.0),
        (["2019Q4", "2020Q1", "2020Q2"], 92.0 * 86_400.0),
        (["23:59:30", "00:00:10", "00:00:20"], 40.0),
        (["0.0", "0.5", "1.0"], 0.5),
    ] {
        let series =
            read(format!("{},7.5\n{},3\n{},4\n", times[0], times[1], times[2])).unwrap().series;
        assert_eq!(series.times().map(|stamps| stamps[1] - stamps[0]), Some(step), "{times:?}");
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let text = "date,x\n03/04/2020,1\n04/04/2020,7\n05/04/2020,3\n";
    let error = read(text).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Ambiguous && error.to_string().contains("--date-order"),
        "{error}"
    );
    let series = Reader::new()
        .date_order(DateOrder::DayFirst)
        .read_from(text.as_bytes())
        .unwrap()
        .into_readings()
        .unwrap()
        .series;
    assert_eq!(series.times().map(|stamps| stamps[1] - stamps[0]), Some(86_400.0));
    for (text, guessed, told) in [
        ("a;b\nx;1,234\n", 1.234, Decimal::Point),
        ("a;b\nx;1.234\ny;987\n", 1234.0, Decimal::Point),
        ("a,b\nx,\"1,234\"\n", 1234.0, Decimal::Comma),
    ] {
        let table = Reader::new().read_from(text.as_bytes()).unwrap();
        assert!(table.notes().iter().any(|note| note.contains("--decimal")), "{text}");
        assert_eq!(values(text)[0], guessed);
        let other = Reader::new()
            .decimal(told)
            .read_from(text.as_bytes())
            .unwrap()
            .into_readings()
            .unwrap();
        assert_eq!(other.series.as_row_major()[0], if guessed > 2.0 { 1.234 } else { 1234.0 });
    }
    assert_eq!(values("x\n1,5\n7,25\n"), [1.5, 7.25]);
    assert_eq!(values("1,05\n7,25\n"), [1.05, 7.25]);
    assert_eq!(values("x,y\n1,5\n7,25\n"), [1.0, 5.0, 7.0, 25.0]);
}

#[test]
fn missing_values_keep_their_rows() {
    for text in ["x\n1\n\nNA\n7\n\n\n", "x,y\n1,a\n,\nnull,b\n7,c\n"] {
        let readings = read(text).unwrap();
        assert_eq!(
            (readings.rows(), readings.series.row_number(1), readings.line(3)),
            (4, Some(3), Some(5))
        );
        assert!(readings.notes[0].contains("skipped 2 rows"));
        let with = |missing| {
            Reader::new().missing(missing).read_from(text.as_bytes()).unwrap().into_readings()
        };
        assert_eq!(with(Missing::Interpolate).unwrap().series.as_row_major(), [1.0, 3.0, 5.0, 7.0]);
        assert_eq!(with(Missing::Error).unwrap_err().line(), Some(3));
    }
}

#[test]
fn counters_and_times_are_no_signals_unless_nothing_else_is() {
    assert_eq!(values("id,x\n1,5\n2,3\n3,9\n"), [5.0, 3.0, 9.0]);
    assert_eq!(values("x\n1\n2\n3\n"), [1.0, 2.0, 3.0]);
    assert_eq!(values("size,time\n5,3.5\n9,1.25\n2,2\n"), [5.0, 3.5, 9.0, 1.25, 2.0, 2.0]);
    assert_eq!(values("t,x\n0,0\n1,2\n2,4\n"), [0.0, 2.0, 4.0]);
}

#[test]
fn a_bad_cell_fails_only_its_own_group() {
    let text = "id,x\na,1\nb,2\na,5\nb,oops\na,2\nc,1,2\n";
    let groups = Reader::new().group("id").read_from(text.as_bytes()).unwrap().into_groups();
    assert_eq!(groups[0].1.as_ref().unwrap().series.as_row_major(), [1.0, 5.0, 2.0]);
    assert_eq!(
        (groups[1].0.as_deref(), groups[1].1.as_ref().unwrap_err().line()),
        (Some("b"), Some(5))
    );
}

#[test]
fn each_fault_is_named_with_its_line() {
    let long = format!("x\n1\n{}\n", "1".repeat(cpd_io::MAX_LINE + (1 << 17)));
    let wide = "1,".repeat(cpd_io::MAX_COLUMNS) + "1";
    let refused: [(&[u8], ErrorKind, Option<usize>, &str); 15] = [
        (b"2020-01-01,2o.1\n2020-01-02,2\n2020-01-03,7\n", ErrorKind::Cell, Some(1), "2o.1"),
        (b"[{\"a\": 1},", ErrorKind::Layout, Some(1), "JSON is damaged"),
        (b"", ErrorKind::Empty, None, "empty"),
        (b"a,b\n", ErrorKind::Empty, None, "no row of numbers"),
        (b"a,b\n1,2\n7,1\n\n2,3,5\n", ErrorKind::Layout, Some(5), "3 here, but 2"),
        (b"a,b\n1,2\n7,1\n4\n", ErrorKind::Layout, Some(4), "1 here, but 2"),
        (
            b"date,x\n2020-01-01,1,5\n2020-01-02,2,5\n",
            ErrorKind::Layout,
            Some(2),
            "2 in the header",
        ),
        (b"a,b\r\n1,2\r\n7,1 m\r\n3,3\r\n", ErrorKind::Cell, Some(3), "\"b\" holds \"1 m\""),
        (b"x\n1\noops\n2\n3\n4\n", ErrorKind::Cell, Some(3), "\"oops\""),
        (b"x\n1\n1e101\n2\n", ErrorKind::Cell, Some(3), "1e100"),
        (
            b"date,x\n2020-02-28,1\n2020-02-30,1\n2020-03-01,1\n",
            ErrorKind::Cell,
            Some(3),
            "2020-02-30",
        ),
        (b"a,b\n1,2\n7,\"1\n3,3\n", ErrorKind::Layout, Some(3), "not closed"),
        (b"\x1f\x8b\x08\0\0", ErrorKind::Encoding, None, "gzip"),
        (long.as_bytes(), ErrorKind::Limit, Some(3), "limit"),
        (wide.as_bytes(), ErrorKind::Limit, None, "limit"),
    ];
    for (bytes, kind, line, words) in refused {
        let error = read(bytes).unwrap_err();
        assert_eq!((error.kind(), error.line()), (kind, line), "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn damaged_files_never_panic() {
    let (mut state, mut read_whole) = (1_u64, 0);
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % limit
    };
    for mut file in variants().into_iter().cycle().take(5000) {
        for _ in 0..=below(6) {
            let (at, pieces) = (below(file.len()), b"\n\r,;\t\" -:./#e019T{[\xff");
            drop(file.splice(at..file.len().min(at + below(4)), [pieces[below(pieces.len())]]));
        }
        read_whole += usize::from(read(&file).is_ok());
        drop(streamed(&file[..], 1));
    }
    assert!((500..4500).contains(&read_whole), "{read_whole}");
}

#[test]
fn rows_are_sorted_only_by_what_is_plainly_their_time() {
    let file = |header: &str, lead: &dyn Fn(usize) -> String| {
        (0..28).fold(format!("{header},v\n"), |text, at| {
            text + &format!("{},{}.5\n", lead(at), at * 5 % 28)
        })
    };
    let files = [
        file("duration", &|at| format!("{}:{:02}", at * 3 % 7, at * 17 % 60)),
        file("version,date", &|at| {
            format!("1.{}.{},2020-01-{:02}", 1 + at * 3 % 7, 10 + at * 17 % 9, at + 1)
        }),
        file("time", &|at| format!("{:02}:00", 9 + at % 4)),
        file("date", &|at| format!("2020-01-{:02} {:02} AM", 1 + at / 10, 1 + at % 10)),
        file("channel", &|at| ["#general", "other"][at % 2].into()),
        file("", &|at| (at * at).to_string()),
    ];
    let expected: Vec<f64> = (0..28).map(|at| f64::from(at * 5 % 28) + 0.5).collect();
    files.iter().for_each(|text| {
        let series = read(text).unwrap().series;
        assert!(series.column(series.columns() - 1).eq(expected.iter().copied()), "{text}");
    });
    assert_eq!(
        values("date,v\n2020-01-03,3\n2020-01-01,9\n2020-01-04,1\n2020-01-02,5\n"),
        [9.0, 5.0, 3.0, 1.0]
    );
}

/// Past its first 1,000 lines a file takes a quicker way, unless a tab stands after each delimiter.
#[test]
fn long_files_read_as_short_ones_do() {
    let mut state = 1_u64;
    let mut below = |limit: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 20) % limit
    };
    let (mut text, mut expected) = ("time,name,x\n".to_owned(), Vec::new());
    for row in 0..20_000 {
        let [before, after] = [below(10), below(11)].map(|digits| digits as usize);
        let [whole, fraction] = [before, after].map(|digits| below(10_u64.pow(digits as u32)));
        let (sign, exponent) =
            (["", "-", "+"][below(3) as usize], ["", "", "", "e-3", "E2"][below(5) as usize]);
        let cell = format!(
            "{sign}{whole}{}{exponent}",
            if after > 0 { format!(".{fraction:0after$}") } else { String::new() }
        );
        let cell = if row % 97 == 0 { "NA".into() } else { cell };
        expected.extend(cell.parse::<f64>());
        text += &format!(
            "{row},{},{cell}{}",
            ["a", "", "é", "\"b,c\""][below(4) as usize],
            ["\n", "\r\n", "\n#1,a,2\n"][below(3) as usize]
        );
    }
    let [quick, general] =
        [&text, &text.replace(',', ",\t").replace("\t\"", "\"")].map(|text| read(text).unwrap());
    assert_eq!((quick.series.as_row_major(), &quick.series), (&expected[..], &general.series));
    assert!((0..20_000).all(|index| (quick.line(index), quick.time(index))
        == (general.line(index), general.time(index))));
}

/// Long runs of plain rows are shared among threads, any of which may meet one that is not.
#[test]
fn rows_keep_their_order_and_lines_across_threads() {
    let is_gap = |row: &usize| [70_001, 190_000, 190_001].contains(row);
    let mut text = "time,x\n".to_owned();
    for row in 0..250_000 {
        text +=
            &if is_gap(&row) { format!("{row},NA\n") } else { format!("{row},{}.5\n", row % 977) };
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let readings = pool.install(|| read(&text)).unwrap();
    let rows = (0..250_000).filter(|row| !is_gap(row));
    assert!(rows.clone().map(|row| (row % 977) as f64 + 0.5).eq(readings.series.column(0)));
    assert!(rows.clone().all(|row| readings.line(row) == Some(row + 2)));
    assert!(rows.clone().all(|row| readings.time(row) == Some(&row.to_string())));
    let error = pool.install(|| read(text.replace("\n230000,", "\n230000,x"))).unwrap_err();
    assert_eq!(error.line(), Some(230_002));
}

#[test]
fn years_of_two_digits_run_on_across_centuries() {
    let rows: Vec<String> =
        (1901..2025).map(|year| format!("15-Jan-{:02},{year}.5\n", year % 100)).collect();
    for text in [rows.concat(), rows.iter().rev().cloned().collect()] {
        assert_eq!(
            values(&text),
            (1901..2025).map(|year| f64::from(year) + 0.5).collect::<Vec<_>>()
        );
    }
    assert_eq!(values("date,x\n1-Jan-20,9\n1-Jan-69,5\n1-Jan-99,7\n"), [5.0, 7.0, 9.0]);
}

#[test]
fn a_date_and_its_clock_may_have_a_name_each_between_spaces() {
    let rows = "2024-01-01 00:00:00 1.5 7\n2024-01-01 00:01:00 2.5 3\n";
    for header in ["date time flow heat", "# Date Time flow heat", "time flow heat"] {
        for reader in [Reader::new(), Reader::new().header(true)] {
            let table = reader.read_from(format!("{header}\n{rows}").as_bytes()).unwrap();
            let series = table.into_readings().unwrap().series;
            assert_eq!(series.names().unwrap(), ["flow", "heat"]);
            assert_eq!(series.as_row_major(), [1.5, 7.0, 2.5, 3.0]);
        }
    }
}

#[test]
fn a_date_may_be_spread_over_columns() {
    for (text, time) in [
        ("day,month,year,x\n31,12,2023,5\n1,1,2024,3\n2,1,2024,9\n", "2024-01-01"),
        ("Year,Month,x\n2023,12,5\n2024,1,3\n2024,2,9\n", "2024-01"),
        ("year,month,day,hour,x\n2024,1,1,23,5\n2024,1,2,0,3\n2024,1,2,1,9\n", "2024-01-02 00:00"),
        // A day of the year is not the month's.
        ("year,month,day,x\n2024,1,15,5\n2024,2,45,3\n2024,3,75,9\n", "2024-02"),
    ] {
        let readings = read(text).unwrap();
        assert_eq!(
            (readings.time(1), readings.series.as_row_major()),
            (Some(time), &[5.0, 3.0, 9.0][..])
        );
        let (mut stream, mut times) = (Reader::new().stream(text.as_bytes(), 3), Vec::new());
        while let Ok(event @ (Event::Columns(_) | Event::Row(_))) = stream.next_event() {
            times.extend(if let Event::Row(row) = event { row.time.clone() } else { None });
        }
        assert_eq!(times[1], time);
    }
    let error = read("year,month,day,x\n2023,2,28,5\n2023,2,30,3\n").unwrap_err();
    assert_eq!(error.line(), Some(3));
}

#[test]
fn a_stream_of_pooled_series_suggests_groups() {
    let hints = |reader: Reader| {
        let text = "time,id,x\n1,a,5\n1,b,3\n2,a,9\n2,b,4\n3,a,1\n3,b,7\n4,a,2\n4,b,8\n";
        let mut stream = reader.time("time").stream(text.as_bytes(), 8);
        let Ok(Event::Columns(columns)) = stream.next_event() else { panic!() };
        columns.notes().iter().any(|note| note.contains("--group"))
    };
    assert!(hints(Reader::new()) && !hints(Reader::new().group("id")));
}
