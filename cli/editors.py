"""Help for editors and shells."""

import json

import click
from click.shell_completion import get_completion_class

PROGRAM = "surrogate-tune"


@click.command()
def schema() -> None:
    """Print a JSON Schema of configs, for editors.

    \b
    Save it with: surrogate-tune schema > schema.json
    and begin a config with: # yaml-language-server: $schema=schema.json
    """
    from surrogate_tune.config.json_schema import json_schema

    click.echo(json.dumps(json_schema(), indent=1))


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a script that lets the Tab key complete commands.

    \b
    In ~/.bashrc:                   eval "$(surrogate-tune completion bash)"
    In ~/.zshrc, after compinit:    eval "$(surrogate-tune completion zsh)"
    In ~/.config/fish/config.fish:  surrogate-tune completion fish | source
    """
    writer = get_completion_class(shell)
    assert writer is not None
    click.echo(writer(context.find_root().command, {}, PROGRAM, "_SURROGATE_TUNE_COMPLETE").source())
