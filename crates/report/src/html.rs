//! The page's markup. All text comes in through here, and is escaped here.

use lineal_signal::Result;

pub(crate) fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' | '<' | '>' | '"' | '\'' => safe += &format!("&#{};", u32::from(letter)),
            _ if letter.is_control() && letter != '\n' => safe.push(' '),
            _ => safe.push(letter),
        }
    }
    safe
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

#[derive(Default)]
pub(crate) struct Page(String);

impl Page {
    pub fn into_html(self) -> String {
        self.0
    }

    pub fn heading(&mut self, level: u8, text: &str) {
        self.0 += &(element(&format!("h{level}"), text) + "\n");
    }

    /// Nothing for no text.
    pub fn paragraph(&mut self, text: &str) {
        if !text.trim().is_empty() {
            self.0 += &(element("p", text.trim()) + "\n");
        }
    }

    /// Left out if `write` has nothing to say.
    pub fn section(&mut self, title: &str, write: impl FnOnce(&mut Self) -> Result<()>) {
        let mut section = Self::default();
        if let Err(why) = write(&mut section) {
            section.paragraph(&why.to_string());
        }
        if !section.0.is_empty() {
            self.heading(3, title);
            self.0 += &section.0;
        }
    }

    pub fn figures(&mut self, figures: &[(&str, String)]) {
        let tile = |(name, value): &(&str, String)| {
            format!("<div>{}{}</div>", element("dt", name), element("dd", value))
        };
        self.0 += &format!("<dl>{}</dl>\n", figures.iter().map(tile).collect::<String>());
    }

    /// Nothing for no rows.
    pub fn table(&mut self, headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        let row = |cells: Vec<String>| {
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| element("td", cell)).collect::<String>()
            )
        };
        let rows: String = rows.into_iter().map(row).collect();
        if !rows.is_empty() {
            let headings: String = headings.iter().map(|heading| element("th", heading)).collect();
            self.0 += &format!("<table>\n<tr>{headings}</tr>\n{rows}</table>\n");
        }
    }

    /// For markup whose text has been escaped.
    pub fn markup(&mut self, markup: &str) {
        self.0 += markup;
    }
}
