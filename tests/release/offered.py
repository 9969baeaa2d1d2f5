"""All that the importable Entrowatch offers to programs, as lines that can be compared.

This also runs against released code, so it imports only what every release has.
"""

import dataclasses
import inspect
from collections.abc import Sequence
from typing import get_args

import pyarrow as pa
import typer.main
from starlette.routing import Mount

import entrowatch
from entrowatch.api import app as application
from entrowatch.cli.main import app as command_line

_NOT_OFFERED = ("listing", "of", "count", "index")
"""What results have for the library's own use, or from being sequences."""


def offered():
    """`names` may only grow. `required` lists what a caller must give, and may only shrink."""
    pairs = [*_routes(), *_commands(), *_config(), *_library(), *_tables()]
    return {
        "names": sorted({name for name, _ in pairs}),
        "required": sorted({name for name, required in pairs if required}),
    }


def _routes():
    app = application.create_app(application.Config())
    for prefix, route in _walk(app.routes):
        for method in getattr(route, "methods", None) or ["WS"]:
            name = f"route {method} {prefix}{route.path}"
            yield name, False
            if method == "WS":
                for parameter in route.dependant.query_params:
                    yield f"{name} > {parameter.alias}", parameter.field_info.is_required()
    document = app.openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            name = f"route {method.upper()} {path}"
            for parameter in operation.get("parameters", ()):
                yield f"{name} > {parameter['name']}", parameter.get("required", False)
                for choice in _choices(parameter["schema"]):
                    yield f"{name} > {parameter['name']} = {choice}", False
            reply = operation["responses"].get("200", {}).get("content", {})
            for field in _keys(reply.get("application/json", {}).get("schema", {}), document):
                yield f"{name} gives {field}", False


def _walk(routes, prefix=""):
    for route in routes:
        if included := getattr(route, "original_router", None):
            yield from _walk(included.routes, prefix + route.include_context.prefix)
        elif not isinstance(route, Mount):
            yield prefix, route


def _commands():
    for name, command in typer.main.get_command(command_line).commands.items():
        yield f"command {name}", False
        for parameter in command.params:
            for flag in [*parameter.opts, *parameter.secondary_opts]:
                yield f"command {name} > {flag}", parameter.required
                for choice in _literals(parameter.type_descriptor.annotation):
                    yield f"command {name} > {flag} = {choice}", False
            if parameter.envvar:
                yield f"command {name} > ${parameter.envvar}", False


def _literals(hint):
    if isinstance(hint, str):
        return [hint]
    return [text for inner in get_args(hint) for text in _literals(inner)]


def _config():
    schema = application.Config.model_json_schema()
    for key in _keys(schema, schema):
        yield f"config {key}", False


def _keys(schema, document, path=""):
    """The dotted path of every key in a JSON schema, and of every value of a fixed choice."""
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        schema = target
    for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path} = {choice}"
    for key, inner in schema.get("properties", {}).items():
        yield (inside := f"{path}.{key}".lstrip("."))
        yield from _keys(inner, document, inside)
    for inner in [*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items")]:
        if inner:
            yield from _keys(inner, document, path)


def _choices(schema):
    return [choice for one in [schema, *schema.get("anyOf", ())] for choice in one.get("enum", ())]


def _library():
    for name in entrowatch.__all__:
        yield f"library {name}", False
        if callable(thing := getattr(entrowatch, name)):
            yield from _parameters(f"library {name}", thing)
        if inspect.isclass(thing):
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            own = [field.name for field in fields] or vars(thing())
            for member in (m for m in [*own, *vars(thing)] if not m.startswith("_")):
                yield f"library {name}.{member}", False
                if inspect.isfunction(method := getattr(thing, member, None)):
                    yield from _parameters(f"library {name}.{member}", method)


def _tables():
    """The keywords of `analyze` and `compare`, and all that can be reached from their results."""
    if "analyze" not in entrowatch.__all__:
        return
    from entrowatch import notebook

    for keyword in [*notebook.reading.TABLE_OPTIONS, *notebook.reading.SETTINGS]:
        yield f"library analyze > {keyword}", False
    for keyword in notebook.reading.TABLE_OPTIONS:
        yield f"library compare > {keyword}", False
    for name in notebook.__all__:
        yield f"library notebook.{name}", False

    times = [1_700_000_000 + 60 * row for row in range(900)]
    values = [20.0 + row % 7 / 7 + 100 * (700 <= row < 760) for row in range(900)]
    table = pa.table({"time": times, "a": values, "b": values, "c": values})
    found = entrowatch.analyze(table)
    yield from _result("library analyze()", found)
    yield from _result("library compare()", entrowatch.compare(table, times[700], times[750]))
    for column in found.points().column_names:
        yield f"library analyze().points() gives {column}", False


def _result(name, thing):
    if isinstance(thing, dict):
        yield from ((f"{name} gives {key}", False) for key in _paths(thing))
        return
    if hasattr(thing, "to_dict"):
        yield from _result(f"{name}.to_dict()", thing.to_dict())
    if hasattr(thing, "to_table"):
        yield from ((f"{name}.to_table() gives {c}", False) for c in thing.to_table().column_names)
    if isinstance(thing, Sequence) and thing:
        yield from _result(f"{name}[]", thing[0])
    for member in (m for m in dir(thing) if not m.startswith("_") and m not in _NOT_OFFERED):
        yield f"{name}.{member}", False
        if inspect.ismethod(inner := getattr(thing, member)):
            yield from _parameters(f"{name}.{member}", inner)
        elif type(inner).__module__.startswith("entrowatch"):
            yield from _result(f"{name}.{member}", inner)


def _paths(data, path=""):
    """The dotted path of every key in JSON. A list's first item stands for all."""
    if isinstance(data, list) and data:
        yield from _paths(data[0], path)
    for key, inner in data.items() if isinstance(data, dict) else ():
        yield (inside := f"{path}.{key}".lstrip("."))
        yield from _paths(inner, inside)


def _parameters(name, function):
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        by_position = f" at {position}" if one.kind is one.POSITIONAL_OR_KEYWORD else ""
        required = one.default is one.empty and one.kind is not one.VAR_KEYWORD
        yield f"{name} > {one.name}{by_position}", required
