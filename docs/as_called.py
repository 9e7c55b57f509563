"""A Griffe extension with which the reference shows what `help()` does."""

import re

import griffe


class AsCalled(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:  # Markdown would take a doctest for a quotation.
            obj.docstring.value = re.sub(
                r"^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", obj.docstring.value, flags=re.M
            )
        # A method of the client is written as a generator, and returns that generator's result.
        if isinstance(obj, griffe.Function) and str(obj.returns).startswith("Steps["):
            result = obj.returns.slice
            obj.returns = "RemoteSparsifier" if str(result) == "Handle" else result
