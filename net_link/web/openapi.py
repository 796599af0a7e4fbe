"""An application's routes as an OpenAPI document."""

import re
from typing import Any

import msgspec
from flask import Flask
from msgspec import Struct, structs

from net_link.web.guard import CSRF_HEADER
from net_link.web.json_io import JSON
from net_link.web.operations import ROLES_FOR, Operation, operation_of

_REFERENCE = "#/components/schemas/{name}"
_VARIABLE = re.compile(r"<(?:\w+:)?(\w+)>")
_SECURITY_SCHEMES = {
    "token": {"type": "http", "scheme": "bearer"},
    "login": {
        "type": "apiKey",
        "in": "cookie",
        "name": "peakbox-STORE",
        "description": f"Set by POST /login. Every POST then needs {CSRF_HEADER} too.",
    },
}


class Error(Struct):
    error: str


class _Schemas:
    def __init__(self) -> None:
        self.components: dict[str, Any] = {}

    def of(self, kind: Any) -> dict[str, Any]:
        (schema,), components = msgspec.json.schema_components([kind], ref_template=_REFERENCE)
        for name, component in components.items():
            # Docstrings are for those who read the code.
            component.pop("description", None)
            if self.components.setdefault(name, component) != component:
                raise TypeError(f"two records are named {name}")
        return schema

    def content(self, kind: Any) -> dict[str, Any]:
        return {kind: {}} if isinstance(kind, str) else {JSON: {"schema": self.of(kind)}}


def describe(app: Flask, title: str) -> dict[str, Any]:
    schemas = _Schemas()
    paths: dict[str, dict[str, Any]] = {}
    for rule in sorted(app.url_map.iter_rules(), key=lambda rule: rule.rule):
        operation = operation_of(app.view_functions[rule.endpoint])
        for method in sorted((rule.methods or set()) - {"HEAD", "OPTIONS"}):
            described = _described(operation, _VARIABLE.findall(rule.rule), schemas)
            paths.setdefault(_VARIABLE.sub(r"{\1}", rule.rule), {})[method.lower()] = described
    refusal = {"description": "Why not", "content": schemas.content(Error)}
    return {
        "openapi": "3.1.0",
        "info": {"title": title, "version": "1"},
        "paths": paths,
        "components": {
            "securitySchemes": _SECURITY_SCHEMES,
            "responses": {"Refusal": refusal},
            "schemas": dict(sorted(schemas.components.items())),
        },
    }


def _described(operation: Operation, variables: list[str], schemas: _Schemas) -> dict[str, Any]:
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in variables
    ] + [
        {"name": f.name, "in": "query", "required": f.required, "schema": schemas.of(f.type)}
        for f in (structs.fields(operation.query) if operation.query else ())
    ]
    success: dict[str, Any] = {"description": "Done"}
    if operation.answer is not None:
        success["content"] = schemas.content(operation.answer)
    described: dict[str, Any] = {
        "summary": operation.summary,
        "x-needs": str(operation.needs),
        "security": [{name: []} for name in _SECURITY_SCHEMES if operation.needs in ROLES_FOR],
        "parameters": parameters,
        "requestBody": operation.body and {"content": schemas.content(operation.body)},
        "responses": {
            str(operation.status): success,
            "default": {"$ref": "#/components/responses/Refusal"},
        },
    }
    return {key: value for key, value in described.items() if value}
