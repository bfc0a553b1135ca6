//! Matching names leniently, and saying what the user may have meant.

/// Whether two names differ only in the case of ASCII letters, and in underscores.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

fn folded(name: &str) -> impl Iterator<Item = u8> + '_ {
    name.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase())
}

/// The end of a message about the unknown name `found`: the nearest of `valid` if one is near, then the list.
pub(crate) fn choices(found: &str, valid: &[impl AsRef<str>]) -> String {
    const LISTED: usize = 30;
    let found = found.chars().take(80).collect::<String>().to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        let part = found.len() > 2 && name.contains(&found);
        strsim::normalized_damerau_levenshtein(&found, &name).max(if part { 0.6 } else { 0.0 })
    };
    let names: Vec<&str> = valid.iter().map(AsRef::as_ref).collect();
    let nearest = names.iter().rev().map(|name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    let guess = nearest.filter(|(likeness, _)| *likeness >= 0.55).map(|(_, name)| format!("did you mean `{name}`? "));
    let more = if names.len() > LISTED { ", and more" } else { "" };
    format!("{}Choose from: {}{more}", guess.unwrap_or_default(), names[..names.len().min(LISTED)].join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_near_name_is_offered() {
        assert_eq!(choices("bufer", &["call", "buffer"]), "did you mean `buffer`? Choose from: call, buffer");
        assert_eq!(choices("zebra", &["call", "buffer"]), "Choose from: call, buffer");
        assert!(same_name("ON_OFF", "OnOff"));
    }
}
