//! An upgrade loses nothing: neither the user's real password, nor a pepper.

use saltspring::encrypt::Keyring;
use saltspring::password::legacy::StandardPasswordEncoder;
use saltspring::password::*;

use crate::fixtures::*;

/// What a login stores: the start of the new value, or nothing.
fn outcome(builder: &DelegatingBuilder, typed: &str, stored: &str, real: &str) -> String {
    let encoder = builder.clone().build().unwrap();
    let verified = encoder.authenticate(typed, Some(stored)).unwrap();
    assert_eq!(verified.upgrade_error(), None);
    let Some(new) = verified.upgraded() else { return String::new() };
    assert!(encoder.matches(real, new), "{typed:?} has replaced {real:?}");
    new[..=new.find('}').unwrap()].to_owned()
}

fn before_bcrypt(expression: &str) -> DelegatingBuilder {
    let recipe = HashSource::recipe("old", "{known:bcrypt}").password(expression);
    cheap().source(recipe.build().unwrap())
}

#[test]
fn a_slip_that_the_old_hash_overlooks_is_never_stored() {
    let of = |password: &str| bcrypt(4).encode(password).unwrap();
    let (long, start) = ("a1".repeat(36), "s1".repeat(30));
    let behind_start = before_bcrypt(&format!("'{start}' + password"));
    let wordpress = cheap().source(HashSource::wordpress());
    let spring = cheap().encoder("pbkdf2", pbkdf2(2));
    let as_key = HashSource::recipe("old", "{hash:hex}").hash("hmac('md5', password, 'a')");
    for (builder, stored, real, slip, ever_replaced) in [
        (cheap(), of(&long), format!("{long}real"), format!("{long}typo"), false),
        (cheap(), of(&long), format!("{long}real"), long.clone(), false),
        (cheap(), of("pw"), "pw".into(), "pw\0pw".into(), true),
        (
            behind_start,
            of(&format!("{start}twelve bytes")),
            "twelve bytes!".into(),
            "twelve bytes?".into(),
            false,
        ),
        (wordpress.clone(), of("pw"), "pw".into(), "pw ".into(), true),
        (wordpress, of("it\\'s"), "it's".into(), "it\\'s".into(), true),
        (
            cheap().source(HashSource::phpbb()),
            of("caf\u{e9}"),
            "caf\u{e9}".into(),
            "cafe\u{301}".into(),
            true,
        ),
        (cheap().source(HashSource::phpbb()), of("a\nb"), "a\nb".into(), "a\r\nb".into(), true),
        (
            spring,
            format!("{{pbkdf2}}{}", pbkdf2(2).encode("pw").unwrap()),
            "pw".into(),
            "pw\0".into(),
            true,
        ),
        // From Python's hmac.
        (
            cheap().source(as_key.build().unwrap()),
            "bf35b213ab7a8074b77ed8f05c73c5e3".into(),
            "pw".into(),
            "pw\0".into(),
            true,
        ),
        (before_bcrypt("nfkc(password)"), of("fin"), "fin".into(), "\u{fb01}n".into(), true),
        (before_bcrypt("nfkd(password)"), of("e\u{301}"), "\u{e9}".into(), "e\u{301}".into(), true),
        (before_bcrypt("trim(password)"), of("pw"), "pw".into(), " pw".into(), true),
        (before_bcrypt("lower(password)"), of("pw"), "Pw".into(), "pw".into(), false),
    ] {
        assert_eq!(outcome(&builder, &slip, &stored, &real), "{wrapped}", "{slip:?}");
        let wrapped = builder.clone().build().unwrap().wrap(&stored).unwrap().unwrap();
        assert_eq!(outcome(&builder, &slip, &wrapped, &real), "", "{slip:?}");
        assert_eq!(
            outcome(&builder, &real, &wrapped, &real) == "{argon2}",
            ever_replaced,
            "{real:?}"
        );
    }
}

#[test]
fn what_the_old_hash_reads_whole_is_replaced() {
    let of = |password: &str| bcrypt(4).encode(password).unwrap();
    let (most, long) = ("a".repeat(71), "a".repeat(100));
    let cut_pepper = cheap().source(HashSource::bcrypt("p".repeat(128))).drop_pepper(true);
    // The MD5 of a hundred `a`, from Python's hashlib.
    let md5 = "36a92cc94a9e0fa21f625f8bfb007adf";
    for (builder, stored, password) in [
        (cheap(), of(&most), &*most),
        (cut_pepper, of(&format!("pw{}", "p".repeat(70))), "pw"),
        (before_bcrypt("hex(md5(password))"), of(md5), &long),
        (before_bcrypt("lower(hex(md5(password)))"), of(md5), &long),
        (before_bcrypt("lower(password)"), of("1234"), "1234"),
        (cheap(), "{noop}pw\0 ".to_owned(), "pw\0 "),
    ] {
        assert_eq!(outcome(&builder, password, &stored, password), "{argon2}", "{stored}");
    }
}

#[test]
fn a_pepper_goes_only_for_a_seal_another_secret_or_on_request() {
    let spring = StandardPasswordEncoder::insecure().to_builder().secret("P").build().unwrap();
    let recipe =
        HashSource::recipe("old", "{known:bcrypt}").password("password + secret").secret("P");
    let weak = bcrypt(4).encode("pwP").unwrap();
    for (builder, stored, kept) in [
        (cheap().source(HashSource::bcrypt("P")), weak.clone(), "{wrapped}"),
        (cheap().source(HashSource::bcrypt("P")), bcrypt(10).encode("pwP").unwrap(), ""),
        (cheap().source(recipe.build().unwrap()), weak, "{wrapped}"),
        (
            cheap().encoder("sha256", spring.clone()),
            format!("{{sha256}}{}", spring.encode("pw").unwrap()),
            "{wrapped}",
        ),
    ] {
        let stays = |builder: &DelegatingBuilder, stored| {
            builder.clone().build().unwrap().inspect(stored).unwrap().stays_because
        };
        assert_eq!(outcome(&builder, "pw", &stored, "pw"), kept);
        assert!(stays(&builder, &stored).unwrap().contains("drop_pepper"));
        if let Some(wrapped) = builder.clone().build().unwrap().wrap(&stored).unwrap() {
            assert_eq!(outcome(&builder, "pw", &wrapped, "pw"), "");
        }
        let with_secret = pbkdf2(1).to_builder().secret("new").build().unwrap();
        for (builder, id) in [
            (builder.clone().drop_pepper(true), "{argon2}"),
            (builder.clone().sealing(Keyring::generate().unwrap(), Sealing::Write), "{sealed}"),
            (builder.clone().encoder("new", with_secret).encode_with("new"), "{new}"),
        ] {
            assert_eq!(
                (&*outcome(&builder, "pw", &stored, "pw"), stays(&builder, &stored)),
                (id, None)
            );
        }
        let reading = builder.sealing(Keyring::generate().unwrap(), Sealing::Read);
        assert_eq!(outcome(&reading, "pw", &stored, "pw"), kept);
    }
}

#[test]
fn a_slip_is_not_stored_because_a_stricter_source_matches_it_too() {
    let builder = before_bcrypt("password").source(
        HashSource::recipe("lower", "{known:bcrypt}").password("lower(password)").build().unwrap(),
    );
    let of = |password| bcrypt(4).encode(password).unwrap();
    assert_eq!(outcome(&builder, "pw", &of("pw"), "Pw"), "{wrapped}");
    assert_eq!(outcome(&builder, "Pw", &of("Pw"), "Pw"), "{argon2}");

    let trims = HashSource::recipe("trim", "{known:bcrypt}").password("trim(password)");
    let both_match = before_bcrypt("password").source(trims.build().unwrap());
    assert_eq!(outcome(&both_match, "pw", &of("pw"), "pw"), "{argon2}");
}

#[test]
fn latin1_bytes_do_not_replace_the_password_in_utf8() {
    let encoder = before_bcrypt("latin1(password)").build().unwrap();
    let stored = bcrypt(4).encode_bytes(b"caf\xe9").unwrap();
    let verified = encoder.authenticate(b"caf\xe9", Some(&stored)).unwrap();
    assert!(encoder.matches("caf\u{e9}", verified.upgraded().unwrap()));
}

#[test]
fn only_the_source_that_matched_decides_on_the_pepper() {
    let builder = cheap().source(HashSource::bcrypt("P")).source(HashSource::bcrypt(""));
    let of = |password| bcrypt(4).encode(password).unwrap();
    assert_eq!(outcome(&builder, "pw", &of("pwP"), "pw"), "{wrapped}");
    assert_eq!(outcome(&builder, "pw", &of("pw"), "pw"), "{argon2}");
}

#[test]
fn beside_another_service_a_login_never_wraps() {
    let stored = format!("{{bcrypt}}{}", bcrypt(4).encode("pw").unwrap());
    for builder in [
        DelegatingPasswordEncoder::spring().to_builder().encode_with("argon2"),
        DelegatingPasswordEncoder::phc().to_builder(),
        cheap().fallback(argon2(8, 1)).encode_with_fallback(),
    ] {
        assert_eq!(outcome(&builder, "pw\0pw", &stored, "pw"), "");
    }
}

#[test]
fn a_password_that_is_typed_with_its_salt_is_never_stored() {
    let source = HashSource::digest(legacy::DigestAlgorithm::Md5).salt_first(SaltEncoding::Text);
    let encoder = cheap().source(source.build().unwrap()).build().unwrap();
    // This is the MD5 of `k3Jx` and `pw`, from Python's hashlib.
    let md5 = "9df70d0987c84c000e4e6d2321c67fc9";
    for (kept, given) in [("k3Jx", ""), ("", "k3Jx"), ("k3", "k3Jx")] {
        let wrapped = encoder.wrap(&with_salt(md5, kept)).unwrap().unwrap();
        let stored = with_salt(&wrapped, given);
        let upgraded =
            |typed| encoder.authenticate(typed, Some(&stored)).unwrap().upgraded().is_some();
        assert!(upgraded("pw"), "{kept}");
        assert!(encoder.inspect(&stored).unwrap().stays_because.unwrap().contains("another salt"));
        assert!(!upgraded(if kept == "k3" { "Jxpw" } else { "k3Jxpw" }), "{kept}");
    }
}

#[test]
fn a_second_salt_keeps_no_hash_unless_a_part_of_it_could_be_typed() {
    let source = HashSource::digest(legacy::DigestAlgorithm::Md5).salt_first(SaltEncoding::Text);
    let builder = cheap().source(source.build().unwrap());
    let encoder = builder.clone().build().unwrap();
    for (old, kept) in [
        ("9df70d0987c84c000e4e6d2321c67fc9".to_owned(), "alice"),
        (format!("{{bcrypt}}{}", bcrypt(4).encode("pw").unwrap()), "k3"),
    ] {
        let wrapped = encoder.wrap(&with_salt(&old, kept)).unwrap().unwrap();
        assert_eq!(
            outcome(&builder, "pw", &with_salt(&wrapped, "k3Jx"), "pw"),
            "{argon2}",
            "{kept}"
        );
    }
}

#[test]
fn springs_question_ignores_the_case_of_an_id_and_the_empty_value() {
    let encoder = DelegatingPasswordEncoder::insecure_for_tests();
    let current = encoder.encode("pw").unwrap().replace("{argon2}", "{ARGON2}");
    assert_eq!([&*current, "", "!"].map(|it| encoder.upgrade_encoding(it)), [false, false, true]);
}
