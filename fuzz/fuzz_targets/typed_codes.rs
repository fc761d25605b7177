#![no_main]

use libfuzzer_sys::fuzz_target;
use vouch_core::code::Code;
use vouch_core::otp;
use vouch_types::Secret;

fuzz_target!(|bytes: &[u8]| {
    let typed = Secret::new(bytes);
    let kept = vouch_core::typed::symbols(&typed).expose().to_vec();

    assert!(Code::parse(&typed, kept.len() + 1).is_none());
    if let Some(code) = Code::parse(&typed, kept.len()) {
        assert!(kept.iter().all(u8::is_ascii_alphanumeric));
        assert_eq!(code.spoken().len(), kept.len());
        assert!(Code::parse(&Secret::new(code.written()), kept.len()) == Some(code));
    }
    let issued = Code::from_random(&typed);
    let read_back = Secret::new(issued.written().to_lowercase());
    assert!(Code::parse(&read_back, bytes.len() + 1) == Some(issued));

    if let Some(digits) = otp::tokencode(&typed) {
        assert!((6..=8).contains(&digits.len()) && digits.expose() == kept);
        assert!(kept.iter().all(u8::is_ascii_digit));
    }
});
