"""Everything that a user's program can name, one fact to a line."""

import inspect
from enum import EnumType
from typing import get_args, get_type_hints

import sqlalchemy as sa
import typer
from pydantic import BaseModel

import riskcore
from nightrisk.cli.main import app
from nightrisk.config.file import Config
from nightrisk.sources.registry import SOURCES
from nightrisk.store.query import named_questions


def surface(workspace):
    """The workspace must have had a night, so that each question has an answer."""
    command = typer.main.get_command(app)
    facts = (*commands(command, "nightrisk"), *keys(Config, ""), *library(), *columns(workspace))
    facts += tuple(f"key prices.source accepts {name}" for name in SOURCES)
    return sorted(fact for fact in set(facts) if not fact.startswith("key folder"))  # not in files


def commands(command, name):
    yield f"command {name}"
    hints = get_type_hints(command.callback) if command.callback else {}
    for each in command.params:
        flags = [flag for flag in each.opts if flag.startswith("-")] or ["ARGUMENT"]
        yield from (f"command {name} {flag}" for flag in flags)
        if not each.required:
            yield f"command {name} may omit {flags[0]}"
        if isinstance(hints.get(each.name), EnumType):
            yield from (f"command {name} {flags[0]} {word}" for word in hints[each.name])
    for word, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{name} {word}")


def keys(section, prefix):
    for key, field in section.model_fields.items():
        yield f"key {prefix}{key}"
        if not field.is_required():
            yield f"key {prefix}{key} may be omitted"
        for part in (*field.metadata, *_parts(field.annotation)):
            if registry := getattr(getattr(part, "func", None), "names", None):
                yield from (f"key {prefix}{key} accepts {name}" for name in registry())
            elif isinstance(part, str):
                yield f"key {prefix}{key} accepts {part}"
            elif isinstance(part, type) and issubclass(part, BaseModel):
                yield from keys(part, f"{prefix}{key}.")


def library():
    yield from (f"spec {spec.name} at {place}" for place, spec in enumerate(riskcore.SPECS))
    for name in riskcore.__all__:
        yield f"library {name}"
        value = getattr(riskcore, name)
        if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
            continue
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            where = "by name" if each.kind is each.KEYWORD_ONLY else f"at {place}"
            yield f"library {name} takes {each.name} {where}"
            if each.default is not each.empty:
                yield f"library {name} may omit {each.name}"


def columns(workspace):
    for view in view_names(workspace):
        yield from _headings(workspace, f"SELECT * FROM {view}", f"view {view}")
    for question in named_questions():
        yield from _headings(workspace, question, f"question {question}")


def view_names(workspace):
    url = workspace.url.replace("postgresql:", "postgresql+psycopg:")
    return sorted(sa.inspect(sa.create_engine(url, poolclass=sa.NullPool)).get_view_names())


def _headings(workspace, question, title):
    header = workspace.ok("query", question, "--format", "csv").out.splitlines()[0]
    return (f"{title} has {name} at {place}" for place, name in enumerate(header.split(",")))


def _parts(annotation):
    return [annotation, *(part for each in get_args(annotation) for part in _parts(each))]
