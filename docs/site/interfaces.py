"""A Sphinx extension for the parts of the reference that autodoc does not write.

These are the fields of Pydantic models, the HTTP routes, and the commands with their flags.
"""

import json
import re
import sys
from textwrap import indent

import typer
from pydantic import BaseModel
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.docutils import SphinxDirective

from bbu_controller import cli, schemas

_TYPES = {"number": "float", "integer": "int", "string": "str", "boolean": "bool", "null": "None"}
_LIMITS = {
    "exclusiveMinimum": "above {:g}",
    "minimum": "at least {:g}",
    "exclusiveMaximum": "below {:g}",
    "maximum": "at most {:g}",
    "maxItems": "at most {:,} entries",
}


def _type_of(schema):
    """Return the Python annotation of a JSON Schema, with a public model under its full name."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"~{schemas.__name__}.{name}" if name in schemas.__all__ else name
    if "anyOf" in schema:
        return " | ".join(map(_type_of, schema["anyOf"]))
    if "enum" in schema:
        return " | ".join(map(repr, schema["enum"]))
    if "items" in schema:
        return f"list[{_type_of(schema['items'])}]"
    return _TYPES.get(schema.get("type"), "object")


def _fields(schema, docstrings):
    """Yield the reStructuredText of each field: its type, default, meaning and range."""
    for name, field in schema["properties"].items():
        yield from (f".. py:attribute:: {name}", f"   :type: {_type_of(field)}")
        if "default" in field:
            yield f"   :value: {field['default']!r}"
        notes = [text.format(field[key]) for key, text in _LIMITS.items() if key in field]
        if "default" not in field and name not in schema.get("required", ()):
            notes.insert(0, "optional")
        meaning = field.get("description") or " ".join(docstrings.get(name, ()))
        remark = f" *{', '.join(notes).capitalize()}.*" if notes else ""
        yield from ("", "   " + " ".join((meaning + remark).split()), "")


def _is_model(thing):
    return isinstance(thing, type) and issubclass(thing, BaseModel)


def list_fields(app, kind, name, thing, options, lines):
    """Add a model's fields, the inherited ones included, to its docstring."""
    if kind == "class" and _is_model(thing):
        docstrings = {
            field: text
            for base in reversed(thing.__mro__[: thing.__mro__.index(BaseModel)])
            for (owner, field), text in ModuleAnalyzer.for_module(base.__module__)
            .find_attr_docs()
            .items()
            if owner == base.__name__
        }
        lines += ["", *_fields(thing.model_json_schema(), docstrings)]


def hide_signature(app, kind, name, thing, options, signature, returns):
    """Leave out the signature of a model, which would only repeat its fields."""
    return ("", None) if kind == "class" and _is_model(thing) else None


def skip_listed_members(app, kind, name, thing, is_skipped, options):
    """Leave out the members that `list_fields` or the class's `Attributes:` have already given."""
    document = app.env.current_document
    owner = getattr(sys.modules.get(document.autodoc_module), document.autodoc_class, None)
    if kind != "class" or owner is None:
        return None
    attributes = (owner.__doc__ or "").partition("Attributes:")[2]
    return _is_model(owner) or f"  {name}: " in attributes or None


def _heading(text, underline):
    return ["", text, underline * len(text), ""]


def _as_rst(help_text):
    """Return plain text as reStructuredText, in which a flag's hyphens would become a dash."""
    return re.sub(r"--[\w-]+", r"``\g<0>``", help_text.replace("*", r"\*"))


def _in_words(help_text):
    """Return a flag's help with Click's `[default: (1); x>=1]` as `Default: 1; at least 1.`."""
    if not (found := re.fullmatch(r"(.*?) *\[([^][]+)\]", help_text, re.DOTALL)):
        return help_text
    remark = re.sub(r"default: \((.*)\)", r"default: \1", found[2])
    remark = re.sub(r"(\S+)<=x<=", r"from \1 to ", remark).replace("x>=", "at least ")
    return f"{found[1]} {remark[0].upper()}{remark[1:]}."


class Generated(SphinxDirective):
    """A directive that stands for the reStructuredText which `lines` yields."""

    def run(self):
        return self.parse_text_to_nodes("\n".join(self.lines()), allow_section_headings=True)


class Routes(Generated):
    """Each operation of the OpenAPI document, and then the bodies that are no public models."""

    def lines(self):
        api = json.loads((self.env.srcdir / "api-schemas/openapi.json").read_text())
        for path, operations in api["paths"].items():
            for method, operation in operations.items():
                yield from _heading(f"{method.upper()} {path}", "-")
                yield from self._operation(operation)
        yield from _heading("Other bodies", "-")
        for name, schema in api["components"]["schemas"].items():
            if name not in schemas.__all__:
                text = "\n".join([schema.get("description", ""), "", *_fields(schema, {})])
                yield from (f".. py:class:: {name}", "", indent(text, "   "))

    def _operation(self, operation):
        yield from (operation["description"], "", f":Operation: ``{operation['operationId']}``")
        for parameter in operation.get("parameters", ()):
            if (place := parameter["in"]) != "path":
                meaning = parameter.get("description", "")
                yield f":{place.capitalize()}: ``{parameter['name']}`` {meaning}"
        if "requestBody" in operation:
            yield f":Body: {self._content(operation['requestBody'])}"
        errors = [status for status in operation["responses"] if status >= "400"]
        for status, response in operation["responses"].items():
            if status not in errors:
                yield f":{status}: {self._content(response)}"
        if errors:
            yield f":Errors: {', '.join(errors)}"

    @staticmethod
    def _content(message):
        schema = message.get("content", {}).get("application/json", {}).get("schema", {})
        models = [part for part in schema.get("anyOf", [schema]) if "$ref" in part]
        return f":py:class:`{_type_of(models[0])}`" if models else message["description"]


class Commands(Generated):
    """Each command with its arguments and flags, in the words of its `--help`."""

    def lines(self):
        return self._below(typer.Context(typer.main.get_command(cli.app), info_name="bbu"))

    def _below(self, parent):
        for word, command in getattr(parent.command, "commands", {}).items():
            context = typer.Context(command, parent, info_name=word)
            yield from _heading(context.command_path, "-")
            yield from (_as_rst(command.help), "")
            for flags, meaning in filter(
                None, (p.get_help_record(context) for p in command.params)
            ):
                yield from (f"``{flags}``", f"   {_as_rst(_in_words(meaning))}", "")
            yield from self._below(context)


def setup(app):
    app.connect("autodoc-process-docstring", list_fields)
    app.connect("autodoc-process-signature", hide_signature)
    app.connect("autodoc-skip-member", skip_listed_members)
    for directive in (Routes, Commands):
        app.add_directive(directive.__name__.lower(), directive)
