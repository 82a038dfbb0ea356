"""Lets the API reference show the parameters that `documented` adds to a docstring on import."""

import griffe


class CompletedDocstrings(griffe.Extension):
    """Takes the docstring of a `documented` function from the function, and not from its source."""

    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        """Called for each function that is found in the source."""
        names = [decorator.callable_path for decorator in func.decorators]
        if func.docstring and "gaugecast.api.parameters.documented" in names:
            func.docstring.value = griffe.dynamic_import(func.path).__doc__
