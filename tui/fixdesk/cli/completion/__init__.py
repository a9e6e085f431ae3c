"""`fixdesk --completion SHELL`. An option, since a command would hide a profile of its name.

Click finds what is being typed. The scripts are ours, because click's neither quote what they
insert nor follow bash in splitting `--set K=V`.
"""

from pathlib import Path

import click

from fixdesk.cli.completion.shells import SHELLS, answer


@click.command("completion")
@click.option("--completion", "shell", type=click.Choice(SHELLS), help="Print this shell's script.")
@click.option("--line", hidden=True)
def command(shell: str, line: str | None) -> None:
    """Tab completion. In ~/.bashrc, for example: eval "$(fixdesk --completion bash)" """
    if line is None:
        click.echo(Path(__file__).with_name(f"script.{shell}").read_text("utf-8"), nl=False)
    else:
        click.echo("\n".join(answer(shell, line)))
