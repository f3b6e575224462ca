# Polychoric and polyserial correlations, and each case's influence on them.
#
# An ordinal variable with K categories owns K + 1 consecutive "slots", from offsets[j] on: one for
# each category, then one for missing values. edges[slot] and edges[slot + 1] are a category's lower
# and upper thresholds. The outermost are -PO_FAR and PO_FAR, finite so that 0 * edge is 0.

POLYCHORIC_FAR = PO_FAR


def count_pairs(const int[:, ::1] slots, const double[::1] weights, double[:, ::1] counts):
    """Add rows of slots to the cross-tables of all pairs, the blocks above the diagonal."""
    cdef Py_ssize_t i, j, k
    cdef double* row
    cdef double weight
    with nogil:
        for j in range(slots.shape[1]):
            for i in range(slots.shape[0]):
                row, weight = &counts[slots[i, j], 0], weights[i]
                for k in range(j + 1, slots.shape[1]):
                    row[slots[i, k]] += weight


def survey_tables(
    const double[:, ::1] counts,
    const int[::1] offsets,
    const int[:, ::1] pairs,
    const double[::1] scores,
    double[:, ::1] out,
):
    """For each pair: its cases, whether any two of them are concordant, whether any two are
    discordant, and the sum of the products of their categories' `scores`."""
    cdef Py_ssize_t pair, a, b, j, k, least, most, least_above, most_above
    with nogil:
        for pair in range(pairs.shape[0]):
            j, k = pairs[pair, 0], pairs[pair, 1]
            out[pair, :] = 0
            least_above, most_above = counts.shape[1], -1
            for a in range(offsets[j], offsets[j + 1] - 1):
                least, most = counts.shape[1], -1
                for b in range(offsets[k], offsets[k + 1] - 1):
                    if counts[a, b] == 0:
                        continue
                    out[pair, 0] += counts[a, b]
                    out[pair, 3] += counts[a, b] * scores[a] * scores[b]
                    least, most = min(least, b), b
                if most > least_above:
                    out[pair, 1] = 1
                if least < most_above:
                    out[pair, 2] = 1
                least_above, most_above = min(least, least_above), max(most, most_above)


cdef struct PoCell:
    # Derivatives of a cell's probability, each divided by that probability.
    double first  # in rho
    double second  # twice in rho
    double mixed[2][2]  # in rho and in an edge: [variable][lower or upper]
    double corner[2][2]  # in an edge of each variable


cdef inline PoCell po_cell(
    const double* x, const double* y, double rho, double log_mass
) noexcept nogil:
    """By Plackett's identity the derivative in rho is a signed sum of the corners' densities."""
    cdef PoCell cell
    cdef int a, b
    cdef double h, k, form, density, rest = (1 - rho) * (1 + rho)
    cdef double inverse = 1 / rest, scale = 1 / (2 * M_PI * sqrt(rest))
    cell.first = cell.second = 0
    cell.mixed[0][0] = cell.mixed[0][1] = cell.mixed[1][0] = cell.mixed[1][1] = 0
    for a in range(2):
        for b in range(2):
            h, k, cell.corner[a][b] = x[a], y[b], 0
            if fabs(h) == PO_FAR or fabs(k) == PO_FAR:
                continue
            form = h * h + (k - rho * h) * (k - rho * h) * inverse
            density = (scale if a == b else -scale) * exp(-0.5 * form - log_mass)
            cell.corner[a][b] = density
            cell.first += density
            cell.second += density * (rho + h * k - rho * form) * inverse
            cell.mixed[0][a] -= density * (h - rho * k) * inverse
            cell.mixed[1][b] -= density * (k - rho * h) * inverse
    return cell


cdef inline double po_log_mass(
    double mass, const double* x, const double* y, double rho
) noexcept nogil:
    """The log of a cell's `mass`, which is computed again if it is too small to be accurate."""
    return log(mass) if mass > PO_SMALL_MASS else po_log_small_mass(x, y, rho)


def polychoric_slopes(
    const double[:, ::1] counts,
    const int[::1] offsets,
    const double[::1] edges,
    const int[:, ::1] pairs,
    const double[::1] rho,
    double[:, ::1] out,
    double[:, ::1] cell_scores=None,
    double[:, :, ::1] in_edges=None,
):
    """Write each pair's score in rho, and that score's derivative in rho, to `out`.

    If the last two are given, also write each occupied cell's score, on both sides of the diagonal,
    and add the score's derivative in a threshold to in_edges[its slot, the other variable, :], in
    two parts: minus the products of scores, and the rest, which the model expects to be zero.
    """
    cdef bint full = cell_scores is not None
    cdef Py_ssize_t pair, j, k, a, b, row, column, n_x, n_y, side
    cdef double grid[PO_MAX_EDGES * PO_MAX_EDGES]
    cdef double count, log_mass, along, weight
    cdef const double* x
    cdef const double* y
    cdef PoCell cell
    with nogil:
        for pair in range(pairs.shape[0]):
            j, k = pairs[pair, 0], pairs[pair, 1]
            x, n_x = &edges[offsets[j]], offsets[j + 1] - offsets[j]
            y, n_y = &edges[offsets[k]], offsets[k + 1] - offsets[k]
            po_cell_masses(x, n_x, y, n_y, rho[pair], grid)
            out[pair, 0] = out[pair, 1] = 0
            for a in range(n_x - 1):
                for b in range(n_y - 1):
                    row, column = offsets[j] + a, offsets[k] + b
                    count = counts[row, column]
                    if count == 0:
                        continue
                    log_mass = po_log_mass(grid[a * n_y + b], x + a, y + b, rho[pair])
                    cell = po_cell(x + a, y + b, rho[pair], log_mass)
                    out[pair, 0] += count * cell.first
                    out[pair, 1] += count * (cell.second - cell.first * cell.first)
                    if not full:
                        continue
                    cell_scores[row, column] = cell_scores[column, row] = cell.first
                    for side in range(2):
                        weight = count * (1 - 2 * side) * cell.first
                        along = exp(po_log_along(x[a + side], y + b, rho[pair]) - log_mass)
                        in_edges[row + side, k, 0] += weight * along
                        in_edges[row + side, k, 1] += count * cell.mixed[0][side]
                        along = exp(po_log_along(y[b + side], x + a, rho[pair]) - log_mass)
                        in_edges[column + side, j, 0] += weight * along
                        in_edges[column + side, j, 1] += count * cell.mixed[1][side]


def look_up_pairs(const double[:, ::1] table, const int[:, ::1] slots, double[:, :, ::1] out):
    """out[i, j, k] = table[slots[i, j], slots[i, k]]."""
    cdef Py_ssize_t i, j, k
    cdef const double* row
    with nogil:
        for j in range(slots.shape[1]):
            for i in range(slots.shape[0]):
                row = &table[slots[i, j], 0]
                for k in range(slots.shape[1]):
                    out[i, j, k] = row[slots[i, k]]


cdef struct PoCase:
    # One case's polyserial score in rho, and that score's derivatives.
    double score
    double in_rho
    double in_z
    double in_edge[2]
    # What they are made of, at the lower and the upper edge.
    double u[2]
    double slope[2]
    double density[2]


cdef inline PoCase po_case(const double* edge, double z, double rho, double inverse) noexcept nogil:
    """Differentiate log(Phi(u[1]) - Phi(u[0])), with u = (edge - rho z) * inverse.

    `inverse` is 1 / sqrt(1 - rho^2).
    """
    cdef PoCase case
    cdef int side
    cdef double* u = case.u
    cdef double* slope = case.slope
    cdef double* density = case.density
    cdef double bend, log_mass, cube = inverse * inverse * inverse
    for side in range(2):
        u[side] = (edge[side] - rho * z) * inverse
        slope[side] = (rho * edge[side] - z) * cube
    log_mass = po_log_between(u[0], u[1]) + PO_LOG_ROOT_2PI
    for side in range(2):
        density[side] = 0
        if fabs(edge[side]) < PO_FAR:
            density[side] = (2 * side - 1) * exp(-0.5 * u[side] * u[side] - log_mass)
    case.score = density[0] * slope[0] + density[1] * slope[1]
    case.in_rho = case.in_z = 0
    for side in range(2):
        bend = u[side] * slope[side] + case.score
        case.in_rho += density[side] * (
            edge[side] * cube + (3 * rho * inverse * inverse - bend) * slope[side]
        )
        case.in_z += density[side] * (bend * rho * inverse - cube)
        case.in_edge[side] = density[side] * (rho * cube - bend * inverse)
    return case


def polyserial_slopes(
    const int[:, ::1] slots,
    const double[:, ::1] z,
    const double[::1] edges,
    const double[::1] weights,
    const int[:, ::1] pairs,
    const double[::1] rho,
    double[:, ::1] out,
    double[:, ::1] edge_slopes,
):
    """Add these rows' terms for each pair (column of `slots`, column of `z`).

    `out` takes the score in rho and its derivatives in rho, in a shift of z and in a stretch of z.
    Its derivative in a threshold goes to edge_slopes[that slot, column of z].
    """
    cdef Py_ssize_t pair, i, j, k, slot
    cdef double inverse
    cdef PoCase case
    with nogil:
        for pair in range(pairs.shape[0]):
            j, k = pairs[pair, 0], pairs[pair, 1]
            inverse = 1 / sqrt((1 - rho[pair]) * (1 + rho[pair]))
            for i in range(z.shape[0]):
                slot = slots[i, j]
                if edges[slot] == PO_FAR or isnan(z[i, k]):
                    continue
                case = po_case(&edges[slot], z[i, k], rho[pair], inverse)
                out[pair, 0] += weights[i] * case.score
                out[pair, 1] += weights[i] * case.in_rho
                out[pair, 2] += weights[i] * case.in_z
                out[pair, 3] += weights[i] * case.in_z * z[i, k]
                edge_slopes[slot, k] += weights[i] * case.in_edge[0]
                edge_slopes[slot + 1, k] += weights[i] * case.in_edge[1]


def polyserial_scores(
    const int[:, ::1] slots,
    const double[:, ::1] z,
    const double[::1] edges,
    const double[:, ::1] rho,
    double[:, :, ::1] out,
):
    """Write each row's score in each rho[column of `slots`, column of `z`]; 0 if missing."""
    cdef Py_ssize_t i, j, k, slot
    cdef double inverse
    with nogil:
        for j in range(slots.shape[1]):
            for k in range(z.shape[1]):
                inverse = 1 / sqrt((1 - rho[j, k]) * (1 + rho[j, k]))
                for i in range(z.shape[0]):
                    slot = slots[i, j]
                    if edges[slot] == PO_FAR or isnan(z[i, k]):
                        out[i, j, k] = 0
                    else:
                        out[i, j, k] = po_case(&edges[slot], z[i, k], rho[j, k], inverse).score
