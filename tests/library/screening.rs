//! The rules for new passwords.

use saltspring::password::Rejection::*;
use saltspring::password::*;

use crate::fixtures::*;

const USER: [&str; 2] = ["ada.king@example.com", "Ada Lovelace"];

fn rules() -> PasswordRules {
    PasswordRules::new(&cheap().build().unwrap()).service_name("Otter Bank")
}

#[test]
fn length_is_in_characters_and_no_mix_is_asked_for() {
    for unit in ["x", "é", "語", "🦦", "7", " "] {
        assert_eq!(rules().check(&unit.repeat(14), &USER), Err(TooShort { min_length: 15 }));
        assert_eq!(rules().check(&unit.repeat(15), &USER), Ok(()));
        assert_eq!(rules().min_length(8).check(&unit.repeat(8), &USER), Ok(()));
    }
    assert_eq!(rules().min_length(0).check("", &[]), Err(TooShort { min_length: 1 }));
}

#[test]
fn what_passes_is_what_the_encoder_can_hold() {
    for (encoder, most) in [(writing("bcrypt", bcrypt(4)), 72), (cheap().build().unwrap(), 4096)] {
        let (rules, longest) = (PasswordRules::new(&encoder), "é".repeat(most / 2));
        assert!(rules.check(&longest, &[]).is_ok() && encoder.encode(&longest).is_ok());
        let over = longest + "x";
        assert!(
            rules.check(&over, &[]) == Err(TooLong { max_bytes: most })
                && encoder.encode(&over).is_err()
        );
    }
}

#[test]
fn a_decorated_name_is_refused_and_a_phrase_that_holds_one_is_not() {
    for (password, expected) in [
        ("ADA.KING@EXAMPLE.COM", Err(UserName)),
        ("AdaLovelace1815!", Err(UserName)),
        ("lovelace, ada 10/12/1815", Err(UserName)),
        ("adaadaadaadaada", Err(UserName)),
        ("OtterBank2026!!!", Err(ServiceName)),
        ("ada@otterbank.com", Err(ServiceName)),
        ("ada lovelace banks with otters", Ok(())),
        ("ada83920174650192", Err(UserName)),
        ("ada839201746501928", Ok(())),
    ] {
        assert_eq!(rules().check(password, &USER), expected, "{password}");
    }
    assert_eq!(rules().check("ΟΔΥΣΣΕΥΣ-1234567", &["Οδυσσευς"]), Err(UserName));
    assert_eq!(rules().check("İİİİİİİİİİİİİİİ", &["", "@", "x"]), Ok(()));
}

#[test]
fn the_blocklist_is_of_whole_passwords_in_any_case() {
    let file = "\u{feff}Correct Horse Battery Staple\r\n\r\nqwertyuiopasdfgh \r\n";
    let rules = rules().blocklist(file.lines()).blocklist(["123456789012345"]);
    for listed in ["correct horse battery staple ", "QWERTYUIOPASDFGH", "123456789012345"] {
        assert_eq!(rules.check(listed, &USER), Err(Blocklisted));
    }
    assert_eq!(rules.check("my correct horse battery staple", &USER), Ok(()));
    assert!(!format!("{rules:?}").contains("qwerty"));
}

#[cfg(feature = "nfc")]
#[test]
fn with_nfc_the_rules_see_what_is_hashed() {
    let rules = PasswordRules::new(&cheap().normalize_nfc(true).build().unwrap());
    assert_eq!(rules.check(&"e\u{301}".repeat(14), &[]), Err(TooShort { min_length: 15 }));
    assert_eq!(rules.check("Rene\u{301}e 1234567890", &["Ren\u{e9}e"]), Err(UserName));
    assert_eq!(rules.normalized("e\u{301}"), "\u{e9}");
    assert_eq!(rules.check(&"\u{958}".repeat(1000), &[]), Err(TooLong { max_bytes: 4096 }));
    let rules = rules.blocklist(["e\u{301}".repeat(15)]);
    assert_eq!(rules.check(&"\u{e9}".repeat(15), &[]), Err(Blocklisted));
}

#[cfg(feature = "serde")]
#[test]
fn a_reason_serialises_for_a_form() {
    let json = serde_json::to_string(&[TooShort { min_length: 15 }, UserName]).unwrap();
    assert_eq!(json, r#"[{"reason":"too_short","min_length":15},{"reason":"user_name"}]"#);
}

#[test]
fn a_name_is_refused_whatever_its_digits_accents_and_spacing() {
    for (name, password) in [
        ("adalovelace1815", "AdaLovelace!!!!!"),
        ("ada1815lovelace", "lovelace.ada.2024"),
        ("adalovelace", "Ada Lovelace 1815"),
        ("José García", "josegarcia123456"),
        ("Jose Garcia", "José-García-2024"),
        ("José García", "Jose\u{301}Garci\u{301}a12345"),
        ("Jose\u{301} Garci\u{301}a", "JoséGarcía12345"),
        ("Jürgen Weiß", "JuergenWeiss2024"),
        ("Łukasz Żółć", "lukaszzolc!!2024"),
        ("Nguyễn Thị Hương", "nguyenthihuong99"),
        ("Ελένη Παππά", "ΕΛΕΝΗ ΠΑΠΠΑ 2024"),
        ("+4915112345678", "49 151 1234 5678"),
        ("r2d2", &"r2d2".repeat(15)),
    ] {
        assert_eq!(rules().check(password, &[name]), Err(UserName), "{password}");
        let service = rules().service_name(name);
        assert_eq!(service.check(password, &[]), Err(ServiceName), "{password}");
        assert_eq!(service.check(&format!("{password} sails"), &[name]), Ok(()));
    }
    assert_eq!(rules().check("193847561029384", &["ada1"]), Ok(()));
    assert_eq!(rules().check("phine9384756102", &["Jose\u{301}phine"]), Ok(()));
}
