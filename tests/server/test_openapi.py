"""The OpenAPI description, and that the server keeps to it."""

import jsonschema
import pytest
import schemathesis
from hypothesis import Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@schemathesis.serializer("application/x-ndjson", "application/vnd.apache.arrow.stream")
def as_log(context, value):
    return str(value).encode(errors="replace")


def test_every_route_is_described_and_every_example_fits_its_schema(http):
    document = http.get("/openapi.json").json()
    components = document["components"]
    for path, operations in document["paths"].items():
        for operation in operations.values():
            assert operation["description"], path
            contents = [operation.get("requestBody", {}), *operation["responses"].values()]
            for content in (
                media for part in contents for media in part.get("content", {}).values()
            ):
                if reference := content["schema"].get("$ref"):
                    for example in components["schemas"][reference.split("/")[-1]]["examples"]:
                        jsonschema.validate(example, {"$ref": reference, "components": components})


@pytest.mark.parametrize("mode", list(GenerationMode))
def test_generated_requests_get_no_5xx_and_no_reply_off_its_schema(http, graph, mode):
    schema = schemathesis.openapi.from_dict(http.get("/openapi.json").json())
    schema.config.update(base_url=str(http.base_url))
    succeeded, operations = set(), [result.ok() for result in schema.get_all_operations()]

    def exercise(operation):
        @settings(max_examples=5, phases=[Phase.generate])
        @given(operation.as_strategy(generation_mode=mode))
        def check(case):
            if "name" in case.path_parameters and operation.method != "put":
                case.path_parameters["name"] = graph.rpartition("/")[2]
            if isinstance(case.body, dict) and isinstance(case.body.get("seconds"), int | float):
                case.body["seconds"] = min(case.body["seconds"], 0.01)
            if case.call_and_validate(checks=CHECKS).status_code < 300:
                succeeded.add(operation.label)

        http.put(graph, json={"seed": 1})
        http.post(f"{graph}/arcs", json={"id": 0, "tail": [0, "a"], "head": [1]})
        check()

    for operation in operations:
        if mode is GenerationMode.POSITIVE or "{name}" in operation.path:
            exercise(operation)
    assert len(succeeded) >= (14 if mode is GenerationMode.POSITIVE else 1), succeeded
