//! The manual, one page a topic. It is also in the package, as the folder `docs`.

/// One module a page, from the copies that `build.rs` makes.
macro_rules! pages {
    ($($module:ident $file:literal $summary:literal)*) => {$(
        #[doc = $summary]
        #[doc = ""]
        #[doc = include_str!(concat!(env!("OUT_DIR"), "/", $file))]
        pub mod $module {}
    )*};
}

pages! {
    logins "logins.md" "Logins: the call, the pool, upgrades and costs."
    accounts "accounts.md" "Accounts: new passwords, tokens and key reload."
    settings "settings.md" "The settings file, for the service and the command."
    adopting "adopting.md" "Beside an older service: rolling deploys, sessions, and the way back."
    spring "spring.md" "Coming from Spring: each Java call beside its Rust call."
    migrating "migrating.md" "Migrating hashes: audit, detection, wrapping and sealing."
    systems "systems.md" "Other systems: the settings that read each one's hashes."
    databases "databases.md" "Databases: auditing and migrating a live table."
    exports "exports.md" "Exports: the files that the command reads."
    field_encryption "field-encryption.md" "Encrypted columns: declare, deploy, sync and check."
    files "files.md" "Files: streams of any size."
    command "command.md" "The command: secrets, exit codes and JSON."
    formats "formats.md" "Formats and limits: every stored byte."
    performance "performance.md" "Performance: figures and their method."
    security "security.md" "Security: the threat model, the evidence, and what is not promised."
    architecture "architecture.md" "Architecture: the layers, and the steps of a login and of `sync`."
}
