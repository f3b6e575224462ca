"""Sizes past which a request is refused before anything is allocated."""

from ._errors import InputError

MAX_VARIABLES = 1_000
MAX_FACTORS = 40
MAX_ROWS = 20_000_000
#: Variables times factors in a fit with standard errors: the order of their covariance factor.
MAX_LOADINGS = 16_000
#: Rows, and so columns, of a joint covariance matrix handed to the user.
MAX_JOINT = 12_000
#: Parameters of a paper's constrained model, whose matrices are dense.
MAX_CONSTRAINED = 6_000
#: Bytes in any other single array that a request would build.
MAX_BYTES = 2 * 1024**3


def check_size(what: str, size: int, limit: int, cure: str, *, option: str | None = None) -> None:
    """Refuse `size` of `what` if it is past `limit`."""
    if size > limit:
        raise InputError(f"{size:,} {what} are past the limit of {limit:,}.", cure, option=option)


def check_memory(what: str, n_numbers: int, cure: str, *, option: str | None = None) -> None:
    """Refuse an array of `n_numbers` floats that is past `MAX_BYTES`."""
    if 8 * n_numbers > MAX_BYTES:
        raise InputError(
            f"{what} would take {8 * n_numbers / 1024**3:,.1f} GB of memory, past the limit of "
            f"{MAX_BYTES // 1024**3} GB.",
            cure,
            option=option,
        )
