# Delimited text as cells, and the distinct cells of a column.
#
# Cells lie end to end in one run of bytes, as in Arrow: cell k is cells[ends[k] : ends[k + 1]].
# Whoever writes or reads a run leaves 32 spare bytes after it, so that short cells can be moved
# in one step.

cdef enum:
    TEXT_FEED = 10
    TEXT_RETURN = 13
    TEXT_SPACE = 32
    TEXT_QUOTE = 34


cdef inline bint text_is_alphanumeric(unsigned char sign) noexcept nogil:
    return c'0' <= sign <= c'9' or c'a' <= (sign | 32) <= c'z'


cdef inline bint text_is_value(const unsigned char* cell, Py_ssize_t size) noexcept nogil:
    """Whether a cell begins like a word or a number."""
    if size > 1 and (cell[0] == c'-' or cell[0] == c'.'):
        return text_is_alphanumeric(cell[1])
    return size > 0 and text_is_alphanumeric(cell[0])


def split_rows(
    const unsigned char[::1] text,
    unsigned char delimiter,
    Py_ssize_t width,
    unsigned char[::1] cells,
    int[::1] ends,
    int[:, ::1] rows,
):
    """Split text as Python's csv module does with skipinitialspace, and pass over blank lines.

    `text` ends with a line feed. `cells` is as long as it, `ends` has room for `width` numbers a
    line and one more, and `rows` for three a line: a row's first byte, its line counted from 0,
    and whether it is in doubt. That is so if no cell begins like a value, or if a cell of several
    lines could be rows that a stray quotation mark has swallowed.

    Returns the numbers of rows, bytes and lines that were taken, which leave out a last row whose
    quotation is still open. Returns None for a row of another width, or a return with no feed.
    """
    cdef const unsigned char* signs = &text[0]
    cdef unsigned char* out = &cells[0]
    cdef Py_ssize_t size = text.shape[0], at = 0, taken = 0, filled = 0, first
    cdef Py_ssize_t j, n_rows = 0, n_lines = 0, n_breaks, n_quoted
    cdef unsigned char sign
    cdef bint has_value, is_blank, is_open = False, is_plain = True
    ends[0] = 0
    with nogil:
        while at < size:
            j, n_breaks, n_quoted, has_value = 0, 0, 0, False
            while True:
                first = filled
                while signs[at] == TEXT_SPACE:
                    at += 1
                if signs[at] == TEXT_QUOTE:
                    at, is_open = at + 1, True
                    while at < size:
                        sign = signs[at]
                        at += 1
                        if sign == TEXT_QUOTE:
                            if signs[at] != TEXT_QUOTE:
                                is_open = False
                                break
                            at += 1
                        elif sign == TEXT_RETURN:
                            is_plain = is_plain and signs[at] == TEXT_FEED
                            continue
                        n_breaks += sign == TEXT_FEED
                        n_quoted += sign == delimiter
                        out[filled] = sign
                        filled += 1
                    if is_open:
                        break
                sign = signs[at]
                while sign != delimiter and sign != TEXT_FEED and sign != TEXT_RETURN:
                    out[filled] = sign
                    filled += 1
                    at += 1
                    sign = signs[at]
                at += 1
                ends[n_rows * width + j + 1] = <int>filled
                j += 1
                has_value = has_value or text_is_value(out + first, filled - first)
                if sign != delimiter or j == width:
                    break
            if is_open:
                break
            if sign == TEXT_RETURN:
                sign = signs[at]
                is_plain = is_plain and sign == TEXT_FEED
                at += 1
            is_blank = j == 1 and filled == first
            is_plain = is_plain and sign == TEXT_FEED and (j == width or is_blank)
            if not is_plain:
                break
            if j == width:
                rows[n_rows, 0], rows[n_rows, 1] = <int>taken, <int>n_lines
                rows[n_rows, 2] = not has_value or (n_breaks > 0 and n_quoted >= width - 1)
                n_rows += 1
            taken, n_lines = at, n_lines + n_breaks + 1
    return (n_rows, taken, n_lines) if is_plain else None


def take_cells(
    const unsigned char[::1] cells,
    const int[::1] ends,
    const int[::1] rows,
    const int[::1] columns,
    Py_ssize_t width,
    unsigned char[::1] out,
    int[::1] out_ends,
):
    """Copy the cells of some rows and columns, a column at a time.

    Returns whether one of them may have white space at an edge: a space, a control character or
    anything that is not ASCII.
    """
    cdef const unsigned char* cell
    cdef Py_ssize_t i, j, k, size, filled = 0, n_rows = rows.shape[0]
    cdef bint may_have_space = False
    out_ends[0] = 0
    with nogil:
        for j in range(columns.shape[0]):
            for i in range(n_rows):
                k = rows[i] * width + columns[j]
                cell, size = &cells[ends[k]], ends[k + 1] - ends[k]
                if size <= 32:
                    memcpy(&out[filled], cell, 32)
                else:
                    memcpy(&out[filled], cell, size)
                if size:
                    may_have_space |= <signed char>cell[0] <= TEXT_SPACE
                    may_have_space |= <signed char>cell[size - 1] <= TEXT_SPACE
                filled += size
                out_ends[j * n_rows + i + 1] = <int>filled
    return may_have_space


def number_short_cells(
    const unsigned char[::1] cells,
    const int[::1] ends,
    unsigned long long[::1] keys,
    unsigned char[::1] numbers,
    Py_ssize_t n_distinct,
    unsigned char[::1] out,
):
    """Number the distinct cells in the order in which they first appear. No spare bytes are needed.

    `keys` and `numbers` are a hash table of 1,024 slots that starts as zeros and has `n_distinct`
    entries. Returns their new count, or -1 for more than 256 or a cell of more than seven bytes.
    """
    cdef Py_ssize_t i, at, slot
    cdef unsigned long long key
    with nogil:
        for i in range(out.shape[0]):
            if ends[i + 1] - ends[i] > 7:
                n_distinct = -1
                break
            key = 1
            for at in range(ends[i], ends[i + 1]):
                key = key << 8 | cells[at]
            slot = <Py_ssize_t>(key * 0x9E3779B97F4A7C15ULL >> 54)
            while keys[slot] != key and keys[slot] != 0:
                slot = (slot + 1) & 1023
            if keys[slot] == 0:
                if n_distinct == 256:
                    n_distinct = -1
                    break
                keys[slot], numbers[slot] = key, <unsigned char>n_distinct
                n_distinct += 1
            out[i] = numbers[slot]
    return n_distinct
