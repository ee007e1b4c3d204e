//! The HTML report: one file, which reads with its script off.

mod chart;
mod drift;
pub(crate) mod findings;
mod html;
mod path;
mod run;

pub use run::{Run, RunAlarm};

use crate::fleet::Fleet;
use crate::section::Section;
use html::{SECTION, escape, sentence};

/// Of a fleet, so many series have their large plots. Those that changed come first.
const DETAILED: usize = 500;
/// In a fleet of at most so many, they are all unfolded.
const UNFOLDED: usize = 3;
/// The points on a page, and the fewest and the most for one series. A point takes about 8 bytes.
const PAGE_POINTS: usize = 120_000;
const SERIES_POINTS: [usize; 2] = [240, 60_000];

const ON_CHANGES: &str = "A change is the first row of the new regime, and lies in its interval 95 times in 100. An index counts the rows \
    in time order from 0. The size is the move of the level, or else of the trend or the standard deviation (spread). \
    A p-value is the chance of so strong a finding where nothing changed.";
const ON_ALARMS: &str = "An alarm is raised where the score passes the threshold. The band before it starts at the likeliest first row \
    of the change. There is no score while the monitor trains. An index counts the rows from 0.";

/// What is drawn of a series, as HTML.
#[derive(Debug, Clone)]
pub(crate) struct Drawing {
    chart: String,
    thumbnail: String,
}

/// The points that one series may draw. One that changed gets more than its share.
fn points_for(series_on_page: usize, has_changed: bool) -> usize {
    let share = PAGE_POINTS / series_on_page.max(1) * if has_changed { 3 } else { 1 };
    share.clamp(SERIES_POINTS[0], SERIES_POINTS[1])
}

pub(crate) fn of_sections(title: Option<&str>, sections: &[Section], has_script: bool) -> String {
    let (name, body) = match sections {
        [only] => (title.or(Some(&only.title)), details(0, only, &[])),
        _ => (title, fleet(sections)),
    };
    let is_run = sections.iter().any(|section| section.is_run);
    let (noun, footer) = if is_run { ("Alarms", ON_ALARMS) } else { ("Changes", ON_CHANGES) };
    let name = name.filter(|name| !name.is_empty());
    let title = name.map_or(noun.into(), |name| format!("{noun} in {name}"));
    html::document(&title, &body, footer, has_script)
}

/// One series in full, but for the notes that the page gives once for all.
fn details(number: usize, section: &Section, shared_notes: &[String]) -> String {
    let has_marks = section.drawing.is_some();
    let mut body = match section.headline.changes {
        Some(_) => format!("<p class=\"summary\">{}</p>\n", sentence(&section.summary)),
        None => format!("<p class=\"summary error\">{}</p>\n", escape(&section.summary)),
    };
    let highlight = |[mark, size, words]: &[String; 3]| {
        let text = format!("<b>{}</b> <span>{}</span>", escape(size), escape(words));
        format!("<li>{}</li>", if has_marks { html::link(mark, &text) } else { text })
    };
    let highlights: String = section.highlights.iter().map(highlight).collect();
    if !highlights.is_empty() {
        body += &format!("<ol class=\"highlights\">{highlights}</ol>\n");
    }
    body.extend(section.drawing.iter().map(|drawing| drawing.chart.as_str()));
    for (caption, grid) in &section.tables {
        body.extend(caption.iter().map(|caption| format!("<p>{}</p>\n", escape(caption))));
        body += &html::table(grid, has_marks);
    }
    let own = section.notes.iter().filter(|note| !shared_notes.contains(note));
    body += &html::list("notes", &own.cloned().collect::<Vec<_>>());
    body.replace(SECTION, &number.to_string())
}

fn fleet(sections: &[Section]) -> String {
    let fleet = Fleet::new(sections.iter().map(|section| &section.headline));
    let searched = || sections.iter().filter(|section| section.headline.changes.is_some());
    let mut shared_notes = searched().next().map_or(Vec::new(), |first| first.notes.clone());
    shared_notes.retain(|note| searched().all(|section| section.notes.contains(note)));
    let (mut rows, mut parts) = (String::new(), String::new());
    for (rank, &(number, headline)) in fleet.ranked.iter().enumerate() {
        let (section, name) = (&sections[number], escape(&headline.name));
        let [size, column, place, words] = headline.largest.each_ref().map(|text| escape(text));
        let (count, words) = match headline.changes {
            Some(count) => (count.to_string(), words),
            None => (String::new(), escape(&section.summary)),
        };
        let link = if rank < DETAILED {
            format!("<a href=\"#s{number}\">{name}</a>")
        } else {
            name.clone()
        };
        let thumbnail = section.drawing.as_ref().map_or("", |drawing| &drawing.thumbnail);
        let order = if headline.has_changed() {
            (fleet.ranked.len() - rank).to_string()
        } else {
            String::new()
        };
        rows += &format!(
            "<tr><td class=\"is-series\">{link}</td><td>{thumbnail}</td><td class=\"is-size\" data-key=\"{order}\">{size}</td>\
             <td>{count}</td><td class=\"is-time\">{place}</td><td class=\"is-column\">{column}</td><td class=\"is-change\">{words}</td></tr>\n"
        );
        if rank < DETAILED {
            let is_open = sections.len() <= UNFOLDED || (rank < UNFOLDED && headline.has_changed());
            parts += &format!(
                "<details{}><summary>{name}</summary><div id=\"s{number}\">\n{}</div></details>\n",
                if is_open { " open" } else { "" },
                details(number, section, &shared_notes)
            );
        }
    }
    let cut = match sections.len() > DETAILED {
        true => format!(" The first {DETAILED} have large plots below."),
        false => String::new(),
    };
    format!(
        "<p class=\"summary\">{}</p>\n<p>{}. The worst come first.{cut}</p>\n\
         <div class=\"scroll tall\"><table class=\"fleet\">\n<thead><tr><th data-sort=\"1\">series</th><th>plot</th>\
         <th data-sort=\"-1\" aria-sort=\"descending\">size</th><th data-sort=\"-1\">changes</th><th data-sort=\"-1\">when</th>\
         <th data-sort=\"1\">column</th><th>largest change</th></tr></thead>\n<tbody>\n{rows}</tbody></table></div>\n{parts}{}",
        fleet.summary(),
        sentence(&fleet.caution()),
        html::list("notes", &shared_notes)
    )
}
