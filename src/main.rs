//! The `burstlab` command.

fn main() -> std::process::ExitCode {
    burstlab::main()
}
