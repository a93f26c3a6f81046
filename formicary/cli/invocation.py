"""What the running command was given."""

import os
import shlex
from collections.abc import Iterator

import click
from click.core import ParameterSource

_OUTPUT_OPTIONS = ("json", "out", "report", "quiet")
_LITERAL_BYTES = frozenset(range(32, 127)) - set(b"'\\")


def command_line() -> str | None:
    """A shell command that asks the same question again. None outside a command."""
    if (context := click.get_current_context(silent=True)) is None:
        return None
    arguments: list[str] = []
    options: list[str] = []
    for parameter, value in _given(context):
        if not isinstance(parameter, click.Option):
            arguments.append(str(value))
        elif parameter.is_flag:
            options.append((parameter.opts if value else parameter.secondary_opts)[0])
        else:
            options += [parameter.opts[0], *map(_text, value if isinstance(value, tuple) else [value])]
    if any(argument.startswith("-") and argument != "-" for argument in arguments):
        arguments, options = [*options, "--"], arguments
    return " ".join([context.command_path, *map(_quoted, [*arguments, *options])])


def reads(path: str) -> bool:
    """Whether `path` is an existing file that the command was given as an input, under whatever name."""
    context = click.get_current_context(silent=True)
    values = [value for _, value in _given(context)] if context else []
    return any(isinstance(value, str | os.PathLike) and _same_file(path, value) for value in values)


def _given(context: click.Context) -> Iterator[tuple[click.Parameter, object]]:
    """Each value from the command line, but for those that only say where the answer goes."""
    for parameter in context.command.params:
        name = parameter.name or ""
        if name not in _OUTPUT_OPTIONS and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            value = context.params[name]
            several = parameter.multiple or parameter.nargs == -1
            yield from ((parameter, item) for item in (value if several else [value]) if item is not None)


def _same_file(this: str, that: str | os.PathLike[str]) -> bool:
    try:
        return os.path.samefile(os.path.expanduser(this), os.path.expanduser(that))
    except (OSError, ValueError):
        return False


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _quoted(word: str) -> str:
    """Control characters are spelled as bytes in `$'...'`, so that the command survives being copied."""
    if word.isprintable():
        return shlex.quote(word)
    spelled = (chr(byte) if byte in _LITERAL_BYTES else f"\\{byte:03o}" for byte in os.fsencode(word))
    return f"$'{''.join(spelled)}'"
