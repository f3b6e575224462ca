"""All that a user can see of a read, so that two ways through a file can be compared."""

import pandas as pd

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets._inside import inside
from rotwidgets.data import read_bytes


def outcome(content, name, **options):
    """The frame and all that is said of it, or an empty frame and the error."""
    with quiet():
        try:
            table = inside(read_bytes(content, name, **options)).table
        except rw.InputError as error:
            return pd.DataFrame(), str(error)
    notes = [(str(note.warning), note.columns) for note in table.notes]
    faults = {column: str(fault) for column, fault in table.faults.items()}
    return table.frame, (notes, table.labels, table.aliases, faults)


def assert_same_outcome(one, other):
    assert one[1] == other[1]
    pd.testing.assert_frame_equal(one[0], other[0], check_exact=True, check_index_type=True)
    # The bits tell -0.0 from 0.0.
    bits = [
        frame.select_dtypes("float").fillna(1).to_numpy().tobytes() for frame, _ in (one, other)
    ]
    assert bits[0] == bits[1]
