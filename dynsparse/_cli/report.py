"""Results on standard output, for people or for machines."""

import argparse
import json
import sys
from collections.abc import Mapping
from typing import Any, TextIO


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    """Add `--json`."""
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def report(result: Mapping[str, Any], as_json: bool, stream: TextIO | None = None) -> None:
    """Print a result as JSON, or as one aligned line for each entry."""
    stream = stream or sys.stdout
    if as_json:
        print(json.dumps(result), file=stream)
        return
    width = max(map(len, result))
    for name, value in result.items():
        print(f"{name.replace('_', ' '):<{width}}  {_shown(value)}", file=stream)


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.6g}"
    text = str(value)
    # A label must not be able to send control codes to the terminal.
    return text if text.isprintable() else json.dumps(text)
