//! Cutting a long text into messages that every PAM application takes.

/// `PAM_MAX_MSG_SIZE`, less the terminator.
const MAX_BYTES: usize = 511;

/// Applications end each message with a line break, so a cut replaces one where it can: a QR code
/// then arrives as it was drawn. Failing that, it replaces a space.
pub fn pieces(text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut rest = text;
    while rest.len() > MAX_BYTES {
        let reach = &rest.as_bytes()[..=MAX_BYTES];
        let last = |gap: u8| reach.iter().rposition(|&byte| byte == gap);
        let (end, skipped) = match last(b'\n').or_else(|| last(b' ')) {
            Some(gap) => (gap, 1),
            None => (rest.floor_char_boundary(MAX_BYTES), 0),
        };
        pieces.push(&rest[..end]);
        rest = &rest[end + skipped..];
    }
    pieces.extend(Some(rest).filter(|rest| !rest.is_empty()));
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rejoined(text: &str, gap: &str) -> String {
        let pieces = pieces(text);
        assert!(pieces.len() > 1 && pieces.iter().all(|piece| piece.len() <= MAX_BYTES));
        pieces.join(gap)
    }

    #[test]
    fn a_text_that_fits_is_one_message() {
        let text = "x".repeat(MAX_BYTES);
        assert_eq!(pieces(&text), [&text]);
        assert_eq!(pieces("a\n\nb"), ["a\n\nb"]);
        assert!(pieces("").is_empty());
    }

    #[test]
    fn a_drawing_is_cut_between_its_lines() {
        for width in 1..=50 {
            let drawing = vec!["█▀ ▄".repeat(width); 60].join("\n");
            assert_eq!(rejoined(&drawing, "\n"), drawing);
        }
    }

    #[test]
    fn a_long_line_is_cut_between_words_or_else_characters() {
        let words = vec!["word"; 300].join(" ");
        assert_eq!(rejoined(&words, " "), words);
        assert_eq!(rejoined(&"█".repeat(400), ""), "█".repeat(400));
    }
}
