"""`gaugecast read`."""

from gaugecast.cli import options as o
from gaugecast.cli.console import output, say
from gaugecast.config.patterns import choose
from gaugecast.config.source import Source
from gaugecast.config.validation import validate


@o.with_overrides()
def read(overrides: o.Overrides, file: o.File, series: o.Series = None) -> None:
    """Print a file's values as CSV, and then say how the file was understood."""
    import numpy as np
    import pandas as pd

    from gaugecast.exports.csv import write_csv
    from gaugecast.readers.read import read_source, to_frame

    contents = read_source(validate(Source, {"path": file, **overrides.reading}))
    wanted = set(choose([each.name for each in contents.series], series or ()))
    chosen = [each for each in contents.series if each.name in wanted]
    table = to_frame(chosen)
    table["time"] = np.concatenate([each.times for each in chosen])
    zones = pd.Categorical([each.zone for each in chosen])
    table["zone"] = zones.repeat(list(map(len, chosen)))
    # The notes come last, or the values would scroll them off the screen. They come even if a
    # reader such as `head` closes the pipe.
    try:
        with output() as stream:
            write_csv(table, stream)
    finally:
        for note in contents.notes:
            say(note)
