//! Codes as pictures, drawn inline so that no address ever leads to one.

use std::fmt::Write;

use maud::{Markup, html};
use qrcode::{Color, EcLevel, QrCode};
use vouch_proto::reply::Vouchcode;

/// A vouchcode is made of strokes, not text, so that it cannot be pasted into an e-mail
/// (section 6.2 of the paper). The style sheet writes each symbol's word beneath it.
pub fn vouchcode(code: &Vouchcode) -> Markup {
    let mut words = code.spoken.iter();
    html! {
        div.vouchcode #vouchcode role="img" aria-label={ "Vouchcode: " (code.spoken.join(", ")) } {
            @for group in code.vouchcode.split('-') {
                div {
                    @for symbol in group.chars() {
                        span data-word=[words.next()] {
                            svg viewBox="-3 -3 22 34" aria-hidden="true" { path d=[strokes(symbol)] {} }
                        }
                    }
                }
            }
        }
    }
}

/// Crockford's base 32, each symbol in a box 16 wide and 28 high.
fn strokes(symbol: char) -> Option<&'static str> {
    Some(match symbol {
        '0' => "M1 7a7 7 0 0 1 14 0v14a7 7 0 0 1-14 0zM2 23 14 5",
        '1' => "M2 6 9 0v28M2 28h13",
        '2' => "M1 6C2-2 15-2 15 7 15 14 4 19 1 28h14",
        '3' => "M1 4C5-3 15 0 14 7q-1 6-8 6 9 0 9 7c0 9-11 10-14 4",
        '4' => "M12 28V0L0 20h16",
        '5' => "M14 0H3L2 13c5-4 13-2 13 6 0 10-11 11-14 5",
        '6' => "M13 1C5-2 1 6 1 16v4c0 11 14 10 14 0C15 9 2 10 1 19",
        '7' => "M1 0h14L6 28",
        '8' => "M8 13C-1 12 0 0 8 0s9 12 0 13c-10 1-9 15 0 15s10-14 0-15z",
        '9' => "M3 27c8 3 12-5 12-15V8C15-3 1-2 1 8c0 11 13 10 14 1",
        'A' => "M0 28 8 0l8 28M3 19h10",
        'B' => "M1 13h7c8 0 8-13 0-13H1v28h7c10 0 10-15 0-15",
        'C' => "M15 4C11-3 1-1 1 11v6c0 12 10 14 14 7",
        'D' => "M1 0v28h4q10 0 10-11v-6Q15 0 5 0z",
        'E' => "M15 0H2v28h13M2 13h11",
        'F' => "M15 0H2v28M2 13h11",
        'G' => "M15 4C11-3 1-1 1 11v6c0 12 8 13 14 9V15H9",
        'H' => "M1 0v28M15 0v28M1 13h14",
        'J' => "M6 0h8v20c0 10-12 10-13 2",
        'K' => "M2 0v28M15 0 2 16M6 12l10 16",
        'M' => "M0 28V0l8 18 8-18v28",
        'N' => "M1 28V0l14 28V0",
        'P' => "M2 28V0h6c10 0 10 16 0 16H2",
        'Q' => "M1 7a7 7 0 0 1 14 0v13a7 7 0 0 1-14 0zM9 20l7 9",
        'R' => "M2 28V0h6c9 0 9 15 0 15H2m6 0 7 13",
        'S' => "M14 3C10-2 1 0 1 7c0 8 14 5 14 14 0 8-11 9-14 3",
        'T' => "M0 0h16M8 0v28",
        'V' => "m0 0 8 28 8-28",
        'W' => "m-1 0 4 28 5-18 5 18 4-28",
        'X' => "m1 0 14 28M15 0 1 28",
        'Y' => "m0 0 8 15 8-15M8 15v13",
        'Z' => "M1 0h14L1 28h14",
        _ => return None,
    })
}

/// Empty if the text is too long for a QR code; the key beside it still serves.
pub fn qr_code(text: &str) -> Markup {
    const MARGIN: usize = 4;
    let Ok(code) = QrCode::with_error_correction_level(text, EcLevel::L) else { return html! {} };
    let mut path = String::new();
    for (y, row) in code.to_colors().chunks(code.width()).enumerate() {
        let _ = write!(path, "M{MARGIN} {}.5", y + MARGIN);
        for run in row.chunk_by(|a, b| a == b) {
            let _ = match run[0] {
                Color::Dark => write!(path, "h{}", run.len()),
                Color::Light => write!(path, "m{} 0", run.len()),
            };
        }
    }
    let side = code.width() + 2 * MARGIN;
    html! {
        svg.qr viewBox={ "0 0 " (side) " " (side) } role="img" aria-label="QR code of the key" {
            path d=(path) {}
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn every_symbol_has_strokes_of_its_own() {
        let symbols = "0123456789ABCDEFGHJKMNPQRSTVWXYZ".chars();
        assert_eq!(symbols.filter_map(super::strokes).collect::<HashSet<_>>().len(), 32);
    }
}
