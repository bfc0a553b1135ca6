//! `burstlab completions` and `burstlab man`, both made from the commands' own descriptions.

use clap::Command;
use clap_complete::Shell;

pub(super) fn completions(shell: Shell, top: Command) -> Vec<u8> {
    let generated = |mut command: Command| {
        let mut text = Vec::new();
        clap_complete::generate(shell, &mut command, "burstlab", &mut text);
        text
    };
    if shell != Shell::Zsh {
        return generated(top);
    }
    // The generated script takes a first word that may be a STUDY to be one always, and then finds no command. So it is
    // made without the STUDY, and offers files beside the commands.
    let options = top.get_arguments().filter(|argument| !argument.is_positional()).cloned();
    let script =
        generated(Command::new("burstlab").version("0").args(options).subcommands(top.get_subcommands().cloned()));
    let commands = "_describe -t commands 'burstlab commands' commands \"$@\"";
    String::from_utf8_lossy(&script).replacen(commands, &format!("{commands}\n    _files"), 1).into_bytes()
}

/// One page that holds every command's options.
pub(super) fn page(top: Command, notes: &str, text: &mut Vec<u8>) -> std::io::Result<()> {
    let mut top = top.disable_help_subcommand(true);
    top.build();
    let page = clap_mangen::Man::new(top.clone());
    page.render_title(text)?;
    page.render_name_section(text)?;
    page.render_synopsis_section(text)?;
    page.render_description_section(text)?;
    page.render_options_section(text)?;
    for command in top.get_subcommands() {
        let page = clap_mangen::Man::new(command.clone());
        let mut section = Vec::new();
        page.render_synopsis_section(&mut section)?;
        page.render_description_section(&mut section)?;
        page.render_options_section(&mut section)?;
        let heading = format!(".SH \"BURSTLAB {}\"", command.get_name().to_uppercase());
        let section = String::from_utf8_lossy(&section).replace(".SH SYNOPSIS", &heading);
        text.extend(section.replace(".SH DESCRIPTION", ".PP").replace(".SH OPTIONS", ".PP").bytes());
    }
    text.extend(format!(".SH NOTES\n.nf\n{}\n.fi\n", notes.replace('-', "\\-")).bytes());
    Ok(())
}
