fn main() -> std::process::ExitCode {
    diascope::run_command_line()
}
