//! Lists that keep to a number of bytes, and JSON that is safe inside a script element.

use std::io;

use serde::Serialize;

#[derive(Serialize)]
pub struct CappedList<T> {
    items: Vec<T>,
    /// How many more there were. The page says so.
    pub omitted: usize,
}

impl<T: Serialize> CappedList<T> {
    /// As many of the first items as fit.
    pub fn within(bytes: usize, all: impl IntoIterator<Item = T>) -> io::Result<CappedList<T>> {
        let (mut items, mut spent, mut all) = (Vec::new(), 0, all.into_iter());
        while let Some(item) = all.next() {
            spent += script_safe(&item)?.len() + 1;
            if spent > bytes {
                return Ok(CappedList { items, omitted: 1 + all.count() });
            }
            items.push(item);
        }
        Ok(CappedList { items, omitted: 0 })
    }
}

/// Without a `<`, nothing can end the element or open a comment in it.
pub fn script_safe(value: &impl Serialize) -> io::Result<String> {
    Ok(serde_json::to_string(value)?.replace('<', "\\u003c"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_budget_counts_bytes_as_they_are_written() {
        let listed = CappedList::within(20, ["<a", "<b", "<c"]).unwrap();
        assert_eq!(script_safe(&listed).unwrap(), r#"{"items":["\u003ca","\u003cb"],"omitted":1}"#);
    }
}
