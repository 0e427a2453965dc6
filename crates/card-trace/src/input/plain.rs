//! Text as it looks, whatever codes it is written in.

/// Drops colour codes, and spells in ASCII what editors and other languages' tools write.
pub(crate) fn simplify(text: &[u8], plain: &mut Vec<u8>) {
    plain.clear();
    if text.is_ascii() && !text.contains(&0x1B) {
        return plain.extend(text);
    }
    // Chinese terminals save their marks in GBK.
    let is_utf8 = str::from_utf8(text).is_ok();
    let chinese = (!is_utf8).then(|| encoding_rs::GBK.decode(text).0);
    let chinese = chinese.filter(|text| text.contains(['发', '收', '→', '←']));
    let text = chinese.unwrap_or_else(|| String::from_utf8_lossy(text));
    let mut letters = text.chars();
    while let Some(letter) = letters.next() {
        let letter = match letter {
            '\x1B' => {
                letters.find(char::is_ascii_alphabetic);
                continue;
            }
            '\u{FEFF}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{AD}' | '送' | '接' => {
                continue;
            }
            '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
            '\u{2018}' | '\u{2019}' => '\'',
            '\u{201C}' | '\u{201D}' => '"',
            '→' | '⇒' | '»' | '发' | '發' => '>',
            '←' | '⇐' | '«' | '收' => '<',
            '×' => 'x',
            // Full-width ASCII.
            '\u{FF01}'..='\u{FF5E}' => char::from_u32(u32::from(letter) - 0xFEE0).unwrap_or(letter),
            // The replacement character is most often a code page's no-break space.
            '\u{FFFD}' | '◇' | '◆' | '□' => ' ',
            _ if letter.is_whitespace() && letter != '\t' => ' ',
            _ => letter,
        };
        // One byte for each letter keeps the columns in line.
        let [low, ..] = u32::from(letter).to_le_bytes();
        plain.push(if letter.is_ascii() { low } else { low | 0x80 });
    }
}
