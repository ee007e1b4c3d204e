//! Units, durations, booleans, marks and codes, and what tells a time from a signal.

use cpd_io::{Event, Reader, Readings};

fn read(reader: Reader, text: impl AsRef<[u8]>) -> (Readings, String) {
    let table = reader.read_from(text.as_ref()).unwrap();
    let notes = table.notes().join("\n");
    (table.into_readings().unwrap(), notes)
}

/// The values of a stream's rows, their times, and their notes.
fn streamed(text: &str, rows: usize) -> (Vec<f64>, Vec<f64>, String) {
    let (mut stream, mut all) = (
        Reader::new().stream(text.as_bytes(), rows).in_doubt_wait_for(rows),
        (vec![], vec![], String::new()),
    );
    loop {
        match stream.next_event().unwrap() {
            Event::Row(row) => {
                all.0.extend(&row.values);
                all.1.extend(row.moment.map(|moment| moment.value));
                all.2 += &row.notes.concat();
            }
            Event::End => return all,
            _ => {}
        }
    }
}

fn dated(cells: &str) -> String {
    (10..)
        .zip(cells.split('|'))
        .fold("date,v\n".into(), |text, (day, cell)| text + &format!("2024-01-{day},{cell}\n"))
}

#[test]
fn values_are_read_however_they_are_spelt() {
    for (cells, values) in [
        ("21.5 °C|20 °C|-3 °C", [21.5, 20.0, -3.0]),
        ("500 ms|1.25 s|2 min", [0.5, 1.25, 120.0]),
        ("950|1.5k|2M", [950.0, 1500.0, 2e6]),
        ("3 GiB|1 GiB|2 GiB", [3.0, 1.0, 2.0]),
        ("512 B|1 KiB|2 kB", [512.0, 1024.0, 2000.0]),
        ("5m|7m|1m", [5.0, 7.0, 1.0]),
        ("5m|1h30m|10s", [300.0, 5400.0, 10.0]),
        ("00:05:08|00:04:39|01:00:00", [308.0, 279.0, 3600.0]),
        ("1 days 00:00:05|0 days 00:01:00|PT2M", [86_405.0, 60.0, 120.0]),
        ("True|FALSE|yes", [1.0, 0.0, 1.0]),
        ("t|f|t", [1.0, 0.0, 1.0]),
        ("<1|3|> 10", [1.0, 3.0, 10.0]),
        ("5|***|7|#DIV/0!|6", [5.0, 7.0, 6.0]),
        ("5|-9999|7|-99.99|6", [5.0, 7.0, 6.0]),
        ("-500|-999|-1200", [-500.0, -999.0, -1200.0]),
    ] {
        let text = dated(cells);
        assert_eq!(read(Reader::new(), &text).0.series.as_row_major(), values, "{cells}");
        assert_eq!(streamed(&text, 10).0, values, "{cells}");
    }
}

#[test]
fn names_and_mixed_units_are_not_taken_for_values() {
    for cells in ["2xx|4xx|5xx", "F|M|F", "N|N|N", "3f2a|12bc|9e1f"] {
        let text =
            dated(&cells.replace('|', ",7|")).replace("date,v", "date,v,x").trim_end().to_owned()
                + ",8";
        assert_eq!(Reader::new().read_from(text.as_bytes()).unwrap().skipped(), ["v"], "{cells}");
    }
    let table = Reader::new().read_from(dated("1 kg|2 kg|3 kg|4 kg|5 lb").as_bytes()).unwrap();
    assert_eq!(table.into_readings().unwrap_err().line(), Some(6));
}

#[test]
fn missing_values_can_be_named_and_the_guess_turned_off() {
    let text = dated("5|-9999|ERR|0|6");
    let (readings, notes) = read(Reader::new().missing_value("ERR").missing_value("0"), &text);
    assert_eq!(readings.series.as_row_major(), [5.0, 6.0]);
    assert!(notes.contains("-9999 in \"v\" is taken as missing"), "{notes}");
    let kept = read(Reader::new().missing_value("none").missing_value("ERR"), &text).0;
    assert_eq!(kept.series.as_row_major(), [5.0, -9999.0, 0.0, 6.0]);
}

#[test]
fn a_counter_is_no_time() {
    for (name, is_time) in [("rx_bytes", false), ("cpu_seconds_total", false), ("when", true)] {
        let text = format!("{name},x\n1600000000,1.5\n1600000700,9\n1600000900,4\n");
        assert_eq!(read(Reader::new(), text).0.series.times().is_some(), is_time, "{name}");
    }
}

#[test]
fn backslashes_escape_only_where_the_row_then_fits() {
    let text = "dir,x\n\"a \\\"b\\\", c\",5\nd\\,e,3\n\"C:\\tmp\\\",9\nC:\\,4\n";
    let readings = read(Reader::new().label("dir"), text).0;
    assert_eq!(readings.series.as_row_major(), [5.0, 3.0, 9.0, 4.0]);
    let labels: Vec<_> = (0..4).filter_map(|row| readings.label(row)).collect();
    assert_eq!(labels, ["a \"b\", c", "d,e", "C:\\tmp\\", "C:\\"]);
}

#[test]
fn an_encoding_can_be_given() {
    let names = read(Reader::new().encoding("Shift-JIS"), b"\x97\xac\x97\xca\n1\n5\n").0.series;
    assert_eq!(names.names().unwrap(), ["流量"]);
}

#[test]
fn series_whose_times_start_again_are_found_by_several_columns() {
    let mut text = "t,host,metric,value\n".to_owned();
    for (row, series) in
        (0..40).zip(["a,cpu", "a,mem", "b,cpu", "b,mem"].map(|key| [key; 10]).concat())
    {
        text += &format!("{},{series},{}\n", row % 10 * 5, row * row % 13);
    }
    let groups = Reader::new().find_groups().read_from(text.as_bytes()).unwrap().into_groups();
    assert_eq!((groups.len(), groups[1].0.as_deref()), (4, Some("a / mem")));
    assert!(read(Reader::new(), &text).1.contains("give --group host,metric"));
}

#[test]
fn a_stream_mends_its_guess_at_the_order_of_dates() {
    let row =
        |hour: usize| format!("03/{:02}/2024 {:02}:00,{}\n", 3 + hour / 24, hour % 24, hour % 5);
    let times = streamed(&(0..72).map(row).collect::<String>(), 10).1;
    assert!(times.len() == 72 && times.windows(2).all(|pair| pair[1] - pair[0] == 3600.0));
}

#[test]
fn a_stream_tells_of_a_late_key() {
    assert!(
        streamed("{\"a\": 1}\n{\"a\": 5}\n{\"a\": 2, \"b\": 3}\n", 2).2.contains("\"b\" is new")
    );
}

/// Past its first 1,000 lines a file takes the fast path, unless a space stands before each quote.
#[test]
fn the_fast_path_reads_quotes_units_and_gaps_as_the_general_one_does() {
    let row = |row: usize| {
        let x = ["1.5", "", "NA", "-2e3", "<1", "7"][row * row % 13 % 6];
        format!(
            "\"2024-01-01 00:{:02}:{:02}\",\"{x}\",{} ms,\"a,b\",{}\n",
            row / 60 % 60,
            row % 60,
            row % 9,
            row.is_multiple_of(3)
        )
    };
    let text = "time,x,wait,note,ok\n".to_owned() + &(0..3600).map(row).collect::<String>();
    let [fast, general] =
        [text.clone(), text.replace(",\"", ", \"")].map(|text| read(Reader::new(), text));
    assert_eq!(
        (&fast.0.series, &fast.0.notes, &fast.1),
        (&general.0.series, &general.0.notes, &general.1)
    );
    assert_eq!(fast.0.series.columns(), 3);
}
