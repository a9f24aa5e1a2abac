//! The manual page and the shell completions.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::args::Arguments;

pub fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "hierec", &mut script);
    script
}

type Section = fn(&Man, &mut dyn std::io::Write) -> std::io::Result<()>;

/// A section without the preamble that clap_mangen puts before each, and with its heading only if `titled`.
fn render(man: &Man, section: Section, titled: bool) -> String {
    let mut roff = Vec::new();
    section(man, &mut roff).expect("a vector takes any bytes");
    let roff = String::from_utf8_lossy(&roff);
    let lines = roff.lines().skip_while(|line| !line.starts_with(".SH")).skip(usize::from(!titled));
    lines.map(|line| format!("{line}\n")).collect()
}

/// The examples that follow a command's help, line for line.
fn examples(command: &clap::Command) -> String {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    format!(".PP\n.nf\n{}\n.fi\n", text.replace('-', "\\-"))
}

/// One page for all commands.
pub fn page() -> String {
    let mut hierec = Arguments::command().disable_help_subcommand(true);
    hierec.build();
    let man = Man::new(hierec.clone()).source(concat!("hierec ", env!("CARGO_PKG_VERSION")));
    let mut title = Vec::new();
    man.render_title(&mut title).expect("a vector takes any bytes");
    let mut page = String::from_utf8_lossy(&title).into_owned();
    for section in [Man::render_name_section, Man::render_synopsis_section, Man::render_description_section] {
        page += &render(&man, section, true);
    }
    page += &examples(&hierec);
    for command in hierec.get_subcommands() {
        let man = Man::new(command.clone());
        page += &format!(".SH \"HIEREC {}\"\n", command.get_name().to_uppercase());
        page += &render(&man, Man::render_synopsis_section, false);
        page += ".PP\n";
        page += &render(&man, Man::render_description_section, false);
        page += &render(&man, Man::render_options_section, false);
        page += &examples(command);
    }
    page
}
