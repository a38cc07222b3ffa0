//! The `saltspring` command, whose code is in the library's hidden module `cli`.

fn main() -> std::process::ExitCode {
    saltspring::cli::main()
}
