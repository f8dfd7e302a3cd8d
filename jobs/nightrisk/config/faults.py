"""Puts a configuration's faults into words: the line, the key, the cause and the remedy."""

import difflib
import re
import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from nightrisk.config.file import Config
from nightrisk.errors import InputError, file_error

Key = tuple[str | int, ...]
MAX_FAULTS_SHOWN = 10

# The first pattern found in the faulty line gives the cause and the remedy.
_SYNTAX_SLIPS = (
    ("[“”„‘’]", "it has curly quotes", 'Retype them as straight ones (").'),
    ("[\u00a0\u200b\u202f\ufeff]", "it has an invisible or no-break space", "Retype the line."),
    (
        r'"[^"]*\\',
        "a backslash inside double quotes starts an escape",
        "Write paths with forward slashes, or in single quotes.",
    ),
    ("^```", "this is a code fence, copied with the text", "Remove the line."),
    (r"^\s*(;|//)", "this is not how TOML marks a comment", "Start it with #."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "true and false have capitals", "Use lower case."),
    (
        r"=\s*[-+]?\d+[,\d. ]*[,%]",
        "this is not how TOML writes a number",
        "Use a decimal point, and no thousands separator or percent sign.",
    ),
    (r"=\s*(#.*)?$", "the key has no value", "Give it one, or remove the line."),
    (r"^\s*[\w.-]+\s*:", "a colon follows the key", "Write key = value."),
    (
        r"""^\s*\[[^"']*[=^ ][^"']*\]""",
        "the table's name has a special character",
        'Quote it, like [instruments."^GSPC"].',
    ),
    (
        r"""=\s*\[?\s*(?!true|false)([A-Za-z/.~]|\d+[:/])""",
        "text has no quotes",
        'Write it like key = "text".',
    ),
)
_WORDING = {
    "string_type": "should be text in quotes",
    "path_type": "should be a path in quotes",
    "tuple_type": "should be a list in square brackets",
    "dict_type": "should be a table",
    "model_type": "should be a table, with its keys on the lines below its [heading]",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
    "float_parsing": "should be a number, such as 2.5",
    "too_short": "should not be empty",
    "string_too_short": "should not be empty",
}


@dataclass(frozen=True)
class Fault:
    """What is wrong with one key. `cause` completes a sentence that starts with the key."""

    key: Key
    cause: str
    remedy: str = ""


def describe(path: Path, text: str, faults: Sequence[Fault]) -> str:
    """The faults as a message, a line for each."""
    lines = dict(_key_lines(text))
    messages = []
    for fault in faults[:MAX_FAULTS_SHOWN]:
        known = (fault.key[:size] for size in range(len(fault.key), 0, -1))
        line = next((lines[key] for key in known if key in lines), None)
        where = f"{path}, line {line}" if line else str(path)
        name = ".".join(part for part in fault.key if isinstance(part, str)) or "the file"
        remedy = f" {fault.remedy}" + "." * (not fault.remedy.endswith("?")) if fault.remedy else ""
        messages.append(f"{where}: {name} {fault.cause.rstrip('.')}.{remedy}")
    if len(faults) > MAX_FAULTS_SHOWN:
        messages.append(f"There are {len(faults) - MAX_FAULTS_SHOWN} more faults.")
    return "\n".join(messages)


def explain_syntax(path: Path, text: str, error: Exception) -> InputError:
    """The error for invalid TOML. The line is named but never quoted: it may hold a password."""
    lines = text.rstrip().split("\n")
    found = re.search(r"at line (\d+)", str(error))
    number = min(int(found[1]), len(lines)) if found else len(lines)
    reason = re.sub(r" \(at .*", "", str(error))
    if re.search("twice|overwrite", reason):
        cause, remedy = "this key or table is already set above", "Keep one of the two."
    else:
        general = f"this is not valid TOML ({reason})", "Check its quotes, brackets and commas."
        slips = (slip[1:] for slip in _SYNTAX_SLIPS if re.search(slip[0], lines[number - 1][:500]))
        cause, remedy = next(slips, general)
    return file_error(path, cause, remedy, f"line {number}")


def explain_validation(error: ValidationError) -> list[Fault]:
    details = error.errors(include_url=False)
    # pydantic also calls a list too short when its only item is faulty.
    parents = {each["loc"][:size] for each in details for size in range(len(each["loc"]))}
    return [_fault(each) for each in details if each["loc"] not in parents]


def _fault(detail: ErrorDetails) -> Fault:
    key, kind = tuple(part for part in detail["loc"] if part != "[key]"), detail["type"]
    if kind == "extra_forbidden":
        return Fault(key, "is not a known key", _nearest_key(key, detail["input"]))
    if kind == "missing":
        table = "Add a [[portfolio]] table with a name and positions"
        return Fault(key, "is missing", table if key == ("portfolio",) else "Add it")
    if kind == "tuple_type" and isinstance(detail["input"], dict):
        name = ".".join(part for part in key if isinstance(part, str))
        return Fault(key, "should be a list of tables", f"Head each [[{name}]], with two brackets")
    message = re.sub("^(Input|String|Value error,|Tuple) ", "", detail["msg"])
    return Fault(key, _WORDING.get(kind, message))


def _nearest_key(key: Key, value: object) -> str:
    name = str(key[-1])
    if key[0] == "instruments" and len(key) == 3 and isinstance(value, dict):
        return f'Quote a ticker that has a dot: [instruments."{key[1]}.{name}"]'
    if key[0] == "mail" and name.lower() in ("password", "pass", "passwd"):
        return "Put the password in an environment variable, and name that in mail.password_env"
    tables = dict(_tables(Config, ()))
    here = tables.get(tuple(part for part in key[:-1] if isinstance(part, str)))
    if here is None:
        here = tables.get(key[:1], [])
    homes = [".".join(map(str, table)) for table, keys in tables.items() if name in keys]
    close = difflib.get_close_matches(name.lower(), here, n=1, cutoff=0.8 if homes else 0.6)
    if close:
        return f"Did you mean {close[0]}?"
    if any(homes):
        return "It belongs under " + " or ".join(f"[{home}]" for home in homes if home)
    return "The keys here are " + ", ".join(here)


def _tables(model: type[BaseModel], key: Key) -> Iterator[tuple[Key, list[str]]]:
    """Every table of the configuration, with the keys that it may hold."""
    yield key, [name for name in model.model_fields if name != "folder"]
    for name, field in model.model_fields.items():
        for inner in _models_in(field.annotation):
            yield from _tables(inner, (*key, name))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := typing.get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _key_lines(text: str) -> Iterator[tuple[Key, int]]:
    """Where each table and key starts, the earliest last. tomllib keeps no line numbers."""
    found: list[tuple[Key, int]] = []
    latest: dict[Key, int] = {}
    table: Key = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(r"\s*(\[\[?)([^\[\],]+)\]", line):
            table = ()
            names = _dotted(heading[2])
            for depth, name in enumerate(names, start=1):
                table = (*table, name)
                found.append((table, number))
                if heading[1] == "[[" and depth == len(names):
                    latest[table] = latest.get(table, -1) + 1
                if table in latest:
                    table = (*table, latest[table])
            found.append((table, number))
        elif pair := re.match(r"([^=#]+)=", line):
            found.append(((*table, *_dotted(pair[1])), number))
    return reversed(found)


def _dotted(text: str) -> list[str]:
    return ["".join(parts) for parts in re.findall(r""""([^"]*)"|'([^']*)'|([\w-]+)""", text)]
