use super::*;

fn stream() -> Series {
    series(&stretches(&[(100, 0.0, 1.0), (50, 6.0, 1.0), (50, 0.0, 1.0)], 7))
}

fn saved_at(cut: usize) -> String {
    let mut monitor = strict(1);
    monitor.update_all(&stream().slice(0..cut)).unwrap();
    encode(&monitor.save())
}

fn resumed(text: &str) -> Result<Monitor, Error> {
    let mut monitor = strict(1);
    monitor.restore(&decode(text.as_bytes())?).map(|()| monitor)
}

#[test]
fn resuming_anywhere_gives_the_alarms_of_an_unbroken_run() {
    let unbroken = strict(1).update_all(&stream()).unwrap();
    assert_eq!(unbroken.len(), 2);
    for cut in 0..200 {
        let later: Vec<_> =
            unbroken.iter().filter(|alarm| alarm.index >= cut as u64).cloned().collect();
        assert_eq!(
            resumed(&saved_at(cut)).unwrap().update_all(&stream().slice(cut..200)).unwrap(),
            later
        );
    }
}

#[test]
fn a_cut_off_damaged_or_newer_state_is_refused() {
    let text = saved_at(130);
    let complaint = |text: &str| resumed(text).unwrap_err().to_string();
    for end in (0..text.len() - 1).step_by(37) {
        assert!(complaint(&text[..end]).contains("cut off"), "{end}");
    }
    for at in (0..text.len() - 1).step_by(13) {
        let mut bytes = text.clone().into_bytes();
        bytes[at] ^= 1;
        assert!(decode(&bytes).is_err(), "{at}");
    }
    assert!(complaint(&text.replace("\"version\":1", "\"version\":2")).contains("newer"));
    assert!(complaint("time,flow\n1,2\n").contains("not a saved state"));
    let error = Monitor::builder().build(1).unwrap().restore(&decode(text.as_bytes()).unwrap());
    assert!(error.unwrap_err().to_string().contains("saved with `threshold` 15, not unset"));
}
