"""Groups of options that commands share, each a dataclass."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand

from fuzzylife.writing import require_writable


def option(text: str, *names: str, default: Any = None, value: str | None = None, **settings: Any) -> Any:
    """A dataclass field that is an option. `value` is what the help calls its value."""
    declared = functools.partial(typer.Option, default, *names, help=text, metavar=value, **settings)
    return dataclasses.field(default=default, metadata={"option": declared})


class GroupedCommand(TyperCommand):
    """Lists its options under their headings. Typer does so only in boxes, which are slow to import."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return ["[OPTIONS]", *(each.metavar or "" for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":
                    sections.setdefault("Arguments", []).append((parameter.metavar or "", record[1]))
                else:
                    heading = getattr(parameter, "rich_help_panel", None) or "General options"
                    sections.setdefault(heading, []).append(record)
        for heading in sorted(sections, key=lambda heading: heading != "Arguments"):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])


def examples(*commands: str) -> str:
    """For the end of a command's help. The first character keeps the lines as they are."""
    return "\b\nExamples:\n" + "\n".join(f"  fuzzylife {command}" for command in commands)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each argument that is a dataclass, and give the command the dataclass."""
    own = inspect.signature(command).parameters
    groups = {
        name: each.annotation for name, each in own.items() if dataclasses.is_dataclass(each.annotation)
    }

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )  # type: ignore[operator]
        command(**values)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter(
            field.name,
            keyword,
            default=field.metadata["option"](rich_help_panel=_heading(group, field)),
            annotation=field.type,
        )
        for group in groups.values()
        for field in dataclasses.fields(group)
    ]
    parameters += [each.replace(kind=keyword) for name, each in own.items() if name not in groups]
    flattened.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flattened.__annotations__ = {each.name: each.annotation for each in parameters}
    return flattened


def _heading(group: Any, field: dataclasses.Field[Any]) -> str:
    """A group's `HEADINGS` name the field with which each of its sections starts."""
    names = [each.name for each in dataclasses.fields(group)]
    return next(
        group.HEADINGS[name] for name in names[names.index(field.name) :: -1] if name in group.HEADINGS
    )


def check_output(output: Path, *sources: str | None) -> None:
    """Checked before the fit, so that none is lost."""
    require_writable(output)
    if output.exists() and any(each and Path(each).exists() and output.samefile(each) for each in sources):
        raise ValueError("--output would overwrite the data")


def listed(texts: Iterable[str] | None) -> list[str]:
    """The items of an option that may be repeated, or hold commas."""
    return [item.strip() for text in texts or () for item in text.split(",")]


def numbers(name: str, texts: Iterable[str] | None) -> list[float]:
    try:
        return [float(item) for item in listed(texts)]
    except ValueError:
        raise ValueError(f"{name} takes numbers, not {','.join(texts or ())!r}") from None


def assignments(name: str, texts: Iterable[str] | None, convert: Callable[[str], Any]) -> dict[str, Any]:
    values = {}
    for text in texts or ():
        # A coefficient's name may hold = within its brackets.
        outer = [
            m.start()
            for m in re.finditer("=", text)
            if text.count("(", 0, m.start()) == text.count(")", 0, m.start())
        ]
        if not outer:
            raise ValueError(f"{name} {text!r} must start with a name and =")
        key, value = text[: outer[0]].strip(), text[outer[0] + 1 :].strip()
        if key in values:
            raise ValueError(f"{name} gives {key} twice")
        try:
            values[key] = convert(value)
        except ValueError as error:
            raise ValueError(f"{name} {key}: {error}") from None
    return values
