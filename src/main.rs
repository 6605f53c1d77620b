//! The `xq-rpda` command.

fn main() -> std::process::ExitCode {
    xq_rpda::cli::run(std::env::args_os()).into()
}
