//! Makes text safe to show in a chat or a pager. Sentences hold host names that were learned from
//! the network, so anyone may have chosen them.

/// The same text on one line, with a look-alike in place of each character that could mention
/// someone, make a link or begin markup. No service is left anything to interpret.
pub(crate) fn inert(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    let is_in_word = |at: usize| {
        let is_letter = |at: usize| characters.get(at).is_some_and(|c| c.is_alphanumeric());
        is_letter(at.wrapping_sub(1)) && is_letter(at + 1)
    };
    let replace = |(at, &character): (usize, &char)| match character {
        '<' => '‹',
        '>' => '›',
        '@' => '＠',
        '&' => '＆',
        '`' => 'ˋ',
        '*' => '∗',
        '~' => '∼',
        '|' => '∣',
        '\\' => '＼',
        '[' => '［',
        ']' => '］',
        '{' => '｛',
        '}' => '｝',
        '_' if !is_in_word(at) => '＿',
        ':' if characters[at..].starts_with(&[':', '/', '/']) => '꞉',
        // These break the line, hide text or reverse its direction.
        '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => ' ',
        _ if character.is_control() => ' ',
        _ => character,
    };
    characters.iter().enumerate().map(replace).collect()
}

/// At most `limit` UTF-16 units of `text`, which is the strictest way in which services count.
pub(crate) fn clipped(text: &str, limit: usize) -> String {
    if text.encode_utf16().count() <= limit {
        return text.to_owned();
    }
    let mut length = 0;
    let fits = |character: &char| {
        length += character.len_utf16();
        length < limit
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_sentences_stay_as_they_are() {
        let sentence = "fe80::1 (db_2.example.org) sent 1.5 MB to tcp/445; usually up to 2 kB";
        assert_eq!(inert(sentence), sentence);
    }

    #[test]
    fn mentions_links_and_markup_lose_their_meaning() {
        assert_eq!(inert("<!channel> @here &lt;"), "‹!channel› ＠here ＆lt;");
        assert_eq!(inert("[a](http://b) _c_\n\u{202e}`d`"), "［a］(http꞉//b) ＿c＿  ˋdˋ");
    }

    #[test]
    fn clipping_counts_utf16_and_splits_no_character() {
        assert_eq!(clipped("abcd", 4), "abcd");
        assert_eq!(clipped("a😀😀", 4), "a😀…");
        assert_eq!(clipped("😀😀😀", 4), "😀…");
    }
}
