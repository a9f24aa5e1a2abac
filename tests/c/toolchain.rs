//! Compiles a C or C++ file against the shared library beside this test, and runs it the way cargo runs the test.
//!
//! A cross run takes its compiler and emulator from cargo's `CARGO_TARGET_<triple>_LINKER` and `_RUNNER`.
//! `HIEREC_TEST_WRAPPER` is a command, such as valgrind, to put before every program.

use std::io::Write;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;
use std::{env, fs};

/// A path in the checkout.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Writes past the test harness, which would swallow the message of a passing test.
pub fn say(line: &str) {
    std::io::stderr().write_all(format!("{line}\n").as_bytes()).unwrap();
}

fn cargo_setting(name: &str) -> Option<String> {
    env::var(format!("CARGO_TARGET_{}_UNKNOWN_LINUX_GNU_{name}", env::consts::ARCH.to_uppercase())).ok()
}

pub fn is_emulated() -> bool {
    cargo_setting("RUNNER").is_some()
}

pub fn is_sanitized() -> bool {
    SANITIZER.is_some()
}

/// Cargo leaves the library in the folder of the test binaries.
fn library() -> PathBuf {
    env::current_exe().unwrap().with_file_name("libhierec.so")
}

/// The sanitizer that the library was built with, whose runtime a program must then bring.
static SANITIZER: LazyLock<Option<&str>> = LazyLock::new(|| {
    let bytes = fs::read(library()).expect("cargo builds the shared library for integration tests");
    let text = String::from_utf8_lossy(&bytes);
    let markers = [("__asan_init", "address"), ("__tsan_init", "thread"), ("__msan_init", "memory")];
    markers.into_iter().find(|(marker, _)| text.contains(marker)).map(|(_, name)| name)
});

fn compiler(is_cpp: bool) -> Command {
    let (variable, default, flags): (_, _, &[_]) = match is_cpp {
        true => ("CXX", "c++", &["-std=c++17", "-fno-exceptions", "-fno-rtti"]),
        false => ("CC", "cc", &["-std=c99"]),
    };
    let name = match cargo_setting("LINKER") {
        Some(linker) if is_cpp => linker.replace("gcc", "g++").replace("clang", "clang++"),
        Some(linker) => linker,
        None => env::var(variable).unwrap_or(default.into()),
    };
    let mut command = command_from(&name);
    command.args(flags).args(["-O1", "-g", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]);
    command.args(SANITIZER.map(|name| format!("-fsanitize={name}")));
    command
}

fn command_from(line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().expect("a command has a name"));
    command.args(words);
    command
}

/// A compiled program in a folder of its own, which is removed with it.
pub struct Program {
    pub folder: PathBuf,
}

impl Program {
    /// Compiles the files into one program. `None` means that this run cannot, and has said so.
    pub fn build(files: &[PathBuf]) -> Option<Self> {
        Self::build_with(files, &[])
    }

    /// The same with more flags for the compiler.
    pub fn build_with(files: &[PathBuf], flags: &[&str]) -> Option<Self> {
        let name = files[0].file_name().unwrap().to_string_lossy();
        if let Some(other) = SANITIZER.filter(|&sanitizer| sanitizer != "address") {
            say(&format!("SKIPPED {name}: the C compiler's {other} sanitizer does not match Rust's"));
            return None;
        }
        let unique = format!("{name}-{}-{:?}", std::process::id(), std::thread::current().id());
        let program = Self { folder: Path::new(env!("CARGO_TARGET_TMPDIR")).join(unique) };
        fs::create_dir_all(&program.folder).unwrap();
        // The loader looks for the soname, or for the file's name in a build that sets none.
        for link in ["libhierec.so.1", "libhierec.so"] {
            symlink(library(), program.folder.join(link)).unwrap();
        }

        let is_cpp = name.ends_with(".cpp");
        let mut command = compiler(is_cpp);
        if is_cpp && !compiler(is_cpp).arg("--version").output().is_ok_and(|output| output.status.success()) {
            say(&format!("SKIPPED {name}: there is no C++ compiler {:?}", command.get_program()));
            return None;
        }
        command
            .arg("-I")
            .arg(source("include"))
            .args(flags)
            .args(files)
            .args(["-pthread", "-Wl,--as-needed,-z,now", "-ldl"])
            .arg(library())
            .arg("-o")
            .arg(program.folder.join("program"));
        succeeded(&name, command.output().expect("the tests need a C compiler"));
        Some(program)
    }

    /// The command that runs it.
    pub fn command(&self) -> Command {
        let before = cargo_setting("RUNNER").or(env::var("HIEREC_TEST_WRAPPER").ok());
        let mut command = command_from(before.as_deref().unwrap_or("env"));
        command.arg("./program").current_dir(&self.folder).env("LD_LIBRARY_PATH", ".");
        command
    }

    /// Runs it, expects success, and returns what it printed.
    pub fn run(&self, arguments: &[&str]) -> String {
        self.run_command(self.command().args(arguments))
    }

    /// The same for a command that starts it. It must print nothing to its standard error.
    pub fn run_command(&self, command: &mut Command) -> String {
        let output = command.output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr).into_owned();
        let printed = succeeded(&self.folder.to_string_lossy(), output);
        assert_eq!(complaint, "");
        printed.lines().filter(|line| line.starts_with("SKIPPED")).for_each(say);
        printed
    }

    /// Runs it, expects the given exit status, and returns its complaint.
    pub fn run_failing(&self, arguments: &[&str], status: i32) -> String {
        let output = self.command().args(arguments).output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(status), "{arguments:?}: {complaint}");
        complaint
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // A failed test leaves its program for the debugger.
        if !std::thread::panicking() {
            fs::remove_dir_all(&self.folder).unwrap();
        }
    }
}

fn succeeded(name: &str, output: Output) -> String {
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{name}: {}\n{printed}{}", output.status, String::from_utf8_lossy(&output.stderr));
    printed
}
