"""Help that gives every flag whole at any width, by section, and in the user's words."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _write(
    command: Any, context: Any, formatter: Any, more: dict[str, list[tuple[str, str]]]
) -> None:
    arguments = []
    sections = dict(more)
    for parameter in command.get_params(context):
        if parameter.param_type_name == "argument":
            title = "Arguments"
            name = parameter.metavar or parameter.name.upper()
            arguments.append(name)
        else:
            title = _title(parameter, "Options")
            name = " / ".join(
                filter(None, map(", ".join, (parameter.opts, parameter.secondary_opts)))
            )
            name += "" if parameter.is_flag else " VALUE"
        sections.setdefault(title, []).append((name, parameter.help or ""))
    formatter.write_usage(
        context.command_path, " ".join([*(arguments or ["COMMAND"] * bool(more)), "[OPTIONS]"])
    )
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(command.help or "")
    for title, rows in sections.items():
        with formatter.section(title):
            formatter.write_dl(rows, col_max=28)


def _title(item: Any, default: str) -> str:
    title = getattr(item, "rich_help_panel", None)  # In older Typers, --help itself has none.
    return title if isinstance(title, str) else default


class Command(TyperCommand):
    """A command with such help."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write(self, ctx, formatter, {})


class Commands(TyperGroup):
    """The program, whose help lists its commands first."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            sections.setdefault(_title(command, "Commands"), []).append((name, command.help or ""))
        _write(self, ctx, formatter, sections)
