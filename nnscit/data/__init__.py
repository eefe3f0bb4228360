"""From the user's arrays and frames to one validated `Sample`.

`tables` splits any container into columns, `names` finds one, and `columns` makes numbers of it.
`labels` checks text, and `codes` looks for numbers that measure nothing.
`rows` joins the columns into complete rows, and `redundancy` finds those that say nothing.
`originals` and `new_rows` serve the code that hands data back or takes more of it.
`roles` reads `groups`, times, weights, `events` and `factors`, which a `dataset` finds in a table.
They make a `layout`, which has its `description`.
`lags` follow those, in the steps of `calendars`, and `neighbours` catches terms that do not.
`formula` picks columns, `terms` and `expressions` compute them, and `foreign` lets in R's objects.
`contrasts` codes categories as a regression does.
"""

from nnscit.data.columns import Column, convert_column
from nnscit.data.dataset import Dataset
from nnscit.data.names import get_column
from nnscit.data.redundancy import degeneracy, distinct_columns, simplify
from nnscit.data.rows import Columns, assemble, complete_rows, convert_arguments, make_sample, stack
from nnscit.data.tables import as_frame, is_flat, split_columns

__all__ = [
    "Column",
    "Columns",
    "Dataset",
    "as_frame",
    "assemble",
    "complete_rows",
    "convert_arguments",
    "convert_column",
    "degeneracy",
    "distinct_columns",
    "get_column",
    "is_flat",
    "make_sample",
    "simplify",
    "split_columns",
    "stack",
]
