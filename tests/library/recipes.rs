//! Schemes that users describe. The digests here are from Python's hashlib.

use saltspring::ErrorKind::*;
use saltspring::password::*;

use crate::common::{assert_says, kind};
use crate::fixtures::*;

/// MD5 of `k3Jx` and `pw`.
const DIGEST: &str = "9df70d0987c84c000e4e6d2321c67fc9";

fn recipe(layout: &str, hash: &str) -> RecipeBuilder {
    HashSource::recipe("old", layout).hash(hash)
}

fn reading(recipe: RecipeBuilder) -> DelegatingPasswordEncoder {
    cheap().source(recipe.build().unwrap()).build().unwrap()
}

#[test]
fn every_part_of_the_language_computes_what_python_does() {
    let password = "é\u{fb01}🔑";
    for (layout, hash, stored) in [
        ("{hash:hex}", "md5(hex(md5(password)) + salt)", "9e56a4bdebbf6a46451d69b7e7faea38"),
        ("{hash:b64}", "sha1(unhex(salt) + utf16le(password))", "kNtU/ADhGDuTREZrKU/VtkQdliA="),
        (
            "{hash:hex}",
            "sha224(upper_hex(sha1(password)) + braces(salt))",
            "FB81DB40ED8F4CEFD758453A4F164CC33DEA2A65A72C1D02DAD78876",
        ),
        (
            "{hash:hex}",
            "md5(b64(nfkc(password)) + nfkd(password) + nfc(password) + cesu8(password) + latin1('é'))",
            "b71b60639d085c5bf7457a66e3308263",
        ),
        (
            "{salt:hex}${rounds:int}${hash:hex}",
            "repeat(rounds, sha256(secret + salt + password), sha256(last))",
            "ff$12$9db7e845f53d94e3f90e50e8706898233bb194d60d11a0ae096e313ad6d88260",
        ),
        (
            "{hash:hex}",
            "repeat(3, md5(password), md5(hex(last) + salt + password))",
            "f313cb4d7c2691e9a7cd6123450744b6",
        ),
        (
            "{{{d:digest}}}{hash:b64}",
            "hmac(d, secret, password)",
            "{SHA-384}ut3cpQQgxQaIzsoB0vV0mgY1fOcw33LoJEEoZchiBo-9hPHBfIBVREx4j0MFElSJ",
        ),
        (
            "{hash:hex}",
            "hmac(sha1, password, unb64(salt))",
            "0bae6f4c78a1b58bbd30b13eec6fb477ea25f8ae",
        ),
        (
            "{own:3}{hash:hex}!",
            "md5(own + password + salt)",
            "a$c9d2c1f23e688df09f656b7c8de4e718a!",
        ),
        (
            "b64({bits:bits}{n:u32}{salt}{hash:24})",
            "pbkdf2('sha1', password, salt, n, bits)",
            "AAAAwAAAAAV4eXqjnv/rfqNKY/5tLPNOZd4nM2IOxIIH3CY=",
        ),
        (
            "hex({hash}{salt:2})",
            "pbkdf2('sha256', password, salt + secret, 1_0)",
            "495dc704d9b84fc2a402d1cfe7cab013bd8d6ada57fa19d5206db4d7a9f465037879",
        ),
        (
            "{n:hexint}${hash:hex}",
            "scrypt(password, strip_zeros(unhex(salt)), n, 2, 1, 16)",
            "10$8a685eac5a5389b06f36d3e42cf13da3",
        ),
        (
            "{hash:hex}",
            "sha1(pbkdf2('sha512', password, salt, 2))",
            "927adfe6b9e05442c5253300e8ebd8ab2c0da308",
        ),
    ] {
        let builder =
            recipe(layout, hash).secret(if hash.contains("secret") { "pepper" } else { "" });
        let (encoder, stored) = (reading(builder), with_salt(stored, "00ab"));
        let upgraded = encoder
            .authenticate(password, Some(&stored))
            .expect(hash)
            .upgraded()
            .map(str::to_owned);
        let wrapped = encoder.wrap(&stored).unwrap();
        assert_eq!(wrapped.is_none(), hash.starts_with("scrypt"), "{hash}");
        for value in [Some(stored.clone()), upgraded, wrapped].iter().flatten() {
            assert!(encoder.matches(password, value), "{hash}: {value}");
            assert_eq!(kind(encoder.verify("other", value)), Mismatch, "{hash}");
        }
        let sample = encoder.sample(&stored).unwrap().unwrap();
        assert_eq!(encoder.inspect(&sample), encoder.inspect(&stored), "{hash}");
        assert!(!encoder.matches(password, &sample));
    }
}

#[test]
fn a_password_is_lowered_trimmed_or_escaped() {
    for (function, typed, hashed) in [
        ("lower", "GRÜẞE İȺ ΣΟΦΟΣ.", "grüße i\u{307}ⱥ σοφος."),
        ("lower_ascii", "GRÜẞE", "grÜẞe"),
        ("trim", " \t\n\r\x0b\0a b\x0c\u{a0} \0", "a b\x0c\u{a0}"),
        ("html", "<é href=\"&amp;\">'", "&lt;é href=&quot;&amp;amp;&quot;&gt;'"),
    ] {
        let source =
            HashSource::recipe("old", "{known}").password(&format!("{function}(password)"));
        let (encoder, stored) = (reading(source), bcrypt(4).encode(hashed).unwrap());
        assert_eq!(encoder.verify(typed, &stored), Ok(()), "{function}");
        assert_eq!(kind(encoder.verify(&format!("x{typed}"), &stored)), Mismatch, "{function}");
    }
    let encoder = reading(recipe("{hash:hex}", "md5(lower(salt) + password)"));
    assert!(encoder.matches("pw", &with_salt("6a278e75f74f69082a48eaceb9dd6aeb", b"A\xc9")));
}

/// The digests are from argon2-cffi.
#[test]
fn argon2_has_its_three_variants_and_keeps_to_the_limits() {
    let layout = "{m:int}:{salt}:{hash:hex}";
    let id = "argon2(password, salt, m, 2, 2, 20)";
    for (hash, digest) in [
        (id, "cc2138376aac47e32138b4bd6417547bd4d4139b"),
        (
            "argon2(password, salt, m, 2, 2, 20, 'argon2id')",
            "cc2138376aac47e32138b4bd6417547bd4d4139b",
        ),
        (
            "argon2(password, salt, m, 2, 2, 20, 'argon2i')",
            "35962baa6e712b43955f56fc670ecd5b2b06cd9b",
        ),
        (
            "argon2(password, salt, m, 2, 2, 20, argon2d)",
            "d39bdcaf5599a090d6c0da77a95e4991465d840b",
        ),
        ("md5(argon2(password, salt, m, 2, 2, 20))", "26f61c7adbf59edf2b4e630af7412dcb"),
    ] {
        let encoder = reading(recipe(layout, hash));
        let row = |start: &str| format!("{start}:{digest}");
        assert_eq!(encoder.verify("pw", &row("32:saltsalt")), Ok(()), "{hash}");
        assert_eq!(kind(encoder.verify("other", &row("32:saltsalt"))), Mismatch, "{hash}");
        assert_eq!(kind(encoder.verify("pw", &row("4000000000:saltsalt"))), LimitExceeded);
        assert_says(encoder.verify("pw", &row("15:saltsalt")), "8 times p");
        assert_says(encoder.verify("pw", &row("32:salt")), "under 8 bytes");
    }
    for (hash, words) in [
        ("argon2(password, salt, 32, 2, 2)", "argon2(PASSWORD, SALT"),
        ("argon2(password, salt, 32, 2, 2, 20, 'x')", "character 38: the variant"),
        ("argon2(password, password, 32, 2, 2, 20)", "character 18: this salt"),
        ("repeat(9, password, argon2(last, salt, 32, 2, 2, 20))", "holds no other"),
    ] {
        assert_says(recipe(layout, hash).build(), words);
    }
}

#[test]
fn a_mistake_is_pointed_at() {
    for (layout, hash, words) in [
        ("{hash:hex}", "sha257(password)", "`hash`, at character 1: `sha257` is no function"),
        ("{hash:hex}", "md5(pasword)", "character 5: `pasword` is not"),
        ("{hash:hex}", "md5(password", "character 13: `)` is missing"),
        ("{hash:hex}", "md5(password + 'x)", "character 16: this quote"),
        ("{hash:hex}", "md5(password +)", "character 15: a name"),
        ("{hash:hex}", "md5(password) md5", "character 15: it should end"),
        ("{hash:hex}", "md5(salt)", "would accept every one"),
        ("{hash:hex}", "hex(md5(password))", "must be one call"),
        ("{hash:hex}", "md5(hash + password)", "character 5: the field `hash`"),
        ("{hash:hex}", "md5(last + password)", "character 5: `last` belongs"),
        ("{hash:hex}", "md5(unhex(password))", "character 5: `unhex` is for a salt"),
        ("{hash:hex}", "md5(secret + password)", "none is given"),
        ("{hash:hex}", "hmac('sha3', salt, password)", "character 6: a digest's name"),
        ("{hash:hex}", "pbkdf2('sha1', password, salt)", "pbkdf2(DIGEST, PASSWORD"),
        ("{hash:hex}", "md5(password + scrypt(salt, salt, 2, 1, 1, 8))", "character 16: this call"),
        ("{hash:hex}", "repeat(0, password, md5(last))", "character 8: a number"),
        ("{hash:hex}", "repeat(9, password, md5(salt))", "character 21: the step must"),
        ("{hash:hex}", "repeat(9, repeat(9, password, md5(last)), md5(last))", "holds no other"),
        ("{hash:hex}", "repeat(9, password, pbkdf2('md5', last, salt, 9))", "holds no other"),
        ("{hash:hex}", &format!("{}password{}", "md5(".repeat(13), ")".repeat(13)), "nested over"),
        ("{hash:hex}", &" ".repeat(1001), "over 1000 bytes"),
        ("{n}${hash:hex}", "repeat(n, password, md5(last))", "character 8: the field `n`"),
        ("{hash:hexx}", "md5(password)", "`layout`, at character 7: a field is"),
        ("{hash}", "md5(password)", "the hash is hex or b64"),
        ("{salt}", "md5(password)", "needs either"),
        ("{salt}{hash:hex}", "md5(password)", "character 7: nothing says where"),
        ("{hash:hex}${hash:hex}", "md5(password)", "character 13: the name `hash` is taken"),
        ("{n:u32}{hash:hex}", "md5(password)", "belongs inside"),
        ("b64({hash}", "md5(password)", "`)` is missing"),
        ("{hash:hex}}", "md5(password)", "closes no field"),
        ("{known}x", "md5(password)", "nothing may follow"),
        ("{known}", "md5(password)", "takes `password`"),
    ] {
        assert_says(recipe(layout, hash).build(), words);
    }
    assert_says(HashSource::recipe("Old", "{known}").build(), "lower-case");
    assert_says(HashSource::recipe("old", "{known}").secret("s").build(), "does not use it");
    let mistake = recipe("{hash:hex}", "md5('hunter2' + password").build().unwrap_err();
    assert!(!mistake.to_string().contains("hunter2"));
}

#[test]
fn a_wrapped_row_needs_its_recipe_and_keeps_no_secret() {
    let old = recipe("{hash:hex}", "md5(secret + password)").secret("k3Jx");
    let wrapped = reading(old.clone()).wrap(DIGEST).unwrap().unwrap();
    assert!(wrapped.starts_with("{wrapped}v3$s$$~32~5$argon2id$"), "{wrapped}");
    assert!(reading(old.clone()).matches("pw", &wrapped));
    assert_eq!(kind(cheap().build().unwrap().verify("pw", &wrapped)), KeyUnavailable);
    assert_eq!(kind(reading(old.secret("other")).verify("pw", &wrapped)), Mismatch);
}

#[test]
fn a_wrapped_row_keeps_its_salts_and_no_second_hash() {
    let (second, as_base64) = ("8fe4c11451281c094a6578e6ddbf5eed", "j+TBFFEoHAlKZXjm3b9e7Q==");
    for (layout, field, is_kept) in [
        ("{spare}:{hash:hex}", second, false),
        ("{spare:b64}:{hash:hex}", as_base64, false),
        // These bytes are text too.
        ("{spare:hex}:{hash:hex}", "61626364656667686a6b6c6d6e6f7071", false),
        ("{spare}:{hash:hex}", "1000", true),
        ("{old_salt}:{hash:hex}", second, true),
    ] {
        let encoder = reading(recipe(layout, "md5('k3Jx' + password)"));
        let wrapped = encoder.wrap(&format!("{field}:{DIGEST}")).unwrap().unwrap();
        assert!(
            encoder.matches("pw", &wrapped) && wrapped.contains(&field[..4]) == is_kept,
            "{wrapped}"
        );
    }
}

#[test]
fn a_row_that_would_accept_every_password_is_an_error() {
    let behind = |expression, secret: &str| {
        reading(HashSource::recipe("old", "{known}").password(expression).secret(secret))
    };
    let secret = "s".repeat(72);
    let stored = bcrypt(4).encode(&secret).unwrap();
    for (expression, length) in [
        ("secret + password", 72),
        ("hex(secret + password)", 36),
        ("salt + secret + password", 68),
        ("trim(secret + ' ' + password)", 71),
    ] {
        assert_says(
            behind(expression, &secret[..length]).verify("any", &with_salt(&stored, "ssss")),
            "every password",
        );
    }
    let encoder = behind("secret + password", &secret[..71]);
    assert!(encoder.matches("s", &stored) && !encoder.matches("t", &stored));

    let late =
        reading(recipe("{n:int}${hash:hex}", "repeat(n, md5('k3Jxpw'), md5(last + password))"));
    assert_says(late.verify("any", &format!("1${DIGEST}")), "would not hash the password");
    assert_says(late.verify("any", &format!("0${DIGEST}")), "no rounds");
    let late = HashSource::recipe("old", "{n:int}:{known}")
        .password("repeat(n, md5('k3Jxpw'), md5(last + password))");
    assert_says(reading(late).verify("any", &format!("1:{stored}")), "every password");
}

#[test]
fn the_cost_counts_what_each_round_takes_again() {
    let again = recipe("{n:int}${hash:hex}", "repeat(n, password, md5(last + salt + password))");
    let encoder =
        reading(again).to_builder().limits(Limits::default().max_rounds(1000)).build().unwrap();
    let row = |rounds: u32, salt: usize| with_salt(&format!("{rounds}${DIGEST}"), "s".repeat(salt));
    assert_eq!(kind(encoder.verify("pw", &row(500, 8))), Mismatch);
    assert_eq!(kind(encoder.verify("pw", &row(u32::MAX, 8))), LimitExceeded);
    assert_eq!(kind(encoder.verify("pw", &row(400, 64))), LimitExceeded);
    assert_eq!(kind(encoder.verify(&"p".repeat(64), &row(400, 8))), InvalidPassword);
    assert_eq!(kind(encoder.authenticate("p".repeat(64), Some(&row(400, 8)))), Mismatch);
    // The two descriptions differ only in their kind.
    let kind_of = |stored: String| encoder.inspect(&stored).unwrap();
    assert_ne!(kind_of(row(5, 8)), kind_of(row(5, 9)));

    let nested =
        reading(recipe("{n:int}${hash:hex}", "md5(scrypt(password, 'salt', n, 8, 1, 32))"));
    assert_eq!(nested.memory_cost(Some(&format!("1024${DIGEST}"))), 1 << 20);
    assert_eq!(kind(nested.verify("pw", &format!("{}${DIGEST}", 1 << 30))), LimitExceeded);
}

#[test]
fn a_recipe_is_a_kind_of_its_own_on_an_existing_algorithm() {
    let encoder = reading(HashSource::recipe("old", "old:{known}"));
    let stored = bcrypt(4).encode("pw").unwrap();
    let [own, bare] =
        [format!("old:{stored}"), stored].map(|stored| encoder.inspect(&stored).unwrap());
    assert_eq!((&*own.format, &*own.algorithm, &*own.cost), ("old", "bcrypt", "cost=4"));
    assert_eq!((&*bare.format, bare.cost), ("bcrypt", own.cost));
}

#[test]
fn an_upgrade_keeps_the_cost_of_a_known_hash() {
    let source = HashSource::recipe("old", "{known}").password("password + 'x'").build().unwrap();
    let encoder = DelegatingPasswordEncoder::spring().to_builder().source(source).build().unwrap();
    let verified = encoder.authenticate("pw", Some(&bcrypt(11).encode("pwx").unwrap())).unwrap();
    assert!(verified.upgraded().unwrap().starts_with("{bcrypt}$2a$11$"));
    assert!(encoder.matches("pw", verified.upgraded().unwrap()));
}

#[test]
fn recipes_may_share_a_shape_and_a_name() {
    let with_secret = |secret| recipe("{hash:hex}", "md5(secret + password)").secret(secret);
    let both =
        reading(with_secret("other")).to_builder().source(with_secret("k3Jx").build().unwrap());
    let both = both.build().unwrap();
    assert!(both.matches("pw", DIGEST) && !both.matches("k3Jxpw", DIGEST));
}

#[test]
fn a_cut_value_is_named_as_that_and_is_no_plain_text() {
    let encoder = reading(recipe("old:{salt}:{hash:hex}", "md5(salt + password)"));
    let stored = format!("old:k3Jx:{DIGEST}");
    for length in 5..stored.len() {
        assert_says(encoder.verify("pw", &stored[..length]), "cut it short");
    }
    let encoder =
        encoder.to_builder().fallback(legacy::NoOpPasswordEncoder::insecure()).build().unwrap();
    for text in [&stored[..stored.len() - 1], &format!("'{stored}'")] {
        assert!(!encoder.matches(text, text), "{text}");
    }
    assert!(encoder.matches("old:habits", "old:habits"));
}

#[test]
fn a_mark_is_a_lock_unless_the_layout_needs_it() {
    let encoder = reading(recipe("*{hash:hex}", "md5('k3Jx' + password)"));
    assert!(encoder.matches("pw", &format!("*{DIGEST}")));
    assert_eq!(kind(encoder.verify("pw", &format!("!*{DIGEST}"))), Locked);
    let encoder = reading(recipe("{salt}:{hash:hex}", "md5(salt + password)"));
    assert_says(encoder.wrap(&format!("!k3Jx:{DIGEST}")), "may be a lock mark");
    let encoder = reading(recipe("{salt:4}:{hash:hex}", "md5(salt + password)"));
    assert_eq!(kind(encoder.verify("pw", &format!("!k3Jx:{DIGEST}"))), Locked);
    assert_eq!(kind(encoder.verify("pw", &format!("!3Jx:{DIGEST}"))), Mismatch);
}

#[cfg(feature = "keyring")]
#[test]
fn a_recipes_row_is_sealed_with_its_salt() {
    let keyring = saltspring::encrypt::Keyring::generate().unwrap();
    let encoder = reading(recipe("{hash:hex}", "md5(salt + password)")).to_builder();
    let encoder = encoder.sealing(keyring, Sealing::Require).build().unwrap();
    assert_says(encoder.seal(DIGEST), "--salt-column");
    assert!(encoder.matches("pw", &encoder.seal(&with_salt(DIGEST, "k3Jx")).unwrap().unwrap()));
}

#[test]
fn a_sample_holds_nothing_of_a_row_with_a_binary_salt() {
    let encoder = reading(recipe("{hash:hex}", "repeat(3, password, md5(last + salt))"));
    let sample = encoder.sample(&with_salt(DIGEST, b"\xff\xfeab")).unwrap();
    assert_eq!(sample, Some(with_salt(&"0".repeat(32), "0000")));
}

#[test]
fn a_stated_byte_must_be_there_and_a_word_is_no_cut_value() {
    let encoder = reading(recipe("hex({version:0x01}{hash})", "md5('k3Jx' + password)"));
    assert!(encoder.matches("pw", &format!("01{DIGEST}")));
    assert_eq!(kind(encoder.verify("pw", &format!("02{DIGEST}"))), UnknownFormat);
    assert_eq!(
        kind(reading(recipe("{hash:b64}", "md5(password)")).inspect("password")),
        UnknownFormat
    );
}

#[test]
fn a_recipe_that_fits_no_algorithm_is_named_by_its_last_step() {
    let encoder = reading(recipe("{hash:hex}", "repeat(3, md5(password), md5(last + password))"));
    let info = encoder.inspect(DIGEST).unwrap();
    assert_eq!((&*info.algorithm, &*info.cost), ("md5", "rounds=3"));
}

#[test]
fn a_locked_row_is_no_plain_password() {
    let source = recipe("old:{hash:hex}", "md5(password)").build().unwrap();
    let encoder = cheap().source(source).fallback(legacy::NoOpPasswordEncoder::insecure());
    let locked = format!("!old:{DIGEST}");
    assert_eq!(kind(encoder.build().unwrap().verify(&locked, &locked)), Locked);
}

#[test]
fn a_wrapped_rows_header_has_at_most_299_characters() {
    let encoder = reading(recipe("{salt}/{hash:hex}", "md5(salt + password)"));
    let rows = (250..300).map(|length| format!("{}/{DIGEST}", &"st".repeat(150)[..length]));
    let wrapped = rows.filter_map(|row| encoder.wrap(&row).ok()?);
    let lengths = wrapped.map(|new| new.find("$argon2id").unwrap() - "{wrapped}".len());
    assert_eq!(lengths.max(), Some(299));
}

#[test]
fn a_source_that_no_value_can_reach_is_refused() {
    let known = |layout| HashSource::recipe("old", layout).build().unwrap();
    for (layout, words) in [
        ("{{bcrypt}}{known:bcrypt}", "`remove_ids`"),
        ("{{wrapped}}x{known}", "begin with an id"),
        (" {known}", "white space"),
    ] {
        assert_says(cheap().source(known(layout)).build(), words);
    }
    assert_says(
        cheap().source(recipe("{hash:hex} ", "md5(password)").build().unwrap()).build(),
        "white space",
    );
    let encoder =
        cheap().remove("bcrypt").source(known("{{bcrypt}}{known:bcrypt}")).build().unwrap();
    assert!(encoder.matches("pw", &format!("{{bcrypt}}{}", bcrypt(4).encode("pw").unwrap())));
}
